"""The models of one site, a method for each level of detail."""

import numpy as np

from ridgepole.model import Solid
from ridgepole.roofs.graph import block_graph
from ridgepole.roofs.site import Site
from ridgepole.roofs.solid import raise_solid
from ridgepole.roofs.validation import fault_of

LEAST_HEIGHT = 0.2


class NoModelError(Exception):
    """There is no valid model at this level of detail."""


class SiteModels:
    """Makes the solids of one site."""

    def __init__(self, site: Site, regularize: bool) -> None:
        self.site = site

    def solid(self, lod: str) -> Solid:
        if lod != "1.2":
            raise NoModelError("only blocks are modelled")
        height = max(LEAST_HEIGHT, np.percentile(self.site.points[:, 2], 70))
        graph = block_graph(self.site.sides, self.site.ring_starts)
        solid = raise_solid(lod, *graph, np.array([[0, 0, height]]), self.site.turn)
        if fault := fault_of(solid):
            raise NoModelError(fault)
        return solid
