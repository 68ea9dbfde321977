"""Does it stand in line with others of its width? Cars park in rows and queue, and loads are set down side by side."""

from __future__ import annotations

import numpy as np

from ....geometry import Array
from ...state import HEADING, position
from ..candidates import Candidates
from ..context import Context

_SURE = (1.0, 4.0)  # Log odds between which a neighbour comes to count. Two doubtful things do not bear each other out.
# In lengths ahead and in widths aside. A nearer one is the same thing, and company fades between the other two.
_APART, _NEAR, _FAR = 0.7, 2.2, 3.8
_ALIKE = 0.35  # The logarithm of the ratio of two classes' widths, up to which they share a row.
# Cartons stand in rows too. So company counts in full only for a class whose lengths spread so widely that its shape
# tells little, and hardly for one that is known to the centimetre.
_VARIED, _NEGLIGIBLE = 0.1, 0.05
_ASKEW = 0.2  # rad, the standard deviation of the headings in a row.


def company(context: Context, fitted: Candidates) -> Array:
    """From 0 to 1, by the best such neighbour among the named tracks."""
    belief, varied = context.belief, np.minimum(context.belief.dictionary.size_spread[fitted.kind, 0] / _VARIED, 1) ** 2
    if varied.max(initial=0) < _NEGLIGIBLE:
        return 0 * varied
    named = np.flatnonzero(context.odds > _SURE[0])
    named = named[~belief.dictionary.walks[belief.hypotheses.kind[context.best[named]]]]
    kind, mean = belief.hypotheses.kind[context.best[named]], belief.hypotheses.mean[context.best[named]]
    offset = (fitted.position[:, None] + context.cloud.position - position(mean)) * np.exp(-1j * mean[:, HEADING])
    apart = np.hypot(offset.real / belief.dictionary.length[kind], offset.imag / belief.dictionary.width[kind])
    alike = np.abs(np.log(belief.dictionary.width[kind] / belief.dictionary.width[fitted.kind, None])) < _ALIKE
    others = alike & ~belief.dictionary.walks[fitted.kind, None] & (named != fitted.track[:, None]) & (apart > _APART)
    near = np.minimum((_FAR - apart) / (_FAR - _NEAR), 1)
    parallel = np.exp(-((np.sin(mean[:, HEADING] - fitted.pose[:, 2:3]) / _ASKEW) ** 2) / 2)
    return varied * (others * near * parallel * np.interp(context.odds[named], _SURE, (0, 1))).max(axis=1, initial=0)
