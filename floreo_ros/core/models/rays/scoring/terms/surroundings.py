"""Is it more wall? Scenery goes on past any outline, and does not move."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ..... import groups
from .....fast import clip
from .....geometry import Array
from .....groups import NONE
from .....sensing.scenery import IS_SCENERY
from ....state import MOVING_ODDS, velocity
from ...context import Context
from ...registration.probes import BESIDE, WITHIN
from .company import company
from .look import Look

_COMPANY_WEIGHT = 0.85
_WALKING_SPEEDS = (0.3, 0.9, 1.9, 3.0)  # m/s. People walk at between the middle two.
_UNSTEADY_STANDING = 0.1  # Of `standing`, where motion cannot be told.
_HEAD_SHARE = 0.2  # Of a walker's height, with the shoulders.
_LONG_TRAVEL = 4.0  # In the units of `Tracks.moved`. What has come twice so far is no scenery, also while it stands.


def surroundings(context: Context, look: Look) -> Array:
    """How far it runs on into other objects: in its segments, in another track, round it, and along the rays.

    What has long stood beside an object that moves is plainly something else, and does not count against it.
    A row of its like speaks for it.
    """
    fitted, ring, probes, moving = look.fitted, look.ring, look.probes, _moves(context, look)
    settled = np.minimum(context.cloud.history.stood / IS_SCENERY, 1)
    crowding = (context.fragment[ring.column] != NONE) * (1 - moving[ring.candidate] * settled[ring.column])
    perimeter = 4 * (fitted.half_size.real + fitted.half_size.imag) / context.cloud.grid.size_at(look.centres.distance)
    crowd = np.sqrt(np.bincount(ring.candidate, crowding, len(fitted)) / (perimeter + 12))
    clear = (probes.passed & ~probes.hit & (probes.behind > 2 * probes.margin)) | probes.silent
    hemmed = (1 - probes.share(clear[BESIDE]) + probes.share(probes.hidden[WITHIN])) / 2
    runs_on = _attached(context, look, moving, settled) + _taken(context, look) + crowd + hemmed
    return runs_on - _COMPANY_WEIGHT * company(context, look)


def standing(context: Context, look: Look) -> Array:
    """One where it is known never to have moved, zero where it has, and less for a walker at a walking pace.

    Up to two for a walker whose head was never seen. Where the odometry is absent or wrong, little is known.
    """
    belief, fitted = context.belief, look.fitted
    # To a laser, the edge of a shadow that slides along a wall keeps that pace too.
    goes = ~belief.tracks.resting & belief.tracks.is_changing & (not context.cloud.planar)
    pace = np.interp(np.abs(velocity(belief.hypotheses.mean[context.leader])) * goes, _WALKING_SPEEDS, (0, 1, 1, 0))
    paced = belief.dictionary.walks[fitted.kind] * groups.lookup(pace, fitted.track, 0)
    steadiness = context.cloud.history.steadiness
    stands = steadiness - _moves(context, look) + _UNSTEADY_STANDING * (1 - steadiness)
    return stands * (1 + _headless(context, look)) - steadiness * paced


def _headless(context: Context, look: Look) -> Array:
    """From 0 to 1: it is taken for a walker, and has never been seen up to the head. A pillar looks the same."""
    kind, seen = (
        look.fitted.kind,
        np.maximum(look.top, groups.lookup(context.belief.tracks.height, look.fitted.track, 0)),
    )
    unseen = clip((1 - seen / context.solids.top[kind]) / _HEAD_SHARE, 0, 1)
    return unseen * (context.belief.dictionary.walks[kind] & ~look.top_in_view)


def _attached(context: Context, look: Look, moving: Array, settled: Array) -> Array:
    """The share of its segments that neither it nor any named track explains, and of what it abandons."""
    segment, own, nameless = context.cloud.segment, look.own, context.named_holder == NONE
    in_one = segment[own.column] != NONE
    candidate, touched, _ = groups.tally(own.candidate[in_one], segment[own.column[in_one]])
    size, scenery = (np.bincount(segment + 1, each)[touched + 1] for each in (nameless, nameless * settled))
    whole = np.bincount(candidate, size - moving[candidate] * scenery, len(look.fitted))
    left = np.maximum(whole - look.sum(nameless[own.column] & in_one), 0) + _abandoned(context, look)
    return left / (left + look.columns + 1e-3)


def _abandoned(context: Context, look: Look) -> Array:
    """The columns of its own track that it leaves out, as far as that is sure of its class.

    Otherwise two thirds of a van would pass for a car. A walker's columns may be a companion's, and do not count.
    """
    track, held = look.fitted.track, np.bincount(context.named_holder + 1, minlength=len(context.belief) + 1)
    kept = look.sum(context.named_holder[look.own.column] == track[look.own.candidate])
    return ~context.belief.dictionary.walks[look.fitted.kind] * (held[track + 1] - kept) * context.sureness(track)


def _taken(context: Context, look: Look) -> Array:
    """The root of the share of its columns that another track held, as far as that one is sure of its class."""
    holder = context.named_holder[look.own.column]
    sure = context.sureness(holder)
    return np.sqrt(look.sum(sure * (holder != look.fitted.track[look.own.candidate])) / np.maximum(look.columns, 1))


@lru_cache(maxsize=1)
def _moves(context: Context, look: Look) -> Array:
    """From 0 to 1: it stands where rays passed, or its track is known to move, or has come a fair way.

    Grass and a jolt of the odometry only seem to move for a moment.
    """
    history, tracks, column = context.cloud.history, context.belief.tracks, look.own.column
    arrived = 1.5 * look.sum(history.arrived[column]) / (look.sum(history.watched[column]) + 1.5)
    known = np.maximum(tracks.change / MOVING_ODDS * ~tracks.resting, tracks.moved / _LONG_TRAVEL - 1)
    return history.steadiness * clip(np.maximum(arrived, groups.lookup(known, look.fitted.track, 0)), 0, 1)
