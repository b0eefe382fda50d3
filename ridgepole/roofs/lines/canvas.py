"""A roof in plan as a raster, in which each pixel has the plane of its nearest point."""

import math
from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import integers
from ridgepole.geometry.planes import height_at, stretch_of
from ridgepole.geometry.primitives import bounds_of
from ridgepole.jit import helper, kernel
from ridgepole.roofs.segmentation.labels import HELD
from ridgepole.roofs.segmentation.sampling import Sample

NOTHING = -1  # the plane at a gap in the survey
SHADOWING_STEP = 0.5  # m of height between two points, from which the upper one casts a shadow
OVERHANG = 0.6  # spacings that a roof reaches past its last point

_PIXELS_A_SPACING = 1.6
_MOST_PIXELS = 6_000_000
_REACH = 3  # pixels that a point paints
_ATTACHED = 1.0  # m from a plane, within which a held point goes with it
_ATTACHING_ROUNDS = 2
# A pixel's bid holds a squared distance above a point's number, so the least bid is the nearest.
_NUMBER_BITS = 32
_GAP_STEPS = 2.0**24  # to a square pixel
_NO_BID = 2**62


class Canvas(NamedTuple):
    """Its border is never painted."""

    owners: np.ndarray  # each pixel's nearest point of a plane, or -1
    labels: np.ndarray  # each point's plane
    x: float  # of the first pixel's corner
    y: float
    pixel: float


@kernel
def paint_roof(sample: Sample, labels: np.ndarray, planes: np.ndarray) -> Canvas:
    """`labels` give each point's plane."""
    labels = _attach_held(sample, labels, planes)
    area = bounds_of(sample.points)
    margin = _REACH + 2
    coarsest = math.sqrt((area.x_max - area.x_min) * (area.y_max - area.y_min) / _MOST_PIXELS)
    pixel = max(sample.spacing / _PIXELS_A_SPACING, coarsest)
    west = pixel * math.floor(area.x_min / pixel)
    south = pixel * math.floor(area.y_min / pixel)
    rows = int((area.y_max - south) / pixel) + 2 * margin + 1
    columns = int((area.x_max - west) / pixel) + 2 * margin + 1
    bids = integers(rows * columns, _NO_BID)
    owners = bids.reshape(rows, columns)
    canvas = Canvas(owners, labels, west - margin * pixel, south - margin * pixel, pixel)
    _place_bids(canvas, sample, bids, integers(rows * columns, -1))
    for i in range(len(bids)):
        bids[i] = -1 if bids[i] == _NO_BID else bids[i] & (2**_NUMBER_BITS - 1)
    return canvas


@helper
def plane_at(canvas: Canvas, x: float, y: float) -> int:
    """The number of the plane over a place, or NOTHING."""
    rows, columns = canvas.owners.shape
    scale = 1 / canvas.pixel
    row = min(max(int((y - canvas.y) * scale), 0), rows - 1)
    column = min(max(int((x - canvas.x) * scale), 0), columns - 1)
    owner = canvas.owners[row, column]
    return NOTHING if owner < 0 else canvas.labels[owner]


@kernel
def _attach_held(sample: Sample, labels: np.ndarray, planes: np.ndarray) -> np.ndarray:
    """Give held points the nearest plane around them, so that a gutter goes with its roof."""
    near = sample.near
    result = labels
    for _ in range(_ATTACHING_ROUNDS):
        before = result
        result = before.copy()
        for p, point in enumerate(sample.points):
            least = _ATTACHED
            for j in range(near.shape[1] if before[p] == HELD else 0):
                label = before[near[p, j]]
                if label >= 0:
                    plane = planes[label]
                    distance = abs(height_at(plane, point.x, point.y) - point.z) / stretch_of(plane)
                    if distance < least:
                        least = distance
                        result[p] = label
    return result


@helper
def _place_bids(canvas: Canvas, sample: Sample, bids: np.ndarray, tops: np.ndarray) -> None:
    """`tops` takes the highest point of each pixel."""
    points = sample.points
    labels = canvas.labels
    columns = canvas.owners.shape[1]
    for p, point in enumerate(points):
        pixel = int((point.y - canvas.y) / canvas.pixel) * columns
        pixel += int((point.x - canvas.x) / canvas.pixel)
        if labels[p] >= 0 and (tops[pixel] < 0 or point.z > points[tops[pixel]].z):
            tops[pixel] = p
    for p, point in enumerate(points):
        x = (point.x - canvas.x) / canvas.pixel
        y = (point.y - canvas.y) / canvas.pixel
        pixel = int(y) * columns + int(x)
        if labels[p] < 0 or _is_overhung(sample, labels, tops, p, pixel, columns):
            continue
        for up in range(-_REACH, _REACH + 1):
            dy = up + 0.5 - (y - int(y))
            first = pixel + up * columns - _REACH
            # One pixel more than it may paint makes a number that the processor takes at once.
            for i in range(2 * _REACH + 2):
                dx = i - _REACH + 0.5 - (x - int(x))
                bid = np.int64(np.int32((dx * dx + dy * dy) * _GAP_STEPS)) << _NUMBER_BITS | p
                bids[first + i] = min(bids[first + i], bid if i <= 2 * _REACH else _NO_BID)


@helper
def _is_overhung(
    sample: Sample, labels: np.ndarray, tops: np.ndarray, p: int, pixel: int, columns: int
) -> bool:
    """Slanted beams reach under an overhang; only the upper roof counts there."""
    point = sample.points[p]
    for up in range(-1, 2):
        for right in range(-1, 2):
            q = tops[pixel + up * columns + right]
            other = sample.points[p if q < 0 else q]
            if other.z > point.z + SHADOWING_STEP and labels[q] != labels[p]:
                gap = (other.x - point.x) ** 2 + (other.y - point.y) ** 2
                if gap <= (OVERHANG * sample.spacing) ** 2:
                    return True
    return False
