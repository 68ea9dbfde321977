"""How does it stand to its neighbours? Cars park in rows and queue."""

from __future__ import annotations

import numpy as np

from .....geometry import Array, which
from ....state import HEADING, IN_DOUBT, position
from ...context import Context
from .look import Look

_FULL_SIZES, _FARTHEST_SIZES = 2.2, 3.8  # In lengths ahead and in widths aside. Company fades between them.
_ROW_HEADING_STD = 0.2  # rad, the standard deviation of the headings in a row.


def company(context: Context, look: Look) -> Array:
    """From 0 to 1: it stands in a row with a named track.

    Cartons stand in rows too. So neighbours count only where a class's members vary, and its shape alone tells little.
    """
    belief, dictionary, fitted = context.belief, context.belief.dictionary, look.fitted
    varied = dictionary.varied[fitted.kind]
    if not varied.any():
        return np.zeros(len(fitted))
    named = which((context.odds > IN_DOUBT) & ~dictionary.walks[belief.hypotheses.kind[context.best]])
    kind, mean = belief.hypotheses.kind[context.best[named]], belief.hypotheses.mean[context.best[named]]
    offset = (fitted.position[:, None] + context.cloud.position - position(mean)) * np.exp(-1j * mean[:, HEADING])
    turn = np.sin(mean[:, HEADING] - fitted.pose[:, 2:3]) ** 2
    counts = (named != fitted.track[:, None]) * context.sureness(named)
    apart = np.hypot(offset.real / dictionary.length[kind], offset.imag / dictionary.width[kind])
    close = np.minimum((_FARTHEST_SIZES - apart) / (_FARTHEST_SIZES - _FULL_SIZES), 1)
    return varied * (counts * close * np.exp(turn / (-2 * _ROW_HEADING_STD**2))).max(axis=1, initial=0)
