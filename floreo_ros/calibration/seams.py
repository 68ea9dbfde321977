"""Whether a planar scan is merged from lasers whose mountings disagree.

A wall then jumps as it passes from one laser's sector into another's. So each zone of the scan is given a turn of
its own, and all are fitted to scans from different headings. For a single laser they come out alike.
"""

from __future__ import annotations

from collections import deque
from dataclasses import dataclass

import numpy as np

from ..core.geometry import Array, wrap
from ..core.navigation.registration import Facets, jacobian, register, weights
from .traces import Timing, Trace

_SECTORS = 12
_ZONES = 2 * _SECTORS
_EVERY_NS, _KEPT = 400_000_000, 15
_TURN, _WAY = 0.7, 3.0  # rad and m, either of which takes the scenery into other sectors.
_FEWEST_PAIRS, _MOST_PAIRS = 6, 24
_MATCHING, _FITTING = (4.0, 3.0, 3.0), (2.0, 1.0, 0.5, 0.3, 0.3)  # Scales of the residuals, in cells.
_FEWEST_MATCHES = 60
_WIDEST_SINGLE = 0.7  # The share of the sectors up to which a scan is taken for one laser's.
_ALIKE = 30.0  # Matches at 1 m that speak for no turn of a zone.
_ASKEW, _EXPLAINED = np.radians(0.6), 0.12  # The least turn, and the least share of the misfit that it removes.


@dataclass(frozen=True, eq=False)
class _Matches:
    """residual: (m,), m. Its derivatives by_pose, (m, 3), and by_zone, (m, zones)."""

    residual: Array
    by_pose: Array
    by_zone: Array
    cell: float


class SeamWatch:
    def __init__(self) -> None:
        self._traces: deque[Trace] = deque(maxlen=_KEPT)
        self._pairs: list[_Matches] = []

    def askew(self, trace: Trace, timing: Timing) -> float | None:
        """The least angle between the lasers, rad, once there is no doubt of one."""
        is_due = not self._traces or abs(trace.stamp_ns - self._traces[-1].stamp_ns) >= _EVERY_NS
        if not trace.returns.is_planar or not is_due or len(self._pairs) >= _MOST_PAIRS:
            return None
        self._traces.append(trace)
        if len(self._traces) < 3:
            return None
        *others, later, _ = self._traces  # The poses after the newest have not come yet.
        apart = [
            each
            for each in others
            if abs(wrap(later.heading - each.heading)) > _TURN or abs(later.place - each.place) > _WAY
        ]
        matches = _compare(apart[-1], later, timing) if apart else None
        if matches is None:
            return None
        self._pairs.append(matches)
        return _askew(self._pairs) if len(self._pairs) % _FEWEST_PAIRS == 0 else None


def _compare(earlier: Trace, later: Trace, timing: Timing) -> _Matches | None:
    if len(np.unique(_sector(later.facets.places))) <= _WIDEST_SINGLE * _SECTORS:
        return None
    before, now = earlier.placed(timing), later.placed(timing)
    fit = register(before, now, later.place, scales=_MATCHING)
    if len(fit.residual) < _FEWEST_MATCHES:
        return None
    normals, rows = before.normals[fit.earlier], np.arange(len(fit.residual))
    by_pose, by_zone = jacobian(now.places[fit.later] - later.place, normals), np.zeros((len(rows), _ZONES))
    by_earlier = jacobian(before.places[fit.earlier] - earlier.place, normals)
    by_zone[rows, _zone(later.facets)[fit.later]] += by_pose[:, 2]
    by_zone[rows, _zone(earlier.facets)[fit.earlier]] -= by_earlier[:, 2]
    return _Matches(fit.residual, by_pose, by_zone, now.cell)


def _sector(places: Array) -> Array:
    return (np.angle(places) % (2 * np.pi) * _SECTORS / (2 * np.pi)).astype(int) % _SECTORS


def _zone(facets: Facets) -> Array:
    """Where two lasers overlap the nearer return is kept, and which that is depends on the way that a wall slants."""
    return 2 * _sector(facets.places) + ((facets.normals**2 * np.conj(facets.places) ** 2).imag > 0)


def _askew(pairs: list[_Matches]) -> float | None:
    (turns, misfit), (_, rigid_misfit) = _fit(pairs, _ALIKE), _fit(pairs, np.inf)
    angle = float(np.ptp(np.sort(turns)[2:-2]))  # A laser fills more than two zones.
    return angle if angle > _ASKEW and misfit < (1 - _EXPLAINED) * rigid_misfit else None


def _fit(pairs: list[_Matches], stiffness: float) -> tuple[Array, float]:
    """The zones' turns and the misfit that is left, by reweighted least squares. Each pair's pose is eliminated."""
    turns, residuals = np.zeros(_ZONES), [pair.residual for pair in pairs]
    for scale in _FITTING:
        left = [
            _without_pose(pair, weights(own, scale * pair.cell)) for pair, own in zip(pairs, residuals, strict=True)
        ]
        if stiffness < np.inf:
            normal = np.sum([(columns.T * weight) @ columns for columns, weight in left], axis=0)
            turns = -np.linalg.solve(normal[1:, 1:] + stiffness * np.eye(_ZONES), normal[1:, 0])
        residuals = [columns @ np.append(1.0, turns) for columns, _ in left]
    misfits = [1 - np.sqrt(weights(own, _FITTING[-1] * pair.cell)) for pair, own in zip(pairs, residuals, strict=True)]
    return turns, float(np.concatenate(misfits).mean())


def _without_pose(pair: _Matches, weight: Array) -> tuple[Array, Array]:
    """The residual and its derivatives by zone, (m, 1 + zones), less what a pose explains; and the weights."""
    columns, root = np.column_stack([pair.residual, pair.by_zone]), np.sqrt(weight)[:, None]
    return columns - pair.by_pose @ np.linalg.lstsq(root * pair.by_pose, root * columns, rcond=None)[0], weight
