import pytest

from ridgepole.errors import InputError
from ridgepole.options.output import OutputOptions


@pytest.mark.parametrize("lod", ["2.2, 1.2", [2.2, 1.2, 2.2], ["1.2,2.2"]])
def test_spellings_of_the_same_levels_are_one_job(lod):
    assert OutputOptions.parse({"lod": lod, "format": "GPKG"}) == OutputOptions(
        lod=("1.2", "2.2"), format=("gpkg",)
    )


def test_an_unknown_format_lists_the_known_ones():
    with pytest.raises(InputError, match=r"format: should be 'citygml', .* not 'dwg'"):
        OutputOptions.parse({"format": ["dwg"]})
