"""A finding as a picture: its two views, and the words beneath."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.settings import ClassSettings
from ..files import mark, replacing
from .inquiry import Finding
from .sketch import OUTCOMES, View, sketch

_INCHES, _LINE_INCHES, _LETTERS = 12.0, 0.19, 135
_RAYS = (("tab:green", "o"), ("tab:red", "x"), ("darkgrey", "o"))  # The colour and the marker of each outcome.


def draw(finding: Finding, entry: ClassSettings, place: complex, lines: Sequence[str], path: Path) -> None:
    from matplotlib.figure import Figure

    text = [row for line in lines for row in textwrap.wrap(line, _LETTERS, subsequent_indent="    ")]
    below = _LINE_INCHES * (len(text) + 1)
    figure: Any = Figure(figsize=(_INCHES, _INCHES / 2 + below), dpi=100, layout="constrained")
    views, words = figure.subfigures(2, 1, height_ratios=(_INCHES / 2, below))
    above, ahead = views.subplots(1, 2)
    for axes, view in zip((above, ahead), sketch(finding, entry), strict=True):
        _plot(axes, view)
    above.plot(place.real, place.imag, "+", color="darkviolet", ms=8, label="--at")
    above.set(title="From above", xlabel="x, m", ylabel="y, m")
    ahead.set(title="From the sensor", xlabel="to the right, m", ylabel="above the floor, m")
    views.legend(*above.get_legend_handles_labels(), loc="outside lower center", ncols=7, frameon=False, markerscale=2)
    words.text(0.01, 1, "\n".join(text), va="top", family="monospace", fontsize=10, parse_math=False)
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(draft, format="png", metadata={"Creator": mark("explain")})


def _plot(axes: Any, view: View) -> None:
    from matplotlib.collections import LineCollection

    for number, corners in enumerate(view.parts):
        axes.fill(*corners.T, fc="lightsteelblue", ec="tab:blue", lw=0.5, label=None if number else "the class")
    for ends, outcome, (colour, marker) in zip(view.rays, OUTCOMES, _RAYS, strict=True):
        if view.eye is None:
            axes.plot(*ends.T, marker, color=colour, ms=4, zorder=3)
        else:
            segments = [np.stack([view.eye, end]) for end in ends]
            axes.add_collection(LineCollection(segments, color=colour, lw=0.6, alpha=0.6, label=f"rays that {outcome}"))
    for points, colour, label in ((view.floor, "tan", "taken for floor"), (view.returns, "black", "returns")):
        axes.plot(*points.T, ".", color=colour, ms=2, label=label)
    axes.set(xlim=view.limits[:2], ylim=view.limits[2:], aspect="equal")
