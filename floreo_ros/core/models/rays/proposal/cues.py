"""Cheap signs that a search for a class at a seed would find something new.

Each compares the seed with the class: in size, in height, or by what its track is known to be.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ....geometry import Array
from ....shapes.parts import OVERSIZE
from ..context import Context
from .seeds import Seeds

MANY_RETURNS = 150


@dataclass(frozen=True, eq=False)
class Pairings:
    """Pairs of a seed and a class that could be searched."""

    seeds: Seeds
    kind: Array
    shown: Array  # The seed's length over the width of the narrowest box of the class that can hold it.
    partners: Array
    slot: Array  # Of `Belief.searches`.


def all_cues(context: Context, options: Pairings) -> dict[str, Array]:
    return {
        **_shape_cues(context, options),
        **_height_cues(context, options.seeds, options.kind),
        **_past_cues(context, options),
    }


def _shape_cues(context: Context, options: Pairings) -> dict[str, Array]:
    seeds, kind = options.seeds, options.kind
    solids = context.solids
    narrow, span = np.maximum(1 - options.shown, 0), np.minimum(seeds.length / (2 * solids.radius[kind]), 2)
    width = 2 * np.minimum(solids.half_size.real, solids.half_size.imag)[kind]
    return {
        "returns": np.log(np.minimum(seeds.count, MANY_RETURNS)),
        "narrow": narrow,
        "narrow_and_free": narrow * seeds.free,
        "free": seeds.free,
        "too_long": np.maximum(span - OVERSIZE, 0),
        "too_thick": np.clip(seeds.thickness / width - 1, 0, 1),
        "partners": options.partners,
        "lone_leg": solids.legs_only[kind] & (options.partners == 0),
    }


def _height_cues(context: Context, seeds: Seeds, kind: Array) -> dict[str, Array]:
    top, judged = context.solids.top[kind], ~context.solids.stretches[kind] & (not context.cloud.planar)
    bears = np.isfinite(context.solids.deck[kind])
    return {
        "too_low": judged * seeds.top_seen * np.maximum(1 - seeds.top / top, 0),
        "too_tall": judged * ~bears * np.maximum(seeds.top / top - 1, 0),
        "loaded": bears * (seeds.top > context.solids.roof[kind]),
        "aloft": judged * np.clip(seeds.low / top, 0, 1),
        "no_height": ~(judged & seeds.top_seen),
    }


def _past_cues(context: Context, options: Pairings) -> dict[str, Array]:
    named = context.sureness(options.seeds.track)
    walks = context.belief.dictionary.walks[options.kind]
    log_prior = context.belief.dictionary.log_prior[:-1]
    return {
        "prior": (log_prior - log_prior.max())[options.kind],
        "named": named * ~walks,
        "named_walker": named * walks,
    }
