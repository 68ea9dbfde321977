"""The ray caster: where rays from one point first meet a prism, the floor or the ceiling."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..core.geometry import Array, as_complex, wrap
from .bodies import Body, Prism

NO_BODY = -1
_STEPS_A_SECOND = 0.9  # Of each leg.
_LEVEL = 1e-9  # Stands in for a slope of zero.


@dataclass(frozen=True, eq=False)
class RayBundle:
    """Rays in columns. Those of a column share a bearing, and so cross every outline at the same distances.

    place: x + iy. height: m above the floor. bearings: (columns,), rising within [-π, π], from `heading`.
    slopes: (columns, beams), rise per metre over the ground. Rays with no pattern are columns of one beam.
    """

    place: complex
    height: float
    heading: float
    bearings: Array
    slopes: Array

    @cached_property
    def directions(self) -> Array:
        """(columns,) complex, over the ground."""
        return np.exp(1j * (self.heading + self.bearings))

    @cached_property
    def runs(self) -> Array:
        """(columns, beams): metres over the ground per metre of rise."""
        return 1 / np.where(self.slopes == 0, _LEVEL, self.slopes)

    @cached_property
    def slope_limits(self) -> tuple[Array, Array]:
        """Each column's least and greatest slope."""
        return self.slopes.min(axis=1), self.slopes.max(axis=1)


def cast(
    rays: RayBundle, bodies: Sequence[Body], time: float, rng: np.random.Generator, ceiling: float | None = None
) -> tuple[Array, Array]:
    """Each ray's distance over the ground to its return (inf: none), and the index of the body that it struck."""
    to_ceiling = np.inf if ceiling is None else (ceiling - rays.height) * rays.runs
    distances = np.where(rays.slopes < 0, -rays.height * rays.runs, to_ceiling)
    struck = np.full(distances.shape, NO_BODY)
    for number, body in enumerate(bodies):
        state = body.path(time)
        turn, shift = np.exp(1j * state.heading), complex(state.x, state.y) - rays.place
        gait = min(abs(state.speed), 1.0) * np.sin(2 * np.pi * _STEPS_A_SECOND * time + number)
        for prism in (prism for prism in body.prisms if prism.fill):
            corners = (as_complex(prism.outline) + prism.stride * gait) * turn + shift
            columns, distance = _returns(rays, prism, corners, rng)
            column, beam = np.nonzero(distance < distances[columns])
            distances[columns[column], beam], struck[columns[column], beam] = distance[column, beam], number
    return distances, struck


def _returns(rays: RayBundle, prism: Prism, corners: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The columns that point at a prism, and where it stops each of their beams. corners: from the sensor."""
    columns, nearest = _facing(rays, corners)
    distance = np.full((len(columns), rays.slopes.shape[1]), np.inf)
    low, high = _slopes_that_reach(prism, rays.height, nearest, np.abs(corners).max())
    least, greatest = rays.slope_limits
    likely = np.flatnonzero((greatest[columns] >= low) & (least[columns] <= high))
    if len(likely):
        distance[likely] = _entries(rays, columns[likely], prism, corners)
    distance += prism.depth * rng.exponential(size=distance.shape)
    distance[rng.random(distance.shape) >= prism.fill] = np.inf
    return columns, distance


def _facing(rays: RayBundle, corners: Array) -> tuple[Array, float]:
    """The columns within an outline's span of bearings, and a distance that none of it is nearer than."""
    middle = np.angle(corners.sum())
    seen = corners * np.exp(-1j * middle)
    spread = np.angle(seen)
    right, left = spread.min(), spread.max()
    if left - right >= np.pi:
        return np.arange(len(rays.bearings)), 0.0
    right, left = wrap(middle + right - rays.heading), wrap(middle + left - rays.heading)
    first, end = rays.bearings.searchsorted(right), rays.bearings.searchsorted(left, "right")
    columns = np.arange(first, end) if right <= left else np.r_[:end, first : len(rays.bearings)]
    return columns, seen.real.min()


def _slopes_that_reach(prism: Prism, height: float, nearest: float, farthest: float) -> tuple[float, float]:
    """The least and greatest slope of a ray that is within a prism's heights between two distances."""
    ends = max(nearest, _LEVEL), farthest
    return min((prism.bottom - height) / end for end in ends), max((prism.top - height) / end for end in ends)


def _entries(rays: RayBundle, columns: Array, prism: Prism, corners: Array) -> Array:
    """Where each beam first is inside the prism: within its heights, and between two crossings of its outline."""
    crossings = _crossings(corners, rays.directions[columns])
    runs = rays.runs[columns]
    at_bottom, at_top = (prism.bottom - rays.height) * runs, (prism.top - rays.height) * runs
    enters, leaves = np.minimum(at_bottom, at_top), np.maximum(at_bottom, at_top)
    distance = np.full(runs.shape, np.inf)
    for way_in, way_out in zip(crossings[::2], crossings[1::2], strict=True):
        first, last = np.maximum(way_in[:, None], enters), np.minimum(way_out[:, None], leaves)
        distance = np.minimum(distance, np.where((first <= last) & (last > 0), first, np.inf))
    return np.maximum(distance, 0.0)


def _crossings(corners: Array, directions: Array) -> Array:
    """(2k, columns): the signed distances at which each column's line crosses an outline, rising, padded with inf.

    The whole line enters as often as it leaves, also where the sensor stands under or over the outline.
    """
    seen = np.append(corners, corners[0])[:, None] * directions.conj()
    start, end = seen[:-1], seen[1:]
    crosses = (start.imag > 0) != (end.imag > 0)
    along = start.real + start.imag / np.where(crosses, start.imag - end.imag, 1) * (end.real - start.real)
    ahead = np.where(crosses, along, np.inf)
    most = crosses.sum(axis=0).max()
    if most == 2:  # Any convex outline. Sorting would take most of the time.
        return np.array([ahead.min(axis=0), np.where(crosses, along, -np.inf).max(axis=0)])
    return np.sort(ahead, axis=0)[:most]
