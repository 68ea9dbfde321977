"""The second question of each ray: did it pass through a part?

A few probes are laid across each part as the sensor sees it, and two beside each edge. Each is answered by the
scan's nearest ray. A ray that ended earlier says nothing.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ... import groups
from ...geometry import Array, clip
from ...sensing.floor import Floor, Sites
from ...sensing.image import Ends
from ...sensing.rays import elevation
from ...shapes.solids import Prisms, Solids
from .candidates import Candidates, Frames
from .context import Context
from .residuals import Residuals, along_normal

# From the part's right edge (0) to its left (1), and from its bottom (-1) to its top (1). The last four lie so many
# steps outside the edges.
_ACROSS = np.array([0.02, 0.07, 0.16, 0.3, 0.44, 0.56, 0.7, 0.84, 0.93, 0.98, 0, 0, 1, 1], dtype=np.float32)
_UP = np.array([0.3, -0.3, 0.6, -0.7, 0.1, 0.75, -0.6, 0.5, -0.3, 0.3, -0.4, 0.6, -0.4, 0.6], dtype=np.float32)
_STEPS = np.array([*[0] * 10, -1, -1.6, 1, 1.6], dtype=np.float32)
WITHIN, BESIDE = np.s_[:, :10], np.s_[:, 10:]
WIDTHS = np.gradient(_ACROSS[:10]) / np.gradient(_ACROSS[:10]).sum()  # The share of the part that each stands for.
_DEPTH = 1 - np.abs(2 * _ACROSS - 1)  # A part is about so deep there, as a share of its inradius.
_SHARE = 0.5  # Of a measurement, for a ray through an opaque part: several probes push on the same edge.
_STRAY = np.array(0.02, dtype=np.float32)  # The likelihood of a ray that passes right through.
_DOUBTED = 3.0  # Standard deviations of the floor over which a band fades.
_ON_FLOOR = 0.03  # m


@dataclass(frozen=True, eq=False)
class Probes:
    """Arrays are (parts, probes), over the parts of all candidates."""

    candidate: Array  # Of each part,
    first: Array  # and the first part of each candidate.
    prisms: Prisms
    edges: Array  # (parts, 2): the vertices that the sensor sees rightmost and leftmost, in the class's coordinates.
    sigma: Array  # (parts, 1), m.
    ends: Ends
    place: Array  # Where each ray ended, complex64,
    direction: Array  # and its unit vector.
    behind: Array  # How far past the probe its ray ended, m.
    in_band: Array  # How surely the ray was at the part's heights there, from 0 to 1.
    hit: Array  # The ray ended on the candidate.
    passed: Array  # It went on beyond the probe.
    silent: Array  # The sensor looked there, and nothing came back.
    margin: Array  # (parts, 1): how near a ray must end to have hit, m.

    @property
    def hidden(self) -> Array:
        """Whether the ray ended on something before it."""
        return self.ends.found & ~self.hit & ~self.passed

    def depths(self, edges: Array) -> tuple[Array, Array]:
        """How far each ray lies within the right edge of its part, and within the left. edges: from the sensor."""
        against = np.conj(self.direction)
        return -(edges[:, :1] * against).imag, (edges[:, 1:] * against).imag

    def residuals(self, frames: Frames) -> Residuals:
        """How far each ray that passed lies within the nearer edge of its part. frames: of each candidate.

        One that passed between two which hit went over the part or through a hole, and says nothing of its edges.
        """
        frames = frames.take(self.candidate)
        right, left = self.depths(frames.to_sensor(self.edges))
        nearer_left = left < right
        foot = np.where(nearer_left, self.edges[:, 1:], self.edges[:, :1])
        outward = np.where(nearer_left, np.complex64(1j), np.complex64(-1j)) * self.direction
        error, jacobian = along_normal(frames, self.place, foot, outward)
        telling = self.passed & (error < 0)
        telling[WITHIN] &= ~between((self.hit & ~self.passed)[WITHIN])
        share = _SHARE * self.prisms.solidity[:, None] * self.in_band * telling
        return Residuals(error, jacobian, self.sigma**2, share, _STRAY)

    def share(self, values: Array) -> Array:
        """For each candidate, the mean of values (parts, k) over its parts, by how much of it they show."""
        return self.weighted(values @ groups.filled(values.shape[1], 1 / values.shape[1], np.float32))

    def weighted(self, values: Array) -> Array:
        """The same for one value a part."""
        return groups.sums(values * self.prisms.weight, self.first)


def between(marked: Array) -> Array:
    """Which probes of each part lie from its first marked one to its last."""
    return np.maximum.accumulate(marked, axis=1) & np.maximum.accumulate(marked[:, ::-1], axis=1)[:, ::-1]


def lay(context: Context, candidates: Candidates) -> Probes:
    """Lay the probes and fetch their rays."""
    cloud, parts = context.cloud, _Parts(context.solids, candidates)
    sites = cloud.floor.sites(parts.across())
    band = _Band(parts, sites, cloud.floor)
    bearing, up = _stepped_aside(context, sites, parts.sigma), band.aim()
    ends = cloud.image.towards(bearing, up)
    place, margin = cloud.image.places(ends), 2.5 * parts.sigma + 0.25 * cloud.link
    hit = ends.found & (context.solids.faces.outside(parts.kind, parts.frames.to_class(place)) < margin)
    if cloud.shows_floor:
        hit &= ends.z > sites.base + (_ON_FLOOR + parts.sigma)
    behind = ends.distance - band.distance
    # A ray that ends on another part further back has gone through this one all the same.
    past_part = ends.distance > parts.farthest + margin
    return Probes(
        candidate=parts.candidate,
        first=groups.starts(parts.candidate),
        prisms=parts.prisms,
        edges=parts.edges,
        sigma=parts.sigma,
        ends=ends,
        place=place,
        direction=place * (1 / ends.distance),
        behind=behind,
        in_band=np.ones_like(behind) if cloud.planar else band.meets(ends),
        hit=hit,
        passed=ends.found & (past_part | (~hit & (behind > 0))),
        silent=~ends.found & cloud.looks(bearing, up),
        margin=margin,
    )


class _Parts:
    """The parts of all candidates, a row each, where they stand. farthest: the range of each one's far side."""

    def __init__(self, solids: Solids, candidates: Candidates) -> None:
        prism, self.candidate = groups.ranges(solids.first_prism[candidates.kind], solids.prism_count[candidates.kind])
        self.prisms, self.frames = solids.prisms.take(prism), candidates.frames().take(self.candidate)
        self.kind, self.stretch = candidates.kind[self.candidate, None], candidates.stretch[self.candidate, None]
        self.sigma = solids.sigma[self.kind]
        hull = self.frames.to_sensor(self.prisms.hull)
        self.edges, self.farthest = _silhouette(self.prisms.hull, hull), np.abs(hull).max(axis=1, keepdims=True)

    def across(self) -> Array:
        """(parts, probes): places from each one's right edge to its left, from the sensor."""
        right, left = self.frames.to_sensor(self.edges).T[:, :, None]
        return right + _ACROSS * (left - right)


class _Band:
    """The heights, from the sensor's, that a part surely fills at each probe."""

    def __init__(self, parts: _Parts, sites: Sites, floor: Floor) -> None:
        prisms, self.distance = parts.prisms, sites.distance + 1e-3
        self._middle = sites.base + prisms.middle[:, None] * parts.stretch
        self._half, self._depth = prisms.half_band[:, None] * parts.stretch, prisms.inradius[:, None] * _DEPTH
        self._blur = np.hypot(prisms.blur[:, None], _DOUBTED * floor.doubt_at(sites))
        if floor.is_split:  # Some rays seem lower than they are, and may have passed over the part.
            lowering = floor.split_at(sites) / 2
            self._middle, self._half = self._middle - lowering, self._half - lowering

    def aim(self) -> Array:
        """The elevation of each probe."""
        room = np.maximum(self._room(self._middle / self.distance), 0)
        return elevation(self._middle + _UP * room, self.distance)

    def meets(self, ends: Ends) -> Array:
        slope = np.where(ends.found, ends.z / ends.distance, self._middle / self.distance)
        spare = self._room(slope) - np.abs(slope * self.distance - self._middle)
        return clip(0.5 + spare / self._blur, 0, 1)

    def _room(self, slope: Array) -> Array:
        """A steep ray goes through a board, though it is uncertain at which height the board lies.

        One that only skims a thick part may well have missed it.
        """
        return np.maximum(self._half, np.minimum(self._half, 0) + np.abs(slope) * self._depth)


def _silhouette(hull: Array, places: Array) -> Array:
    """The rightmost and leftmost vertex of each hull. places: the same vertices, from the sensor."""
    turned = places * np.conj(places[:, :1] + places[:, 4:5])
    aside = turned.imag / (np.abs(turned) + turned.real + 1e-9)  # The tangent of half the angle.
    return hull[np.arange(len(hull)), np.array([aside.argmin(axis=1), aside.argmax(axis=1)])].T


def _stepped_aside(context: Context, sites: Sites, sigma: Array) -> Array:
    """The bearing of each probe. The sites of those outside the part lie on its edges."""
    step = (2 * sigma + 0.25 * context.cloud.link) / (sites.distance + 1e-3) + context.cloud.lattice.column_width
    return sites.bearing + _STEPS * np.minimum(step, 0.5)
