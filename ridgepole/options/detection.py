"""What counts as a building, where a job has to find them."""

from typing import Annotated

from pydantic import Field

from ridgepole.options.base import Metavar, Options


class DetectionOptions(Options):
    """The least that is taken for a building."""

    min_height: Annotated[float, Metavar("METRES")] = Field(
        2.0, ge=0.5, le=100, description="Without a building class: the lowest roof to find."
    )
    min_area: Annotated[float, Metavar("M2")] = Field(
        7.0, ge=1, le=100_000, description="Without footprints: the smallest building to find."
    )
