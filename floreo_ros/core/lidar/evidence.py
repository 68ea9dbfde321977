"""How much one scan speaks for a class at its fitted pose, against `unknown`: log likelihood ratios."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from .. import life, motion
from ..dictionary import Dictionary
from ..geometry import Array
from ..tracks import Hypotheses
from .columns import Cloud
from .fit import Fit
from .profiles import BODY, CUT_OFF, Profiles

_CLUTTER_HEIGHT = 2.5  # m. The heights of things of no class fall off exponentially with this mean.
_GROUND_ERROR = 0.08  # m
_CUT_OFF_RATIO = 0.7
_HIDDEN_TOP = 0.04  # The chance that something hides an object's top, or that its top gives no return.


def height_evidence(dictionary: Dictionary, kind: Array, top: Array, headroom: Array) -> Array:
    """The true top lies between the highest return and `headroom` above it. Zero where either height is unknown."""
    height = dictionary.height[kind]
    std = np.hypot(height * dictionary.height_spread[kind], _GROUND_ERROR)
    low, high = top - 0.03, top + headroom + 0.05
    chance = ndtr((high - height) / std) - ndtr((low - height) / std)
    of_clutter = np.exp(-low / _CLUTTER_HEIGHT) - np.exp(-high / _CLUTTER_HEIGHT)
    ratio = chance / of_clutter + _HIDDEN_TOP * np.where(top < height, np.exp(3 * np.minimum(top / (height + 1e-9), 1) - 1.5), 0.3)
    # What reaches out of view is a house far more often than a lorry.
    ratio = np.where(headroom < CUT_OFF, ratio, np.minimum(ratio, _CUT_OFF_RATIO))
    return np.where((height > 0) & np.isfinite(top), np.log(ratio), 0.0)


def seen_through(dictionary: Dictionary, hypotheses: Hypotheses, cloud: Cloud, base: Array, top: Array) -> Array:
    """The share of each outline's surface that rays crossed at body height. base: from the sensor's height."""
    kind = hypotheses.kind
    probes = (life.placed(dictionary.outlines.probes[kind], hypotheses.mean) - cloud.view.position).astype(np.complex64)
    distance = np.abs(probes)
    height = np.where(dictionary.height[kind] > 0, dictionary.height[kind], np.nan_to_num(top))
    low, high = ((base + share * height).astype(np.float32)[:, None] for share in BODY)
    return (cloud.view.reach(np.angle(probes), distance, low, high) > distance + cloud.link).mean(axis=1)


def crowding(dictionary: Dictionary, hypotheses: Hypotheses, cloud: Cloud) -> Array:
    """The share of a ring round each outline that other returns fill. Hedges and walls go on; objects end."""
    hull = dictionary.outlines.hull[hypotheses.kind]
    contour = np.hstack([hull[:, ::2], (hull + np.roll(hull, 1, axis=1))[:, ::4] / 2])
    grow = cloud.link * contour / np.abs(contour)
    ring = life.placed(np.hstack([contour + 2.2 * grow, contour + 3.5 * grow, contour + 5 * grow]), hypotheses.mean)
    cells, side = cloud.grid.cells((ring - cloud.view.position).astype(np.complex64)), cloud.grid.side
    return (cloud.index.take(np.add.outer([0, 1, side, side + 1], cells)).max(axis=0) >= 0).mean(axis=1)


def evidence(
    dictionary: Dictionary, hypotheses: Hypotheses, seen: Profiles, fitted: Fit, cloud: Cloud, noise: float, moving: Array
) -> Array:
    """moving: how surely each hypothesis's track moves, from 0 to 1. Hedges, walls and branches do not."""
    kind, solid = hypotheses.kind, dictionary.solid[hypotheses.kind]
    slots = seen.valid.sum(axis=1)
    resolved = np.minimum(slots / _ENOUGH_SLOTS, 1)
    # A tolerant class fits anything, so it earns less for fitting.
    tolerance = np.log(np.hypot(noise, dictionary.roughness[:-1]))
    misfit = (np.log1p(fitted.front**2 / 2) * seen.valid).sum(axis=1) / slots
    cover = np.minimum(seen.diameter / (2 * dictionary.radius[kind]), 1)
    open_sides = fitted.open_sides.sum(axis=1)
    local = seen.extremes * np.exp(-1j * hypotheses.mean[:, motion.HEADING, None])
    thickness = np.minimum(np.ptp(local.real, axis=1), np.ptp(local.imag, axis=1))
    one_face = solid * np.clip(1 - (thickness - 3 * noise) / (0.3 * dictionary.width[kind]), 0, 1)
    sees_top = cloud.has_ground & (seen.base + seen.top < -_GROUND_ERROR)
    size = (((hypotheses.mean[:, motion.LENGTH :] - 1) / dictionary.size_spread[kind]) ** 2).sum(axis=1)
    return (
        W["prior"]
        + W["height"] * height_evidence(dictionary, kind, seen.top, seen.headroom)
        + resolved * (W["contour"] + W["misfit"] * misfit + W["tolerance"] * (tolerance - tolerance.mean())[kind] + W["cover"] * cover)
        + W["outside"] * np.log1p(fitted.extremes**2 / 4).mean(axis=1)
        + W["open"] * open_sides
        + W["overshoot"] * np.log1p(fitted.sides**2 / 4).sum(axis=1)
        + W["through"] * solid * seen_through(dictionary, hypotheses, cloud, seen.base, seen.top)
        + W["moving"] * moving
        + W["crowding"] * (1 - moving) * np.where(solid, 1, W["nonsolid"]) * crowding(dictionary, hypotheses, cloud)
        + (1 - moving) * one_face * cover * (W["wall"] * (2 - open_sides) + W["no_roof"] * sees_top)
        + W["floating"] * np.maximum(seen.low - 0.5, 0) * np.where(solid, 1, W["nonsolid"])
        + W["sparse"] * cloud.has_ground * np.maximum(1 - seen.count / 40, 0) * ~solid
        + W["size"] * np.log1p(size / 6)
        + W["surprise"] * np.log1p(fitted.surprise / 8)
    )


W = dict(prior=-2.3, moving=1.5, sparse=-1.5, height=0.7, contour=1.5, misfit=-3, tolerance=-1, cover=3, outside=-2, open=0.7, overshoot=-0.7, through=-5, crowding=-9, wall=-2.5, no_roof=-3.5, floating=-2.2, nonsolid=0.5, size=-1, surprise=-1)
_ENOUGH_SLOTS = 12
