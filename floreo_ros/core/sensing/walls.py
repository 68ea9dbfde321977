"""Walls: straight runs of columns that are longer than any class. What stands against one is cut free of it."""

from __future__ import annotations

import numpy as np

from .. import fast, groups
from ..geometry import Array, which
from ..robust import FIT_SAMPLE, TRIALS

_DRAWS = np.random.default_rng(0).random((2, FIT_SAMPLE))  # Pairs of columns, through which lines are tried.
_SHORTEST_BASE = 0.25  # Of a wall's least length: the columns that define a line lie so far apart.
_SAMPLE = 250  # A line is first tried on so many columns.
# m. Walls seldom run straight and in sight for longer, so they are not sought among such classes.
_LONGEST_WALL_M = 12.0
_LEAST_RUN_LINKS = 3  # Links. So much of a wall counts beyond a gap in it.


def find_walls(place: Array, segment: Array, link: float, thickness: float, least_length: float) -> Array:
    """Whether each column is part of a wall. place: complex. thickness: how far its columns stray from a wall, m."""
    wall, steps = np.zeros(len(place), dtype=bool), int(np.ceil(least_length / link))
    large = which(np.bincount(segment)[segment] >= steps)
    if not len(large) or least_length > _LONGEST_WALL_M:
        return wall
    start, against = _lines(place[large], segment[large], least_length)
    normals = np.array([against.imag, against.real, -(start * against).imag]).T
    homogeneous, stride = np.array([place.real, place.imag, np.ones_like(place.real)]), len(large) // _SAMPLE + 1
    support = (np.abs(normals @ homogeneous[:, large[::stride]]) < thickness).sum(axis=1, dtype=np.int16)
    likely = support >= steps / stride
    if likely.any():
        line, column = np.divmod(np.flatnonzero(np.abs(normals[likely] @ homogeneous) < thickness), len(place))
        along = ((place[column] - start[likely][line]) * against[likely][line]).real
        wall[column[_in_wall(line, along / link, steps)]] = True
    return wall


def _lines(place: Array, segment: Array, least_length: float) -> tuple[Array, Array]:
    """Lines through two columns of one segment: a point, and the conjugate of the direction."""
    order = fast.order(segment)
    place, segment = place[order], segment[order]
    one = (_DRAWS[0] * len(place)).astype(np.intp)
    sizes, of = np.bincount(segment), segment[one]
    other = sizes.cumsum()[of] - sizes[of] + (_DRAWS[1] * sizes[of]).astype(np.intp)
    base = place[other] - place[one]
    fair = which((np.abs(base) > _SHORTEST_BASE * least_length) & (np.abs(base) < 2 * least_length))[:TRIALS]
    return place[one[fair]], np.conj(base[fair]) / np.abs(base[fair])


def _in_wall(line: Array, along: Array, steps: int) -> Array:
    """Which columns lie in a fair stretch of a line that somewhere runs unbroken for so many links."""
    step = np.floor(along - along.min()).astype(np.intp)
    key = line * (step.max() + 2) + step + 1
    run = (np.bincount(key) == 0).cumsum()  # It changes at each step with no column.
    length = (np.bincount(run) - 1)[run[key]]
    return (length >= _LEAST_RUN_LINKS) & (groups.maximum(line, length, line.max() + 1, empty=0)[line] > steps)
