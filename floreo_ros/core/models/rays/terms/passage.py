"""Did rays stop at the class's parts, and pass beside them?"""

from __future__ import annotations

import numpy as np

from .... import groups
from ....geometry import Array
from ....shapes.solid import MOSTLY_OPEN
from ..context import Context
from ..probes import BESIDE, WIDTHS, WITHIN, between
from .look import Look

_NEAR_EDGE = 3  # Probes.
_SIDE_ON = 0.6  # Of a walker's width: the least that they show of themselves from any side.


def passage_terms(context: Context, look: Look) -> dict[str, Array]:
    probes, solidity = look.probes, look.probes.parts.prisms.solidity
    hit, through = probes.share(probes.hit[WITHIN]), probes.share(look.crossed * solidity[:, None])
    clear = (probes.passed & ~probes.hit & (probes.behind > 2 * probes.margin)) | probes.silent
    open_ends = probes.share(clear[BESIDE])
    return {
        "through": np.sqrt(through / (hit + through + 0.1)),
        "hidden": look.hidden,
        "open_ends": open_ends,
        "slim": 0 * hit if context.cloud.planar else open_ends * _slim(context, look),
        "framed": _framed(look, clear) if context.cloud.planar else 0 * hit,
        "hit": hit,
        **_open_part_terms(look),
    }


def _slim(context: Context, look: Look) -> Array:
    """From 0 to 1: it is in plain view, and narrower than any walker. Their tolerance would let a post pass for one."""
    half_size, walks = look.fitted.half_size, context.belief.dictionary.walks[look.fitted.kind]
    least = 2 * _SIDE_ON * np.minimum(half_size.real, half_size.imag)
    return walks * look.resolved * (1 - look.hidden) * np.maximum(1 - look.whole_extent[0] / least, 0)


def _framed(look: Look, clear: Array) -> Array:
    """From 0 to 1: on both sides, rays stop just within its outline and pass just outside. That measures its width."""
    probes, count = look.probes, len(look.fitted)
    aside = (look.edges * np.conj(look.frames.position[probes.parts.candidate, None])).imag
    right, left = (
        groups.best(probes.parts.candidate, -aside[:, 0], count),
        groups.best(probes.parts.candidate, aside[:, 1], count),
    )
    hit, passed = probes.hit[WITHIN], clear[BESIDE]
    stopped = hit[right, :_NEAR_EDGE].sum(axis=1) * hit[left, -_NEAR_EDGE:].sum(axis=1) / _NEAR_EDGE**2
    return stopped * passed[right, :2].sum(axis=1) * passed[left, 2:].sum(axis=1) / 4


def _open_part_terms(look: Look) -> dict[str, Array]:
    """A mostly open part holds any returns, so it must show what it is by letting rays through between them."""
    probes, prisms, stopped = look.probes, look.probes.parts.prisms, look.on_part
    is_open, passed = prisms.opacity < MOSTLY_OPEN, ((probes.passed | probes.silent) * probes.in_band)[WITHIN]
    # What is in it, such as two legs, is as wide from the side as from the front.
    right, left = look.edges.T
    apparent = np.abs((left * np.conj(right)).imag) / (np.abs(left + right) / 2 + 1e-3)
    excess = (stopped @ WIDTHS) * apparent / prisms.width - prisms.opacity * ((stopped + passed) @ WIDTHS)
    return {
        "wrong_fill": probes.weighted(is_open * np.abs(excess)),
        "gaps": probes.weighted(is_open * (between(stopped) * passed).max(axis=1)),
    }
