"""The command that fits the weights, on a short lesson."""

import importlib

import numpy as np
from helpers import ROOT

from floreo_ros.core.models.rays.scoring.terms import TERMS
from floreo_ros.core.models.rays.scoring.weights import FAMILIES


def test_a_lesson_gives_right_and_wrong_examples_that_its_terms_tell_apart(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    cases, examples, weights = (
        importlib.import_module(f"benchmarks.{name}") for name in ("cases", "examples", "weights")
    )
    found, searches = examples.collect(cases.random_warehouse("laser", 0, 1.0), weights.START)
    rigid = found.take(np.isin(found.family, [FAMILIES.index("planar_parts"), FAMILIES.index("planar_plain")]))
    misfit = rigid.terms[:, TERMS.index("misfit")]
    assert np.median(misfit[rigid.right]) < np.median(misfit[~rigid.right]) and 0 < searches.found.mean() < 0.5
