"""The models of one site, at each level of detail. The whole method reads from here."""

from functools import cached_property

import numpy as np

from ridgepole.model import Solid
from ridgepole.roofs.blocks import block_height, level_parts
from ridgepole.roofs.corners.junctions import part_junctions
from ridgepole.roofs.corners.merging import adjust_corners
from ridgepole.roofs.graph import block_graph
from ridgepole.roofs.layout import Layout, lay_out
from ridgepole.roofs.partition.dissolving import dissolve
from ridgepole.roofs.partition.labelling import label_cells
from ridgepole.roofs.partition.tidying import tidy
from ridgepole.roofs.segmentation.faces import Segmentation, segment
from ridgepole.roofs.site import Site
from ridgepole.roofs.solids.shell import raise_solid
from ridgepole.roofs.solids.validation import fault_of

_LEAST_POINTS = 4
# What each wall of the roof must gain in misfit. A roof that comes out invalid is tried again at
# three times the price, which leaves out its smallest details.
_PRICE, _ATTEMPTS = 0.18, 4
# Without regularization, corners still merge when rounding could not keep them apart.
_ROUNDING_GAP = 0.02


class NoModelError(Exception):
    """There is no valid model at this level of detail."""


class SiteModels:
    """Makes the solids of one site, sharing the work that the levels of detail have in common."""

    def __init__(self, site: Site, regularize: bool) -> None:
        self.site, self.regularize = site, regularize

    @cached_property
    def faces(self) -> Segmentation:
        return segment(self.site)

    @cached_property
    def layout(self) -> Layout:
        return lay_out(self.site, self.faces, self.regularize)

    @cached_property
    def labels(self) -> np.ndarray:
        layout = self.layout
        return label_cells(layout.cells, layout.costs, layout.edges, layout.planes)

    def solid(self, lod: str) -> Solid:
        """A valid solid in the site's frame, turned back to north. Raises NoModelError."""
        if lod == "1.2":
            plane = np.array([[0, 0, block_height(self.site.points[:, 2])]])
            graph = block_graph(self.site.sides, self.site.ring_starts)
            solid = raise_solid(lod, *graph, plane, self.site.turn)
            fault = fault_of(solid)
        elif len(self.site.points) < _LEAST_POINTS:
            fault = f"fewer than {_LEAST_POINTS} points"
        else:
            for attempt in range(_ATTEMPTS):
                solid = self._detailed(lod, _PRICE * 3**attempt)
                if not (fault := fault_of(solid)):
                    break
        if fault:
            raise NoModelError(fault)
        return solid

    def _detailed(self, lod: str, price: float) -> Solid:
        layout, labels, limits = self.layout, self.labels.copy(), self.faces.limits
        planes, counts = layout.planes, layout.counts
        tidy(layout.cells, labels, layout.costs, layout.edges, planes, price)
        if lod == "1.3":
            labels, planes = level_parts(layout, labels, self.faces.points, limits.spacing)
            counts = np.ones(len(planes))
        if not self.regularize:
            limits = limits._replace(corner_gap=_ROUNDING_GAP, eave_gap=0.0)
        xy, edges = dissolve(layout.cells, labels, planes)
        sides = len(self.site.sides)
        xy, edges, planes = adjust_corners(xy, edges, planes, counts, layout.lines, sides, limits)
        return raise_solid(lod, *part_junctions(xy, edges, planes), planes, self.site.turn)
