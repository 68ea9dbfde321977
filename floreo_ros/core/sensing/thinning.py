"""A cloud that is far denser than its classes need, as a depth image is, loses some of its rays."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .. import groups
from ..robust import reach_of
from .rays import FARTHEST
from .scan import Returns

_FEWEST_RAYS = 60_000  # Rays. What is kept is this times a power of two, so that the lattice seldom changes.
# Rays for each square of the links to the far returns. They then lie about a quarter of a link apart there.
_RAYS_A_SQUARE = 25


def thinned(returns: Returns, link: float) -> Returns:
    """link: the gap that segments bridge, m."""
    points = returns.points
    if len(points) <= _FEWEST_RAYS or returns.misses is not None:
        return returns
    some = groups.sample(len(points))
    distance = np.hypot(points[:, 0][some] - returns.origin[0], points[:, 1][some] - returns.origin[1])
    distance = distance[np.isfinite(distance)]
    if not len(distance):
        return returns
    needed = _RAYS_A_SQUARE * (min(reach_of(distance), FARTHEST) / link) ** 2
    most = int(_FEWEST_RAYS * 2 ** np.ceil(np.log2(max(needed / _FEWEST_RAYS, 1))) * len(some) / len(distance))
    if most >= len(points):
        return returns
    rows = groups.sample(len(points), most)
    return replace(
        returns, points=points.take(rows, 0), doppler=None if returns.doppler is None else returns.doppler[rows]
    )
