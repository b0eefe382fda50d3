from pathlib import Path

import pytest

from ridgepole.errors import InputError
from ridgepole.options.run import RunOptions


def test_paths_single_values_and_commas_are_taken():
    options = RunOptions.parse({"points": Path("a.laz"), "bbox": "1, 2,3,4", "lod": "1.2,2.2"})
    assert (options.points, options.bbox, options.lod) == (("a.laz",), (1, 2, 3, 4), ("1.2", "2.2"))
    assert RunOptions.parse({"points": iter([Path("a,b")])}).points == ("a,b",)


def test_only_fields_that_name_files_are_relocated():
    area = {"type": "Polygon", "coordinates": []}
    options = RunOptions.parse(
        {"points": ["a", "b"], "footprints": "c", "id_field": "d", "area": area}
    )
    moved = options.relocated(str.upper)
    assert (sorted(moved.locations()), moved.id_field, moved.area) == (["A", "B", "C"], "d", area)
    assert moved.model_fields_set == options.model_fields_set


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"tilesize": 5}, r"^tilesize is not an option \(did you mean tile_size\?\)$"),
        ({"bbox": "1,2,3"}, "^bbox has too few values$"),
        ({"bbox": "1,2,3,nan"}, "^bbox: should be a finite number, not 'nan'$"),
        ({"classes": "all"}, "^classes: should be 'auto', 'use' or 'ignore', not 'all'$"),
    ],
)
def test_a_bad_value_is_one_line(values, message):
    with pytest.raises(InputError, match=message):
        RunOptions.parse({"points": "a.laz", **values})
