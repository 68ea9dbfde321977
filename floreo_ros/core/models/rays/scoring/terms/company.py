"""How does it stand to its neighbours? Cars park in rows and queue, and no two take the same room."""

from __future__ import annotations

import numpy as np

from .....fast import clip
from .....geometry import Array, which
from ....state import HEADING, LENGTH, position
from ...context import SURE_ODDS, Context
from .look import Look

_NEIGHBOUR_ODDS = (
    1.0,
    SURE_ODDS,
)  # Log odds between which a neighbour comes to count: doubtful ones bear nobody out.
_FULL_SIZES, _FARTHEST_SIZES = 2.2, 3.8  # In lengths ahead and in widths aside. Company fades between them.
_MOST_LOG_WIDTH_RATIO = 0.25  # The logarithm of the ratio of two classes' widths, up to which they share a row.
_ROW_HEADING_STD = 0.2  # rad, the standard deviation of the headings in a row.
_FULL_OVERLAP_WIDTHS = 0.25  # Widths: outlines that reach so far into each other overlap in full.


def company(context: Context, look: Look) -> Array:
    """From 0 to 1: it stands in a row with a named track, and does not reach into it.

    Cartons stand in rows too. So neighbours count only where a class's members vary, and its shape alone tells little.
    """
    belief, dictionary, fitted = context.belief, context.belief.dictionary, look.fitted
    varied = dictionary.varied[fitted.kind]
    if not varied.any():
        return np.zeros(len(fitted))
    named = which((context.odds > _NEIGHBOUR_ODDS[0]) & ~dictionary.walks[belief.hypotheses.kind[context.best]])
    kind, mean = belief.hypotheses.kind[context.best[named]], belief.hypotheses.mean[context.best[named]]
    offset = (fitted.position[:, None] + context.cloud.position - position(mean)) * np.exp(-1j * mean[:, HEADING])
    turn = np.sin(mean[:, HEADING] - fitted.pose[:, 2:3]) ** 2
    counts = (named != fitted.track[:, None]) * np.interp(context.odds[named], _NEIGHBOUR_ODDS, (0, 1))
    sizes = dictionary.size[fitted.kind] * fitted.pose[:, 3:], dictionary.size[kind] * mean[:, LENGTH:]
    overlap = _overlap(offset, turn, *sizes)
    apart = np.hypot(offset.real / dictionary.length[kind], offset.imag / dictionary.width[kind])
    alike = np.abs(np.log(dictionary.width[kind] / dictionary.width[fitted.kind, None])) < _MOST_LOG_WIDTH_RATIO
    in_row = (
        alike
        * np.minimum((_FARTHEST_SIZES - apart) / (_FARTHEST_SIZES - _FULL_SIZES), 1)
        * np.exp(turn / (-2 * _ROW_HEADING_STD**2))
    )
    return varied * (counts * in_row * (1 - overlap)).max(axis=1, initial=0)


def _overlap(offset: Array, turn: Array, size: Array, others: Array) -> Array:
    """(candidates, neighbours). offset: in the neighbour's frame. turn: the squared sine of the angle between them."""
    length, width = size.T[:, :, None]
    ahead = (others[:, 0] + length + turn * (width - length)) / 2 - np.abs(offset.real)
    aside = (others[:, 1] + width + turn * (length - width)) / 2 - np.abs(offset.imag)
    return clip(np.minimum(ahead, aside) / (_FULL_OVERLAP_WIDTHS * width), 0, 1)
