"""How much one scan speaks for a class, against `unknown`.

Each term is a log likelihood ratio in form. Neighbouring returns are not independent and clutter has no exact law,
so the weights are set by hand, on recordings and simulations. docs/accuracy.md shows how well they are calibrated.
"""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from ..geometry import Array
from ..shapes.dictionary import Dictionary
from ..tracking import life, motion
from ..tracking.tracks import Hypotheses
from .columns import Cloud
from .fit import Fit
from .profiles import BODY, CUT_OFF, Profiles

_ANY_CLUSTER = -2.8  # Most clusters are of no class.
_MOVING = 1.7  # Hedges, walls and branches do not move.
_HEIGHT = 0.9
_CONTOUR = 1.5  # For a near side that lies on the outline exactly,
_MISFIT = -3.0  # less this for each unit of its robust residual.
_COVER = 3.0  # For returns that span the whole outline.
_FLOATING = -2.2  # Per metre of nothing below the lowest return.
_SPARSE = -1.8  # For a thin class with hardly a return: every twig would do.
_OUTSIDE = -2.0  # For returns beyond the outline.
_OPEN_SIDE = 0.7  # For each side that ends where free space begins,
_OVERSHOOT = -0.7  # and against one that ends elsewhere.
_THROUGH = -5.0  # For rays through all of a solid body.
_BEHIND_RETURNS = 0.7
_CROWDING = -7.5  # For other returns all round it.
_SPILL = -5.0  # For an outline that is cut out of something twice its size.
_WALL = -2.5  # For each hidden end of a single flat face,
_NO_ROOF = -3.5  # and for such a face with nothing behind it, though the sensor looks down on its top.
_AMONG_THINGS = 0.6  # People and cyclists pass close to things and behind them, so both count for less.

_ENOUGH_SLOTS, _ENOUGH_RETURNS = 12, 40
_CLUTTER_HEIGHT = 2.5  # m. The heights of things of no class fall off exponentially with this mean.
_GROUND_ERROR = 0.08  # m
_HIDDEN_TOP = 0.04  # The chance that something hides an object's top, or that its top gives no return.
_CUT_OFF_RATIO = 0.7  # What reaches out of view is a house more often than a lorry.


def without_pose(dictionary: Dictionary, kind: Array, seen: Profiles, row: Array, moving: Array, noise: float) -> Array:
    """The terms that need no fit, for classes `kind` and rows `row` of `seen`, broadcast together.

    moving: how surely each row of `seen` moves, from 0 to 1.
    """
    solid = dictionary.solid[kind]
    # A tolerant class fits anything, so it earns less for fitting.
    tolerance = np.log(np.hypot(noise, dictionary.roughness[:-1]))
    shape = _CONTOUR - (tolerance - tolerance.mean())[kind] + _COVER * _cover(dictionary, kind, seen.diameter[row])
    return (
        _ANY_CLUSTER
        + _MOVING * moving[row]
        + _HEIGHT * _height(dictionary, kind, seen.top[row], seen.headroom[row])
        + _resolved(seen)[row] * shape
        + _FLOATING * np.maximum(seen.low[row] - 0.5, 0) * np.where(solid, 1, _AMONG_THINGS)
        + _SPARSE * np.maximum(1 - seen.count[row] / _ENOUGH_RETURNS, 0) * (~solid & np.isfinite(seen.top[row]))
    )


def at_best(seen: Profiles) -> Array:
    """About the most that a fit can add for each row."""
    return _OPEN_SIDE * np.minimum(1.5 * seen.gaps[:, :1] / seen.gap, 1).sum(axis=1)


def of_fit(
    dictionary: Dictionary,
    hypotheses: Hypotheses,
    seen: Profiles,
    fitted: Fit,
    cloud: Cloud,
    moving: Array,
    noise: float,
) -> Array:
    """The terms that depend on the pose. `seen` and `moving` have a row for each hypothesis."""
    kind, solid = hypotheses.kind, dictionary.solid[hypotheses.kind]
    misfit = (np.log1p(fitted.front**2 / 2) * seen.valid).sum(axis=1) / seen.valid.sum(axis=1)
    open_sides = fitted.open_sides.sum(axis=1)
    local = seen.extremes * np.exp(-1j * hypotheses.mean[:, motion.HEADING, None])
    thickness = np.minimum(np.ptp(local.real, axis=1), np.ptp(local.imag, axis=1))
    one_face = solid * np.clip(1 - (thickness - 3 * noise) / (0.3 * dictionary.width[kind]), 0, 1)
    sees_top = cloud.has_ground & (seen.base + seen.top < -_GROUND_ERROR)
    scenery = _CROWDING * np.where(solid, 1, _AMONG_THINGS) * _crowding(dictionary, hypotheses, cloud)
    scenery += _SPILL * solid * np.minimum(seen.spill, 1)
    scenery += one_face * _cover(dictionary, kind, seen.diameter) * (_WALL * (2 - open_sides) + _NO_ROOF * sees_top)
    odd_size = (((hypotheses.mean[:, motion.LENGTH :] - 1) / dictionary.size_spread[kind]) ** 2).sum(axis=1)
    return (
        _MISFIT * _resolved(seen) * misfit
        + _OUTSIDE * np.log1p(fitted.extremes**2 / 4).mean(axis=1)
        + _OPEN_SIDE * open_sides
        + _OVERSHOOT * np.log1p(fitted.sides**2 / 4).sum(axis=1)
        + _THROUGH * solid * _porosity(dictionary, hypotheses, cloud, seen)
        + (1 - moving) * scenery
        - np.log1p(odd_size / 6)
        - np.log1p(fitted.surprise / 8)
    )


def seen_through(dictionary: Dictionary, hypotheses: Hypotheses, cloud: Cloud, base: Array, top: Array) -> Array:
    """The share of each outline's surface that real rays crossed at body height. base: from the sensor's height.

    An empty bearing of a cloud with no ground is no such ray: a detector may just have missed the object.
    """
    probes, reach = _probe(dictionary, hypotheses, cloud, base, top)
    return ((reach > np.abs(probes) + cloud.link) & (reach < np.inf)).mean(axis=1)


def _porosity(dictionary: Dictionary, hypotheses: Hypotheses, cloud: Cloud, seen: Profiles) -> Array:
    """The same for an outline that has returns. Right behind them it counts for less, as clouds merged from several
    sensors show things that no ray from the origin could reach."""
    probes, reach = _probe(dictionary, hypotheses, cloud, seen.base, seen.top)
    sides = (probes[:, None] * np.conj(seen.edges)[:, :, None]).imag
    behind = (sides[:, 0] < 0) & (sides[:, 1] > 0)
    return ((reach > np.abs(probes) + cloud.link) * np.where(behind, _BEHIND_RETURNS, 1.0)).mean(axis=1)


def _probe(
    dictionary: Dictionary, hypotheses: Hypotheses, cloud: Cloud, base: Array, top: Array
) -> tuple[Array, Array]:
    """Places inside each outline, from the sensor, and how far the rays towards them went."""
    kind = hypotheses.kind
    probes = (life.placed(dictionary.outlines.probes[kind], hypotheses.mean) - cloud.view.position).astype(np.complex64)
    height = np.where(dictionary.height[kind] > 0, dictionary.height[kind], np.nan_to_num(top))
    low, high = ((base + share * height).astype(np.float32)[:, None] for share in BODY)
    return probes, cloud.view.reach(np.angle(probes), np.abs(probes), low, high)


def _resolved(seen: Profiles) -> Array:
    return np.minimum(seen.valid.sum(axis=1) / _ENOUGH_SLOTS, 1)


def _cover(dictionary: Dictionary, kind: Array, diameter: Array) -> Array:
    return np.minimum(diameter / (2 * dictionary.radius[kind]), 1)


def _height(dictionary: Dictionary, kind: Array, top: Array, headroom: Array) -> Array:
    """The true top lies between the highest return and `headroom` above it. Zero where either height is unknown."""
    height = dictionary.height[kind]
    std = np.hypot(height * dictionary.height_spread[kind], _GROUND_ERROR)
    low, high = top - 0.03, top + headroom + 0.05
    chance = ndtr((high - height) / std) - ndtr((low - height) / std)
    of_clutter = np.exp(-low / _CLUTTER_HEIGHT) - np.exp(-high / _CLUTTER_HEIGHT) + 1e-12
    hidden = np.where(top < height, np.exp(3 * np.minimum(top / (height + 1e-9), 1) - 1.5), 0.3)
    ratio = chance / of_clutter + _HIDDEN_TOP * hidden
    ratio = np.where(headroom < CUT_OFF, ratio, np.minimum(ratio, _CUT_OFF_RATIO))
    return np.where((height > 0) & np.isfinite(top), np.log(ratio), 0.0)


def _crowding(dictionary: Dictionary, hypotheses: Hypotheses, cloud: Cloud) -> Array:
    """The share of a ring round each outline that other returns fill. Hedges and walls go on; objects end."""
    hull = dictionary.outlines.hull[:, ::2]
    contour = np.hstack([hull, (hull + np.roll(hull, 1, axis=1))[:, ::2] / 2])
    grow = cloud.link * np.exp(1j * np.angle(contour))
    ring = np.hstack([contour + links * grow for links in (2.2, 3.5, 5.0)])[hypotheses.kind]
    cells = cloud.grid.cells((life.placed(ring, hypotheses.mean) - cloud.view.position).astype(np.complex64))
    side = cloud.grid.side
    return (cloud.index.take(np.add.outer([0, 1, side, side + 1], cells)).max(axis=0) >= 0).mean(axis=1)
