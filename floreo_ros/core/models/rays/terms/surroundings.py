"""Is it more wall? Scenery goes on past any outline, and does not move."""

from __future__ import annotations

import numpy as np

from .... import groups
from ....geometry import Array
from ....groups import NONE
from ..context import Context
from .look import Look

_SURELY_MOVES = 3.0  # Log odds.
_TOUCHING = 4.0  # A group counts in full where it has one in so many of the candidate's columns.
_FAIR_WAY = 4.0  # In the units of `Tracks.moved`. What has come twice so far is no scenery, also while it stands.


def scenery_terms(context: Context, look: Look) -> dict[str, Array]:
    fitted, ring = look.fitted, look.ring
    crowd = np.bincount(ring.candidate, context.piece[ring.column] != NONE, len(fitted))
    perimeter = 4 * (fitted.half_size.real + fitted.half_size.imag) / context.cloud.grid.size_at(fitted.distance)
    return {
        "spill": _spill(context, look),
        "attached": _attached(context, look),
        "crowd": np.sqrt(crowd / (perimeter + 12)),
        "moving": _moving(context, look),
    }


def _spill(context: Context, look: Look) -> Array:
    """The share of its pieces that a candidate leaves over."""
    candidate, piece, columns = look.tally(context.piece)
    return _left_over(look, candidate, columns, context.piece_size[piece] - columns)


def _attached(context: Context, look: Look) -> Array:
    """The share of its segments that neither it nor any named track explains.

    A named track is a piece of its own, so it spills nothing even where it has taken half of something.
    """
    segment, own = context.cloud.segment, look.own
    nameless = (context.named_holder == NONE) & (segment != NONE)
    candidate, touched, columns = look.by_segment
    size = np.bincount(segment[nameless], minlength=int(segment.max(initial=0)) + 1)
    covered = np.bincount(own.candidate, nameless[own.column], len(look.fitted))
    return _left_over(look, candidate, columns, size[touched], covered)


def _left_over(look: Look, candidate: Array, columns: Array, rest: Array, covered: Array | float = 0.0) -> Array:
    """rest: of each group in which a candidate has so many columns. A group that it only touches counts for little."""
    share = np.minimum(_TOUCHING * columns / look.columns[candidate], 1)
    left = np.maximum(np.bincount(candidate, rest * share, len(look.fitted)) - covered, 0)
    return left / (left + look.columns + 1e-3)


def _moving(context: Context, look: Look) -> Array:
    """From 0 to 1: it stands where rays passed, or its track is known to move."""
    history, tracks, column = context.cloud.history, context.belief.tracks, look.own.column
    arrived = 1.5 * look.sum(history.arrived[column]) / (look.sum(history.watched[column]) + 1.5)
    known = np.maximum(tracks.change / _SURELY_MOVES * ~tracks.resting, tracks.moved / _FAIR_WAY - 1)
    return history.steadiness * np.clip(np.maximum(arrived, groups.lookup(known, look.fitted.track, 0)), 0, 1)
