"""How much one scan speaks for a class at its fitted pose, against `unknown`: log likelihood ratios."""

from __future__ import annotations

import numpy as np
from scipy.special import ndtr

from .. import life
from ..dictionary import Dictionary
from ..geometry import Array
from ..tracks import Hypotheses
from .columns import Cloud
from .fit import Fit
from .profiles import BODY, Profiles

_CLUTTER_HEIGHT = 2.5  # m. The heights of things of no class fall off exponentially with this mean.
_GROUND_ERROR = 0.08  # m
_HIDDEN_TOP = 0.01  # The chance that something hides an object's top, or that its top gives no return.


def height_evidence(dictionary: Dictionary, kind: Array, top: Array, headroom: Array) -> Array:
    """The true top lies between the highest return and `headroom` above it. Zero where either height is unknown."""
    height = dictionary.height[kind]
    std = np.hypot(height * dictionary.height_spread[kind], _GROUND_ERROR)
    low, high = top - 0.03, top + headroom + 0.05
    chance = ndtr((high - height) / std) - ndtr((low - height) / std)
    of_clutter = np.exp(-low / _CLUTTER_HEIGHT) - np.exp(-high / _CLUTTER_HEIGHT)
    ratio = chance / of_clutter + _HIDDEN_TOP * np.where(top < height, np.exp(3 * np.minimum(top / (height + 1e-9), 1) - 1.5), 0.3)
    return np.where((height > 0) & np.isfinite(top), np.log(ratio), 0.0)


def seen_through(dictionary: Dictionary, hypotheses: Hypotheses, cloud: Cloud, base: Array, top: Array) -> Array:
    """The share of each outline's surface that rays crossed at body height. base: from the sensor's height."""
    kind = hypotheses.kind
    probes = (life.placed(dictionary.outlines.probes[kind], hypotheses.mean) - cloud.view.position).astype(np.complex64)
    distance = np.abs(probes)
    height = np.where(dictionary.height[kind] > 0, dictionary.height[kind], np.nan_to_num(top))
    low, high = ((base + share * height).astype(np.float32)[:, None] for share in BODY)
    return (cloud.view.reach(np.angle(probes), distance, low, high) > distance + cloud.grid.cell).mean(axis=1)


def crowding(dictionary: Dictionary, hypotheses: Hypotheses, cloud: Cloud) -> Array:
    """The share of a ring round each outline that other returns fill. Hedges and walls go on; objects end."""
    hull = dictionary.outlines.hull[hypotheses.kind]
    contour = np.hstack([hull[:, ::2], (hull + np.roll(hull, 1, axis=1))[:, ::4] / 2])
    grow = cloud.grid.cell * contour / np.abs(contour)
    ring = life.placed(np.hstack([contour + 2.2 * grow, contour + 3.5 * grow, contour + 5 * grow]), hypotheses.mean)
    return (cloud.labels.take(cloud.cells((ring - cloud.view.position).astype(np.complex64))) > 0).mean(axis=1)


def features(dictionary: Dictionary, hypotheses: Hypotheses, seen: Profiles, fitted: Fit, cloud: Cloud) -> dict[str, Array]:
    kind = hypotheses.kind
    slots = seen.valid.sum(axis=1)
    rough = (np.log1p(fitted.front**2 / 2) * seen.valid).sum(axis=1) / slots
    span = np.abs(seen.edges[:, 0] - seen.edges[:, 1])
    tops = np.where(seen.valid, seen.front_top, np.nan)
    return {
        "height": height_evidence(dictionary, kind, seen.top, seen.headroom),
        "rough": rough,
        "slots": np.minimum(slots / 12, 1),
        "outside": np.log1p(fitted.extremes**2 / 4).mean(axis=1),
        "sides": np.log1p(fitted.sides**2 / 4).sum(axis=1),
        "open": fitted.open_sides.sum(axis=1),
        "size": (((hypotheses.mean[:, -2:] - 1) / dictionary.size_spread[kind]) ** 2).sum(axis=1) / 2,
        "through": seen_through(dictionary, hypotheses, cloud, seen.base, seen.top),
        "crowd": crowding(dictionary, hypotheses, cloud),
        "surprise": np.log1p(fitted.surprise / 8),
        "cover": np.minimum(seen.diameter / (2 * dictionary.radius[kind]), 1),
        "low": np.maximum(seen.low - 0.5, 0),
        "depth": np.log(seen.columns / (1 + seen.diameter / cloud.grid.size_at(np.abs(seen.centre)) * 2)),
        "topvar": np.nanstd(tops, axis=1),
        "tall": np.nanmean(tops, axis=1) / np.maximum(np.minimum(seen.top, 2.3), .1),
        "span": span, "top": seen.top, "count": np.log(seen.count), "range": np.abs(seen.centre),
    }


DUMP = None


def evidence(dictionary: Dictionary, hypotheses: Hypotheses, seen: Profiles, fitted: Fit, cloud: Cloud) -> Array:
    f = features(dictionary, hypotheses, seen, fitted, cloud)
    if DUMP is not None:
        DUMP.append((hypotheses.kind, hypotheses.mean.copy(), hypotheses.track, f))
    solid = dictionary.solid[hypotheses.kind]
    return (
        f["height"] + f["slots"] * (2.0 - 4 * f["rough"]) - 3 * f["outside"] - f["sides"] + 0.5 * f["open"] - 0.4 * f["size"]
        - 6 * f["through"] * solid - 8 * f["crowd"] - f["surprise"] + 2 * (f["cover"] - 0.6) - 1.5 * f["low"]
    )
