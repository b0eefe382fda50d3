"""Points and a footprint in, a valid regularized solid out. docs/roofs.md gives the method."""

from ridgepole.roofs.building import Site, reconstruct, reconstruct_all
from ridgepole.roofs.warm import warm_up

__all__ = ["Site", "reconstruct", "reconstruct_all", "warm_up"]
