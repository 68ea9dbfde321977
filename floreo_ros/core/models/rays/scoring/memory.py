"""What a hypothesis remembers of its looks. A look changes only the patches that it shows."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ....geometry import Array
from ....shapes.patches import PatchTables
from ....shapes.solid import ScanPlane
from .render import Rendering

ENDED, PASSED, RESIDUAL = range(3)  # Sums over the looks at a patch. A memory of patches is (3, slots).
_MOST_LOOKS = 6.0
DECISIVE_PATCHES = 3.0  # So many decide between two poses.


class PatchMemory(NamedTuple):
    tables: PatchTables  # That its slots refer to.
    looks: Array  # (3, slots)
    agrees: Array  # For each patch, from 0 to 1.
    terms: Array  # (PATCH_TERMS,)
    period: float  # The least turn on the spot that the patches do not rule out.


class ViewMemory(NamedTuple):
    """What the sensors that see a class alike have shown: all 3-D ones, or all scanners at one height."""

    patches: PatchMemory
    sums: Array  # Of the terms of its looks.
    support: float  # Its evidence is this
    refutation: float  # and this, which is not above zero.
    is_posts: bool  # To a laser, a walker who has never moved is two posts, however well they fit.


class Memory(NamedTuple):
    """heading: that of the patches' frame. It stays when the tracker turns a symmetric class round.

    credit: the log odds by which its evidence may dip before it loses its name.
    """

    heading: float
    views: dict[ScanPlane | None, ViewMemory]
    credit: float = 0.0

    def patches_of(self, plane: ScanPlane | None, tables: PatchTables) -> PatchMemory | None:
        """None where no such sensor has seen it, or the dictionary has changed since."""
        view = self.views.get(plane)
        return view.patches if view and view.patches.tables is tables else None

    @property
    def evidence(self) -> float:
        """Two views may have seen the same faces, so only the better one's support counts. Refutations add up."""
        views = self.views.values()
        return max(view.support for view in views) + sum(view.refutation for view in views)

    @property
    def is_posts(self) -> bool:
        return all(view.is_posts for view in self.views.values())

    @property
    def period(self) -> float:
        return max(view.patches.period for view in self.views.values())


def of_one_scan(outcomes: Rendering, candidates: int, slots: int) -> Array:
    """The memories of patches that one scan alone leaves."""
    memory = np.zeros((candidates, 3, slots), dtype=np.float32)
    flat, cell = memory.reshape(-1), outcomes.candidate * (3 * slots) + outcomes.slot
    flat[cell], flat[cell + PASSED * slots] = outcomes.ended, outcomes.passed
    flat[cell + RESIDUAL * slots] = outcomes.residual * outcomes.ended
    return memory


def remembered(past: Array, latest: Array) -> Array:
    """Old looks at a patch fade only as new ones at that patch come."""
    return past * (1 - (latest[:, ENDED] + latest[:, PASSED])[:, None] * (1 / _MOST_LOOKS)) + latest


def told_period(tables: PatchTables, kind: Array, agreed: Array) -> Array:
    """The least turn on the spot that the agreeing patches do not rule out: a quarter, a half or a whole one."""
    lost = agreed.sum(axis=1, keepdims=True) - np.einsum("nms,ns->nm", tables.keeps[kind, :3], agreed)
    quarter, half, three_quarters = (lost < DECISIVE_PATCHES).T
    return np.where(quarter | three_quarters, np.pi / 2, np.where(half, np.pi, 2 * np.pi))
