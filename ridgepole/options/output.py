"""What a job writes."""

from typing import Literal

from pydantic import BaseModel, Field


class OutputOptions(BaseModel):
    """Levels of detail and optional formats."""

    lod: tuple[Literal["1.2", "1.3", "2.2"], ...] = Field(
        ("2.2",), min_length=1, description="Levels of detail to model."
    )
    format: tuple[Literal["citygml", "gpkg", "obj", "glb", "3dtiles"], ...] = Field(
        (), description="Formats to write beside CityJSON and GeoParquet."
    )
