"""Render and compare: what became of the scan's own ray to each patch of each candidate."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .... import groups
from ....fast import clip
from ....geometry import Array, angle, pair, which
from ....groups import NONE
from ....robust import INLIER
from ....sensing.cloud import Cloud
from ....sensing.floor import on_plane
from ....sensing.image import Ends
from ....sensing.rays import elevation
from ....shapes.patches import GAP, Patches, PatchTables
from ....shapes.solids import Solids
from ....table import Table
from ..candidates import Candidates, Transforms

_LEAST_INCIDENCE = 0.1  # The cosine of incidence below which a patch is not asked.
_SIDE_STEPS = np.array([[-GAP], [GAP]], dtype=np.float32)  # Tolerances: where a face is sought that its own ray missed.
_FLOOR_STDS = 2.0  # Standard deviations of the noise. A lower return may be the floor's.


@dataclass(frozen=True, eq=False)
class Placed(Table):
    """Candidates, as far as rendering needs them."""

    kind: Array
    position: Array  # These three are as in `Transforms`.
    turn: Array
    scale: Array
    stretch: Array
    lift: Array
    sigma: Array
    top: Array


@dataclass(frozen=True, eq=False)
class Rendering(Table):
    """One row for each patch that faces the sensor. Where a ray ended before it, or none came, both shares are zero."""

    candidate: Array
    slot: Array
    ray: Array  # Or NONE.
    ended: Array  # From 0 to 1: how surely the ray ended on the patch,
    passed: Array  # and how surely it went through.
    residual: Array  # How far before the patch's plane it ended, in tolerances.

    @property
    def hidden(self) -> Array:
        """Whether the ray ended on something before the patch."""
        return (self.ray != NONE) & (self.residual > INLIER)


@dataclass(frozen=True, eq=False)
class _WorldPatches(Table):
    """Patches where they stand, from the sensor."""

    place: Array
    z: Array
    top: Array  # Of its candidate.
    floor: Array  # The height beneath which a return may be the floor's.
    along: Array
    facing: Array
    sigma: Array
    tall_sigma: Array
    reach: Array

    def local(self, place: Array, z: Array) -> tuple[Array, Array, Array]:
        """Points along each patch's two axes, and before its plane."""
        level, turned, up = self.facing != 0, (place - self.place) * np.conj(self.along), z - self.z
        return turned.real, np.where(level, turned.imag, up), np.where(level, up * self.facing, -turned.imag)

    def holds(self, first: Array, second: Array) -> Array:
        return (np.abs(first) < self.reach.real) & (np.abs(second) < self.reach.imag)


def placed_at(candidates: Candidates, frames: Transforms, turn: Array, solids: Solids) -> Placed:
    """turn: of the frames of their patches, which may differ from theirs by a symmetry."""
    kind, stretch, lift = candidates.kind, candidates.stretch, candidates.lift
    top = solids.top[kind] * stretch + lift
    return Placed(kind, frames.position, turn, frames.scale, stretch, lift, solids.sigma[kind], top)


def render(cloud: Cloud, tables: PatchTables, placed: Placed) -> Rendering:
    patch, candidate = groups.ranges(tables.first[placed.kind], tables.count[placed.kind])
    facing = which(_faces_sensor(cloud, tables.all, placed, patch, candidate))
    patch, candidate = patch[facing], candidate[facing]
    patches = tables.all.take(patch)
    targets, is_face = _in_world(cloud, patches, placed, candidate), patches.rim == NONE
    bearing, up = angle(targets.place), elevation(targets.z, np.abs(targets.place))
    ends = cloud.image.towards(bearing, up)
    ended, passed, residual, firmly = _compare(cloud, targets, patches, ends)
    if not cloud.planar:
        passed[~ends.found & ~is_face & cloud.looks(bearing, up)] = 1
    # A ray that agrees with the class need only come near. One that contradicts it must be clear of the edges.
    # In 3-D every edge has space before it, into which noise puts returns of the next face. So it must be the clearer.
    ended *= np.where(is_face, 1, firmly if cloud.planar else firmly**2)
    passed *= np.where(is_face, firmly * patches.solidity, 1)
    if not cloud.planar:  # A return at the height of the class's top may lie on a wider top, and not on a side.
        on_top = is_face & (patches.facing == 0) & (ends.z < 0)
        ended[on_top] *= clip((targets.top - ends.z)[on_top] / cloud.grid.cell * 2, 0, 1)
    missed = which(is_face & (passed > 0) & (patches.half_size.real < 2 * targets.sigma))
    ray, aside = ends.ray.copy(), _ray_aside(cloud, targets.take(missed))
    found = missed[aside != NONE]
    ray[found], ended[found], passed[found], residual[found] = aside[aside != NONE], 0.5, 0, 1
    _count_once(passed, which(is_face & (passed > 0)), candidate * len(cloud.image.rays) + ray)
    return Rendering(candidate, patch - tables.first[placed.kind][candidate], ray, ended, passed, residual)


def _count_once(passed: Array, rows: Array, key: Array) -> None:
    """Far off, one ray is the nearest to several patches, and they share what it says. key: of candidate and ray."""
    _, of_row, patches = np.unique(key[rows], return_inverse=True, return_counts=True)
    passed[rows] /= patches[of_row]


def _faces_sensor(cloud: Cloud, patches: Patches, placed: Placed, patch: Array, candidate: Array) -> Array:
    eye = Transforms(placed.position, placed.turn, placed.scale).to_class(0 * placed.position)
    above = -cloud.floor.sites(placed.position).base / placed.stretch
    way, up = eye[candidate] - patches.place[patch], above[candidate] - patches.height[patch]
    facing = patches.facing[patch]
    before = np.where(facing == 0, -(way * np.conj(patches.along[patch])).imag, 2 * up * facing)
    return before > _LEAST_INCIDENCE * np.abs(way)


def _in_world(cloud: Cloud, patches: Patches, placed: Placed, candidate: Array) -> _WorldPatches:
    """The floor under a candidate is a plane through that at its centre."""
    frames = Transforms(placed.position, placed.turn, placed.scale).take(candidate)
    place, sigma = frames.to_sensor(patches.place), placed.sigma[candidate]
    along = patches.along * frames.turn
    if cloud.planar:
        return _WorldPatches(
            place, 0 * sigma, 0 * sigma, 0 * sigma - np.inf, along, patches.facing, sigma, sigma, patches.reach
        )
    sites, plane = cloud.floor.sites(placed.position), cloud.floor.plane
    relief = sites.base - on_plane(plane, placed.position.real, placed.position.imag)
    base = (on_plane(plane, place.real, place.imag) + relief[candidate]).astype(np.float32)
    doubt = np.hypot(placed.sigma, cloud.floor.std_at(sites))[candidate]
    floor = base + (_FLOOR_STDS * cloud.returns.sensor.sigma if cloud.shows_floor else -np.inf)
    z = base + placed.lift[candidate] + patches.height * placed.stretch[candidate]
    tall_sigma = np.sqrt(doubt**2 + patches.tall_blur**2)
    return _WorldPatches(
        place, z, base + placed.top[candidate], floor, along, patches.facing, sigma, tall_sigma, patches.reach
    )


def _compare(cloud: Cloud, targets: _WorldPatches, patches: Patches, ends: Ends) -> tuple[Array, Array, Array, Array]:
    """Whether each ray ended on its patch, or went through; its residual; and how far it is clear of the edges."""
    place, level = cloud.image.places(ends), targets.facing != 0
    first, second, before = targets.local(place, ends.z * (not cloud.planar))
    residual = before / np.where(level, targets.tall_sigma, targets.sigma)
    ended = ends.found & (np.abs(residual) < INLIER) & targets.holds(first, second) & (ends.z > targets.floor)

    eye_first, eye_second, eye_before = targets.local(0 * place, 0 * before)
    way = eye_before / np.maximum(eye_before - before, 1e-6)  # The share of the ray at which it meets the plane.
    way[ended] = 1
    first, second = eye_first + way * (first - eye_first), eye_second + way * (second - eye_second)
    passed = ends.found & (residual < -INLIER) & targets.holds(first, second)
    passed &= targets.z > targets.floor
    # What is seen aslant is the narrower for it. But a return on an upright face shows where it lies along that.
    narrowing = eye_before / (np.abs(pair(eye_before, np.where(level, np.abs(targets.place), eye_first))) + 1e-6)
    narrowing[ended & ~level] = 1
    within_first = (patches.half_size.real - np.abs(first - patches.middle.real)) * narrowing
    within_second = (patches.half_size.imag - np.abs(second - patches.middle.imag)) * np.where(level, narrowing, 1)
    firmly = clip(within_first / np.where(level, targets.tall_sigma, targets.sigma), 0, 1)
    firmly *= clip(within_second / targets.tall_sigma, 0, 1)
    return ended.astype(np.float32), passed.astype(np.float32), residual, firmly


def _ray_aside(cloud: Cloud, targets: _WorldPatches) -> Array:
    """For each, a ray just beside its own that ended on it, or NONE. A thin part may stand off by its own width."""
    distance = np.abs(targets.place)
    ends = cloud.image.towards(
        angle(targets.place) + _SIDE_STEPS * targets.sigma / distance, elevation(targets.z, distance)
    )
    near = np.abs(cloud.image.places(ends) - targets.place) < INLIER * targets.sigma
    return np.where(near & (ends.z > targets.floor), ends.ray, NONE).max(axis=0)
