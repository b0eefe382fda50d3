"""Points and a footprint in, a valid regularized solid out. docs/roofs.md gives the method."""

from ridgepole.roofs.building import reconstruct
from ridgepole.roofs.warm import warm_up

__all__ = ["reconstruct", "warm_up"]
