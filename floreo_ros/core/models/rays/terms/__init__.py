"""How much one scan speaks for a candidate against scenery: named terms that hold for any class.

Each is a number of about one. `weights.json` holds what each is worth, and docs/method.md lists them.
"""

from __future__ import annotations

import numpy as np

from ....geometry import Array
from ..context import Context
from .company import company_terms
from .heights import height_terms
from .likeness import likeness_terms
from .look import Look
from .passage import passage_terms
from .surface import surface_terms
from .surroundings import scenery_terms


def all_terms(context: Context, look: Look) -> dict[str, Array]:
    return {
        "look": np.ones(len(look.fitted)),
        **surface_terms(context, look),
        **likeness_terms(context, look),
        **passage_terms(context, look),
        **height_terms(context, look),
        **scenery_terms(context, look),
        **company_terms(context, look.fitted),
    }
