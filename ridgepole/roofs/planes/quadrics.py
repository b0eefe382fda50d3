"""Fit a dome, a cone or a barrel vault to the points of some planes."""

import math
from typing import NamedTuple

import numpy as np

from ridgepole.geometry.arrays import integers, order_of
from ridgepole.geometry.planes import height_at, stretch_of
from ridgepole.geometry.primitives import Point
from ridgepole.jit import helper, kernel

LEAST_PLANES = 3
POINTS_A_FACET = 12
_WORSE = 1.1  # A surface may scatter this many times as much as the planes that it replaces.
_STRAY = 2.5  # A plane whose points are this many times farther off it is no part of the surface.
_TRIES = 3  # each without one more of those
_TESTED_A_PLANE = 100  # points on average, which are enough to fit a surface to
_UNKNOWNS = 5
_UNDETERMINED = 1e-12  # of an unknown's weight, if no more is left once the others are known


class Quadric(NamedTuple):
    """The points whose squared distance from an axis is a polynomial of their height.

    The axis is a vertical line through (x, y) for a dome or a cone. For a vault it is the vertical
    plane through that place which is square to the unit vector (ux, uy).
    """

    is_vault: bool
    ux: float
    uy: float
    x: float
    y: float
    z: float  # from which the heights count
    square: float
    linear: float
    constant: float


@kernel
def fit_surface(
    points: np.ndarray, labels: np.ndarray, planes: np.ndarray, is_member: np.ndarray
) -> tuple[Quadric, np.ndarray]:
    """A surface that fits some planes or all but a few, and the rows of its points, if any."""
    is_member = is_member.copy()
    surface = Quadric(False, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    for _ in range(_TRIES):
        rows, tested = _rows_of(labels, is_member)
        if not len(rows):
            break
        ux, uy, scatter = _fall_and_scatter(points, labels, planes, tested)
        vault = _fit(points, tested, True, ux, uy)
        dome = _fit(points, tested, False, 1.0, 0.0)
        is_dome = _WORSE**2 * _scatter(dome, points, tested) < _scatter(vault, points, tested)
        surface = dome if is_dome else vault
        if _scatter(surface, points, tested) <= _WORSE**2 * scatter:
            return surface, rows
        if not _drop_stray(surface, points, labels, tested, is_member):
            break
    return surface, integers(0, 0)


@kernel
def _rows_of(labels: np.ndarray, is_member: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The points of the member planes, and those to test. None if they are too few."""
    rows = np.empty(len(labels), np.int64)
    count = members = 0
    for p, label in enumerate(labels):
        rows[count] = p
        count += label >= 0 and is_member[label]
    for counts in is_member:
        members += counts
    if members < LEAST_PLANES or count < 2 * LEAST_PLANES * POINTS_A_FACET:
        return rows[:0], rows[:0]
    step = 1 + count // (_TESTED_A_PLANE * members)
    tested = np.empty((count - 1) // step + 1, np.int64)
    for i in range(len(tested)):
        tested[i] = rows[i * step]
    return rows[:count], tested


@helper
def _fall_and_scatter(
    points: np.ndarray, labels: np.ndarray, planes: np.ndarray, rows: np.ndarray
) -> tuple[float, float, float]:
    """The way that the points' planes slope most, and the mean squared distance to those."""
    xx = xy = yy = squares = 0.0
    for p in rows:
        plane = planes[labels[p]]
        xx += plane.slope_x**2
        xy += plane.slope_x * plane.slope_y
        yy += plane.slope_y**2
        above = height_at(plane, points[p].x, points[p].y) - points[p].z
        squares += (above / stretch_of(plane)) ** 2
    angle = math.atan2(2 * xy, xx - yy) / 2
    return math.cos(angle), math.sin(angle), squares / len(rows)


@kernel
def _fit(points: np.ndarray, rows: np.ndarray, is_vault: bool, ux: float, uy: float) -> Quadric:
    """Linear least squares, weighted in a second round so that it measures true distances."""
    middle = points[rows[len(rows) // 2]]
    surface = frame = Quadric(is_vault, ux, uy, middle.x, middle.y, middle.z, 0.0, 0.0, 0.0)
    for is_weighted in (False, True):
        normal = np.zeros((_UNKNOWNS, _UNKNOWNS + 1))  # with the right-hand side
        for p in rows:
            u, v, z = _offsets(frame, points[p])
            weight = 1 / (_gradient(surface, points[p]) + 1) if is_weighted else 1.0
            terms = (1.0, z, z * z, 2 * u, 2 * v, u * u + v * v)
            for i in range(_UNKNOWNS):
                for j, term in enumerate(terms):
                    normal[i, j] += weight * terms[i] * term
        constant, linear, square, u, v = _solved(normal)
        x = frame.x + u * ux - v * uy
        y = frame.y + u * uy + v * ux
        surface = Quadric(is_vault, ux, uy, x, y, frame.z, square, linear, constant + u * u + v * v)
    return surface


@kernel
def _solved(normal: np.ndarray) -> tuple[float, float, float, float, float]:
    """By Gauss and Jordan. An unknown that the equations leave open is zero."""
    least = np.empty(_UNKNOWNS)
    for i in range(_UNKNOWNS):
        least[i] = _UNDETERMINED * normal[i, i]
    for i in range(_UNKNOWNS):
        scale = 1 / normal[i, i] if normal[i, i] > least[i] else 0.0
        for j in range(_UNKNOWNS + 1):
            normal[i, j] *= scale
        for other in range(_UNKNOWNS):
            factor = normal[other, i] * (other != i)
            for j in range(_UNKNOWNS + 1):
                normal[other, j] -= factor * normal[i, j]
    last = _UNKNOWNS
    return normal[0, last], normal[1, last], normal[2, last], normal[3, last], normal[4, last]


@kernel
def _drop_stray(
    surface: Quadric,
    points: np.ndarray,
    labels: np.ndarray,
    rows: np.ndarray,
    is_member: np.ndarray,
) -> bool:
    """Leave out the plane that fits worst, if it strays. Returns whether it does."""
    misfits = np.zeros(len(is_member))
    sizes = integers(len(is_member), 0)
    for p in rows:
        misfits[labels[p]] += _squared_distance(surface, points[p])
        sizes[labels[p]] += 1
    count = 0
    for plane, size in enumerate(sizes):
        misfits[plane] = misfits[plane] / max(size, 1) if is_member[plane] else np.inf
        count += is_member[plane]
    order = order_of(misfits)
    median = (misfits[order[(count - 1) // 2]] + misfits[order[count // 2]]) / 2
    is_member[order[count - 1]] = False
    return misfits[order[count - 1]] >= _STRAY**2 * median


@helper
def _offsets(surface: Quadric, point: Point) -> tuple[float, float, float]:
    """From the axis, along (ux, uy) and across; and the height."""
    dx = point.x - surface.x
    dy = point.y - surface.y
    across = 0.0 if surface.is_vault else dy * surface.ux - dx * surface.uy
    return dx * surface.ux + dy * surface.uy, across, point.z - surface.z


@helper
def _gradient(surface: Quadric, point: Point) -> float:
    """The squared length of the equation's gradient."""
    u, v, z = _offsets(surface, point)
    return 4 * (u * u + v * v) + (2 * surface.square * z + surface.linear) ** 2


@helper
def _squared_distance(surface: Quadric, point: Point) -> float:
    """To first order."""
    u, v, z = _offsets(surface, point)
    miss = u * u + v * v - (surface.square * z + surface.linear) * z - surface.constant
    return miss**2 / (_gradient(surface, point) + 1e-12)


@helper
def _scatter(surface: Quadric, points: np.ndarray, rows: np.ndarray) -> float:
    """The mean squared distance of some points."""
    squares = 0.0
    for p in rows:
        squares += _squared_distance(surface, points[p])
    return squares / len(rows)
