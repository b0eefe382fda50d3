import pytest

from ridgepole.export import Layout
from ridgepole.frame import Frame
from tests.export.town import FIELDS, FORMATS, write


@pytest.fixture(scope="session")
def town_layout():
    return Layout(Frame.metric("EPSG:5972"), FIELDS, formats=FORMATS, geoid_height=40.0)


@pytest.fixture(scope="session")
def town_files(tmp_path_factory, town_layout):
    return write(tmp_path_factory.mktemp("town"), town_layout)
