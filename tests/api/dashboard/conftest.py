import geopandas
import pandas
import pytest
import shapely

from ridgepole.simulate import make_town, scan, write_scene

MARKUP = '<img src=x onerror="throw Error(1)">'


@pytest.fixture(scope="session")
def street(server_root):
    """One house, whose name and note are markup, and beside it a footprint on bare ground."""
    town = make_town(count=1, kinds=["hip"], trees=0, cars=0)
    folder = write_scene(town, scan(town, density=8), server_root / "dashboard-street", files=3)
    house = geopandas.read_file(folder / "footprints.gpkg")
    house = house.assign(name=MARKUP, note=MARKUP, serial=2**63 - 25)
    x, y = town.bounds[:2]
    bare = house.assign(name="bare", geometry=[shapely.box(x + 0.5, y + 0.5, x + 3, y + 3)])
    pandas.concat([house, bare]).to_file(folder / "map.gpkg")
    return folder
