"""Pictures of points and models, drawn without a display."""

from ridgepole.pictures.colours import by_class, by_height
from ridgepole.pictures.drawing import View, draw, sheet
from ridgepole.pictures.models import read_solids

__all__ = ["View", "by_class", "by_height", "draw", "read_solids", "sheet"]
