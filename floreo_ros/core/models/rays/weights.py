"""The fitted numbers of the ray model. `python -m benchmarks.weights` writes their file."""

from __future__ import annotations

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from ...geometry import Array

WEIGHTS_FILE = Path(__file__).with_name("weights.json")


@dataclass(frozen=True, eq=False)
class Weights:
    bias: float
    names: tuple[str, ...]  # Of the terms of the evidence. The first is the constant one, whose sum counts the looks.
    values: Array  # One for each term; and then again, for what a planar scan adds to that.
    cues: dict[str, float]  # Of a search's promise.


@cache
def fitted_weights() -> Weights:
    stored = json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))
    spatial, planar = np.array(list(stored["terms"].values())).T
    return Weights(stored["bias"], tuple(stored["terms"]), np.append(spatial, planar - spatial), stored["cues"])
