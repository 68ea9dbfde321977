"""The fitted numbers of the ray model. `python -m benchmarks.weights` writes their file."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

import numpy as np

from ...geometry import Array

WEIGHTS_FILE = Path(__file__).with_name("weights.json")


@dataclass(frozen=True, eq=False)
class Weighting:
    """values: one for each name. For terms there are as many more, for what a planar scan adds."""

    names: tuple[str, ...]
    values: Array

    @classmethod
    def of_pairs(cls, pairs: Mapping[str, Sequence[float]]) -> Weighting:
        """pairs: each name's weight in three dimensions, and in a plane."""
        spatial, planar = np.array(list(pairs.values())).T
        return cls(tuple(pairs), np.append(spatial, planar - spatial))

    def design(self, named: Mapping[str, Array]) -> Array:
        """(n, names): the numbers that are weighed."""
        return np.array([named[name] for name in self.names], dtype=np.float32).T


@dataclass(frozen=True, eq=False)
class Weights:
    bias: float
    terms: Weighting  # Of the evidence. The first is the constant one, whose sum counts the looks.
    walkers: Weighting  # What a class that walks adds to some of those. Limbs fit no fixed outline.
    cues: Weighting  # Of a search's promise.

    @cached_property
    def of_walkers(self) -> Array:
        """Which values of `terms` those of `walkers` add to."""
        spatial = np.array([self.terms.names.index(name) for name in self.walkers.names])
        return np.append(spatial, spatial + len(self.terms.names))


@cache
def fitted_weights() -> Weights:
    stored = json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))
    cues = Weighting(tuple(stored["cues"]), np.array(list(stored["cues"].values())))
    return Weights(stored["bias"], Weighting.of_pairs(stored["terms"]), Weighting.of_pairs(stored["walkers"]), cues)
