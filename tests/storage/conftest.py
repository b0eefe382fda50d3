import pytest

from ridgepole.storage import Store


@pytest.fixture(params=["local", "s3"])
def store(request, tmp_path):
    return Store(request.getfixturevalue("bucket") if request.param == "s3" else tmp_path / "store")
