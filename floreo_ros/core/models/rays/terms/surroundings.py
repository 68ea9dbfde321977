"""Is it more wall? Scenery goes on past any outline, and does not move."""

from __future__ import annotations

import numpy as np

from .... import groups
from ....geometry import Array
from ....groups import NONE
from ..context import Context
from .look import Look

_SURELY_MOVES = 3.0  # Log odds.
_FAIR_WAY = 4.0  # In the units of `Tracks.moved`. What has come twice so far is no scenery, also while it stands.


def scenery_terms(context: Context, look: Look) -> dict[str, Array]:
    fitted, ring = look.fitted, look.ring
    crowd = np.bincount(ring.candidate, context.piece[ring.column] != NONE, len(fitted))
    perimeter = 4 * (fitted.half_size.real + fitted.half_size.imag) / context.cloud.grid.size_at(fitted.distance)
    return {
        "spill": _spill(context, look),
        "crowd": np.sqrt(crowd / (perimeter + 12)),
        "moving": _moving(context, look),
    }


def _spill(context: Context, look: Look) -> Array:
    """The share of its pieces that a candidate leaves over. One that it only touches counts for little."""
    candidate, piece, columns = look.tally(context.piece)
    rest = (context.piece_size[piece] - columns) * np.minimum(4 * columns / look.columns[candidate], 1)
    spill = np.bincount(candidate, rest, len(look.fitted))
    return spill / (spill + look.columns + 1e-3)


def _moving(context: Context, look: Look) -> Array:
    """From 0 to 1: it stands where rays passed, or its track is known to move."""
    history, tracks, column = context.cloud.history, context.belief.tracks, look.own.column
    arrived = 1.5 * look.sum(history.arrived[column]) / (look.sum(history.watched[column]) + 1.5)
    known = np.maximum(tracks.change / _SURELY_MOVES * ~tracks.resting, tracks.moved / _FAIR_WAY - 1)
    return history.steadiness * np.clip(np.maximum(arrived, groups.lookup(known, look.fitted.track, 0)), 0, 1)
