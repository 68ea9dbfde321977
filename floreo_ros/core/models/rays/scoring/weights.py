"""The fitted numbers of the ray model. `python -m benchmarks.weights` writes their file."""

from __future__ import annotations

import json
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ....geometry import Array
from ..context import Context
from .terms import TERMS

WEIGHTS_FILE = Path(__file__).with_name("weights.json")
_SORTS = ("parts", "plain", "varied", "walking")
FAMILIES = (*_SORTS, *(f"planar_{sort}" for sort in _SORTS))


@dataclass(frozen=True, eq=False)
class Weighting:
    """values: one for each name."""

    names: tuple[str, ...]
    values: Array

    def design(self, named: Mapping[str, Array]) -> Array:
        """(n, names): the numbers that are weighed."""
        return np.array([named[name] for name in self.names], dtype=np.float32).T


@dataclass(frozen=True, eq=False)
class Weights:
    evidence: Array  # (FAMILIES, TERMS)
    cues: Weighting  # Of a search's priority.

    @classmethod
    def of(cls, stored: Mapping[str, Mapping[str, float]]) -> Weights:
        """A term that a family does not name is worth nothing to it."""
        evidence = np.array([[stored[family].get(name, 0) for name in TERMS] for family in FAMILIES], dtype=np.float32)
        return cls(evidence, Weighting(tuple(stored["cues"]), np.array(list(stored["cues"].values()))))


def family_of(context: Context, kind: Array) -> Array:
    """The row of the weights for each class, under this scan's sensor."""
    dictionary = context.belief.dictionary
    sort = context.is_plain(kind) + 2 * dictionary.varied[kind] + 3 * dictionary.walks[kind]
    return sort + len(_SORTS) * context.cloud.planar


@cache
def fitted_weights() -> Weights:
    return Weights.of(json.loads(WEIGHTS_FILE.read_text(encoding="utf-8")))
