"""Tell which buildings a survey covers wholly, in part or not at all."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from ridgepole.tiling.grid import Box
from ridgepole.tiling.packing import PATCH
from ridgepole.tiling.pieces import Coverage
from ridgepole.tiling.sites import REACH, Site, skipped_site

OUTSIDE = "the footprint lies outside the survey"
CUT = "cut by the edge of the survey: part of the footprint has no points"

_SLACK = 0.75  # metres that an outline may pass the last point of a file
_LEAST_VOID = 16  # empty patches beyond an outline that make a void the outside, not a glass roof


def mark_edges(sites: Sequence[Site], coverage: Coverage) -> list[Site]:
    """Add to each site's notes what the survey's edge does to it."""
    surveyed = shapely.union_all(
        shapely.box(*(coverage.extents + _SLACK * np.array([-1, -1, 1, 1])).T)
    )
    shapely.prepare(surveyed)
    return [_marked(site, coverage, surveyed) if site.outline.usable else site for site in sites]


def _marked(site: Site, coverage: Coverage, surveyed: shapely.Geometry) -> Site:
    polygon = site.outline.polygon
    box = Box(*polygon.bounds)
    within, seen = surveyed.covers(polygon), coverage.seen[_window(box, coverage)]
    if within and seen.all():
        return site
    if not site.roof_hits and not (seen.any() and surveyed.intersects(polygon)):
        return skipped_site(site.outline, OUTSIDE)
    cut = not within or _reaches_void(polygon, box, coverage)
    return replace(site, notes=(*site.notes, CUT)) if cut else site


def _window(box: Box, coverage: Coverage) -> tuple[slice, slice]:
    x, y = (round(value / PATCH) for value in coverage.origin)
    west, south, east, north = (int(value // PATCH) for value in box)
    return slice(south - y, north - y + 1), slice(west - x, east - x + 1)


def _reaches_void(polygon: shapely.Geometry, box: Box, coverage: Coverage) -> bool:
    """Whether an empty patch on the building is part of an emptiness that goes on beyond it."""
    window = _window(box.grown(REACH - 1), coverage)
    empty = ~coverage.seen[window]
    rows, columns = np.mgrid[window]
    x, y = coverage.origin[0] + (columns + 0.5) * PATCH, coverage.origin[1] + (rows + 0.5) * PATCH
    inside = np.zeros_like(empty)
    inside[empty] = shapely.contains_xy(polygon, x[empty], y[empty])
    void, size = inside, 0
    while size < (size := int(void.sum())):
        grown = np.pad(void, 1)
        void = empty & (
            void | grown[2:, 1:-1] | grown[:-2, 1:-1] | grown[1:-1, 2:] | grown[1:-1, :-2]
        )
    return (void & ~inside).sum() >= _LEAST_VOID
