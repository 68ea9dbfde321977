"""The second question of each ray: did it pass through a part?

A few probes are laid across each part as the sensor sees it, and two beside each edge. Each is answered by the
scan's nearest ray. A ray that ended earlier says nothing.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cache

import numpy as np

from .... import groups
from ....fast import clip
from ....geometry import Array
from ....robust import INLIER
from ....sensing.floor import Floor, Sites
from ....sensing.image import Ends
from ....sensing.rays import elevation
from ....shapes.solids import Solids
from ....table import wide
from ..candidates import Candidates, frames_of
from ..context import Context
from .residuals import OUTLIER_LIKELIHOOD, Residuals, slopes_along

# From the part's right edge (0) to its left (1), and from its bottom (-1) to its top (1). The last four lie so many
# steps outside the edges.
_ACROSS = np.array([0.02, 0.07, 0.16, 0.3, 0.44, 0.56, 0.7, 0.84, 0.93, 0.98, 0, 0, 1, 1], dtype=np.float32)
_UP = np.array([0.3, -0.3, 0.6, -0.7, 0.1, 0.75, -0.6, 0.5, -0.3, 0.3, -0.4, 0.6, -0.4, 0.6], dtype=np.float32)
_STEPS = np.array([*[0] * 10, -1, -1.6, 1, 1.6], dtype=np.float32)
_BETWEEN_EDGES = np.array([1 - _ACROSS, _ACROSS], dtype=np.complex64)
_OUTWARD = np.array([-1j, 1j], dtype=np.complex64)  # From a ray, at the right edge and at the left.
WITHIN, BESIDE = np.s_[:, :10], np.s_[:, 10:]
WIDTHS = np.gradient(_ACROSS[:10]) / np.gradient(_ACROSS[:10]).sum()  # The share of the part that each stands for.
_DEPTH = 1 - np.abs(2 * _ACROSS - 1)  # A part is about so deep there, as a share of its inradius.
_PROBE_WEIGHT = 0.5  # Of a measurement, for a ray through an opaque part: several probes push on the same edge.
_FLOOR_STDS = 3.0  # Standard deviations of the floor over which a band fades.


@dataclass(frozen=True, eq=False)
class Probes:
    """Arrays are (parts, probes), over the parts of all candidates."""

    parts: Parts
    ends: Ends
    direction: Array  # The unit vector of each ray, complex64.
    behind: Array  # How far past the probe its ray ended, m.
    in_band: Array  # How surely the ray was at the part's heights there, from 0 to 1.
    hit: Array  # The ray ended on the candidate.
    passed: Array  # It went on beyond the probe.
    silent: Array  # The sensor looked there, and nothing came back.
    margin: Array  # (parts, 1): how near a ray must end to have hit, m.

    @property
    def hidden(self) -> Array:
        """Whether the ray ended on something before it."""
        return self.ends.found & ~(self.hit | self.passed)

    def depths(self, edges: Array) -> tuple[Array, Array]:
        """How far each ray lies within the right edge of its part, and within the left. edges: from the sensor."""
        against = np.conj(self.direction)
        return (-edges[:, :1] * against).imag, (edges[:, 1:] * against).imag

    def residuals(self) -> Residuals:
        """How far each ray that passed lies within the nearer edge of its part, at the poses that they were laid for.

        One that passed between two which hit went over the part or through a hole, and says nothing of its edges.
        """
        parts = self.parts
        right, left = self.depths(parts.seen_edges)
        nearer_left, depth = left < right, np.minimum(left, right)
        foot = parts.edges.take(nearer_left + np.arange(0, parts.edges.size, 2)[:, None])
        outward = _OUTWARD.take(nearer_left) * self.direction * np.conj(parts.at_probes.turn)
        telling = self.passed & (depth > 0)
        telling[WITHIN] &= ~between((self.hit & ~self.passed)[WITHIN])
        slopes = slopes_along(outward, foot, parts.at_probes, wide(parts.half_size, len(_ACROSS)))
        share = _PROBE_WEIGHT * parts.prisms.solidity[:, None] * np.maximum(2 * self.in_band - 1, 0) * telling
        return Residuals(depth, slopes, parts.sigma**2, share, OUTLIER_LIKELIHOOD)

    def share(self, values: Array) -> Array:
        """For each candidate, the mean of values (parts, k) over its parts, by how much of it they show."""
        return self.weighted(values.astype(np.float32, copy=False).dot(_even(values.shape[1])))

    def weighted(self, values: Array) -> Array:
        """The same for one value a part."""
        return groups.sums(values * self.parts.prisms.weight, self.parts.first)


@cache
def _even(count: int) -> Array:
    return np.full(count, 1 / count, dtype=np.float32)


def between(marked: Array) -> Array:
    """Which probes of each part lie from its first marked one to its last."""
    return np.maximum.accumulate(marked, axis=1) & np.maximum.accumulate(marked[:, ::-1], axis=1)[:, ::-1]


def lay(context: Context, candidates: Candidates) -> Probes:
    """Lay the probes and fetch their rays."""
    cloud, faces, parts = context.cloud, context.solids.faces, Parts(context.solids, candidates)
    sites = cloud.floor.sites(parts.across())
    band = None if cloud.planar else _Band(parts, sites, cloud.floor)
    bearing, up = _stepped_aside(context, sites, parts.sigma), band.aim if band else sites.base
    ends = cloud.image.towards(bearing, up)
    place, margin = cloud.image.places(ends), INLIER * parts.sigma + 0.25 * cloud.link
    grids = faces.grids.take(parts.kind).wide(len(_ACROSS))
    hit = ends.found & (faces.outside(parts.kind[:, None], grids, parts.at_probes.to_class(place)) < margin)
    if cloud.shows_floor:
        hit &= ends.z > sites.base + parts.sigma
    behind = ends.distance - sites.distance
    # A ray that ends on another part further back has gone through this one all the same.
    past_part = ends.distance > parts.farthest + margin
    return Probes(
        parts=parts,
        ends=ends,
        direction=place * (1 / ends.distance),
        behind=behind,
        in_band=band.meets(ends) if band else np.ones_like(behind),
        hit=hit,
        passed=ends.found & (past_part | (~hit & (behind > 0))),
        silent=~ends.found & cloud.looks(bearing, up),
        margin=margin,
    )


class Parts:
    """The parts of all candidates, a row each, where they stand.

    candidate: of each part. first: the first part of each candidate. farthest: the range of each one's far side.
    edges: (parts, 2), the vertices that the sensor sees rightmost and leftmost, in the class's coordinates;
    seen_edges: the same from the sensor.
    """

    def __init__(self, solids: Solids, candidates: Candidates) -> None:
        prism, self.candidate = groups.ranges(solids.first_prism[candidates.kind], solids.prism_count[candidates.kind])
        self.first, self.prisms = groups.starts(self.candidate), solids.prisms.take(prism)
        self.kind, self.stretch = candidates.kind[self.candidate], candidates.stretch[self.candidate, None]
        self.lift = candidates.lift[self.candidate, None]
        self.sigma, self.half_size = solids.sigma[self.kind][:, None], solids.half_size[self.kind]
        frames, hull = frames_of(candidates).take(self.candidate), self.prisms.hull
        self.at_probes, seen = frames.wide(len(_ACROSS)), frames.wide(hull.shape[1]).to_sensor(hull)
        outermost = _silhouette(seen)
        self.edges, self.seen_edges = hull.take(outermost), seen.take(outermost)
        self.farthest = np.abs(seen.T, order="C").max(axis=0)[:, None]

    def across(self) -> Array:
        """(parts, probes): places from each one's right edge to its left, from the sensor."""
        return self.seen_edges.dot(_BETWEEN_EDGES)


class _Band:
    """The heights, from the sensor's, that a part surely fills at each probe. aim: the probe's elevation."""

    def __init__(self, parts: Parts, sites: Sites, floor: Floor) -> None:
        prisms, self._distance = parts.prisms, sites.distance + 1e-3
        self._middle = sites.base + parts.lift + prisms.middle[:, None] * parts.stretch
        self._half, self._depth = prisms.half_band[:, None] * parts.stretch, prisms.inradius[:, None] * _DEPTH
        self._blur = np.hypot(prisms.blur[:, None], _FLOOR_STDS * floor.std_at(sites))
        if floor.is_split:  # Some rays seem lower than they are, and may have passed over the part.
            lowering = floor.split_at(sites) / 2
            self._middle, self._half = self._middle - lowering, self._half - lowering
        room = np.maximum(self._room(self._middle / self._distance), 0)
        self.aim = elevation(self._middle + _UP * room, self._distance)

    def meets(self, ends: Ends) -> Array:
        slope = np.where(ends.found, ends.z / ends.distance, self._middle / self._distance)
        spare = self._room(slope) - np.abs(slope * self._distance - self._middle)
        return clip(0.5 + spare / self._blur, 0, 1)

    def _room(self, slope: Array) -> Array:
        """A steep ray goes through a board, though it is uncertain at which height the board lies.

        One that only skims a thick part may well have missed it.
        """
        return np.maximum(self._half, np.minimum(self._half, 0) + np.abs(slope) * self._depth)


def _silhouette(hulls: Array) -> Array:
    """(parts, 2): the flat indices of the rightmost and the leftmost vertex. hulls: from the sensor."""
    turned = hulls * np.conj(hulls[:, :1] + hulls[:, 4:5])
    aside = turned.imag / (np.abs(turned) + turned.real + 1e-9)  # The tangent of half the angle.
    return (np.array([aside.argmin(axis=1), aside.argmax(axis=1)]) + np.arange(0, hulls.size, hulls.shape[1])).T


def _stepped_aside(context: Context, sites: Sites, sigma: Array) -> Array:
    """The bearing of each probe. The sites of those outside the part lie on its edges."""
    step = (2 * sigma + 0.25 * context.cloud.link) / (sites.distance + 1e-3) + context.cloud.lattice.column_width
    return sites.bearing + _STEPS * np.minimum(step, 0.5)
