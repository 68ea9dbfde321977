"""Did rays stop at the class's parts, and pass beside them?"""

from __future__ import annotations

import numpy as np

from .... import groups
from ....geometry import Array
from ....shapes.solid import MOSTLY_OPEN
from ..probes import BESIDE, WIDTHS, WITHIN, between
from .look import Look


def passage_terms(look: Look) -> dict[str, Array]:
    probes, solidity = look.probes, look.probes.prisms.solidity
    hit, through = probes.share(probes.hit[WITHIN]), probes.share(look.crossed * solidity[:, None])
    crossed = look.crossed.sum(axis=1)
    clear = (probes.passed & ~probes.hit & (probes.behind > 2 * probes.margin)) | probes.silent
    return {
        "through": np.sqrt(through / (hit + through + 0.1)),
        "missing": groups.maxima(solidity * crossed / (crossed + look.on_part.sum(axis=1) + 0.7), probes.first),
        "hidden": probes.share(probes.hidden[WITHIN]),
        "open_ends": probes.share(clear[BESIDE]),
        "hit": hit,
        **_open_part_terms(look),
    }


def _open_part_terms(look: Look) -> dict[str, Array]:
    """A mostly open part holds any returns, so it must show what it is by letting rays through between them."""
    probes, prisms, stopped = look.probes, look.probes.prisms, look.on_part
    is_open, passed = prisms.opacity < MOSTLY_OPEN, ((probes.passed | probes.silent) * probes.in_band)[WITHIN]
    # What is in it, such as two legs, is as wide from the side as from the front.
    right, left = look.frames.take(probes.candidate).to_sensor(probes.edges).T
    apparent = np.abs((left * np.conj(right)).imag) / (np.abs(left + right) / 2 + 1e-3)
    excess = (stopped @ WIDTHS) * apparent / prisms.width - prisms.opacity * ((stopped + passed) @ WIDTHS)
    return {
        "wrong_fill": probes.weighted(is_open * np.abs(excess)),
        "gaps": probes.weighted(is_open * (between(stopped) * passed).max(axis=1)),
    }
