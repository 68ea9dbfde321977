"""The terms of the evidence for a candidate against scenery. They hold for any class.

Those of a look are averaged over the looks. Those of the patches are sums over places, from the memory.
`weights.json` holds what each is worth, and docs/method.md gives their equations.
"""

from __future__ import annotations

import numpy as np

from .....geometry import Array
from ...context import Context
from .heights import height
from .look import Look
from .surface import detail, fill, misfit, relief, size
from .surroundings import standing, surroundings

_OF_A_LOOK = (detail, misfit, relief, size, fill, height, surroundings, standing)
# The first of a look's numbers is one, so that its sum counts the looks.
LOOK_TERMS = ("look", *(term.__name__ for term in _OF_A_LOOK))
PATCH_TERMS = ("planes", "edges", "refuted", "askew")
TERMS = ("bias", *LOOK_TERMS, *PATCH_TERMS)


def look_terms(context: Context, look: Look) -> Array:
    """(candidates, LOOK_TERMS)."""
    return np.array([np.ones(len(look.fitted)), *(term(context, look) for term in _OF_A_LOOK)], dtype=np.float32).T
