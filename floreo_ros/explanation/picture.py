"""A finding as a picture: the class from above and as the sensor sees it, with its rays, and the words beneath."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.geometry import Array, as_complex, as_pairs
from ..core.inquiry import Finding
from ..core.models.rays.candidates import frames_of
from ..core.settings import ClassSettings
from ..core.shapes.parts import Part, height_of, parts_of
from ..files import mark, replacing
from .words import floor_returns, heights

_INCHES, _LINE_INCHES, _LETTERS = 12.0, 0.19, 135
_MARGIN = 1.6  # Radii of the class that the views reach, beside half a metre.
_RAYS = (("agree", "tab:green"), ("pass through", "tab:red"), ("are hidden", "darkgrey"))

View = Callable[[Array, Array], Array]  # From places (complex, from the sensor) and heights to (n, 2) on the page.


def draw(finding: Finding, entry: ClassSettings, place: complex, lines: Sequence[str], path: Path) -> None:
    from matplotlib.figure import Figure

    text = [row for line in lines for row in textwrap.wrap(line, _LETTERS, subsequent_indent="    ")]
    below = _LINE_INCHES * (len(text) + 1)
    figure: Any = Figure(figsize=(_INCHES, _INCHES / 2 + below), dpi=100, layout="constrained")
    views, words = figure.subfigures(2, 1, height_ratios=(_INCHES / 2, below))
    above, ahead = views.subplots(1, 2)
    parts, centre = _parts(finding, entry), complex(finding.candidate.position[0])
    reach = _MARGIN * max(float(np.abs(corners - centre).max()) for corners, _ in parts) + 0.5
    _from_above(above, finding, parts, reach, place)
    _from_sensor(ahead, finding, parts, reach, height_of(entry))
    views.legend(*above.get_legend_handles_labels(), loc="outside lower center", ncols=7, frameon=False, markerscale=2)
    words.text(0.01, 1, "\n".join(text), va="top", family="monospace", fontsize=10, parse_math=False)
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(draft, format="png", metadata={"Creator": mark("explain")})


def _parts(finding: Finding, entry: ClassSettings) -> list[tuple[Array, Part]]:
    """Each with its corners from the sensor."""
    frames = frames_of(finding.candidate)
    corners = [as_complex(part.vertices).astype(np.complex64) for part in parts_of(entry)]
    placed = [frames.take(np.zeros(len(each), dtype=int)).to_sensor(each) for each in corners]
    return list(zip(placed, parts_of(entry), strict=True))


def _from_above(axes: Any, finding: Finding, parts: list[tuple[Array, Part]], reach: float, place: complex) -> None:
    from matplotlib.collections import LineCollection

    origin, rays = finding.cloud.position, finding.cloud.image.rays
    for number, (corners, _) in enumerate(parts):
        label = None if number else "the class"
        axes.fill(*as_pairs(corners + origin).T, fc="lightsteelblue", ec="tab:blue", lw=0.5, label=label)
    for chosen, (name, colour) in zip(_sorted_rays(finding), _RAYS, strict=True):
        ends = rays.x[chosen] + 1j * rays.y[chosen] + origin
        segments = as_pairs(np.column_stack([np.full(len(ends), origin), ends]))
        axes.add_collection(LineCollection(list(segments), color=colour, lw=0.6, alpha=0.6, label=f"rays that {name}"))
    _returns(axes, finding, reach, lambda places, _: as_pairs(places + origin))
    axes.plot(place.real, place.imag, "+", color="darkviolet", ms=8, label="--at")
    x, y = (centre := finding.candidate.position[0] + origin).real, centre.imag
    axes.set(xlim=(x - reach, x + reach), ylim=(y - reach, y + reach), aspect="equal")
    axes.set(title="From above", xlabel="x, m", ylabel="y, m")


def _from_sensor(axes: Any, finding: Finding, parts: list[tuple[Array, Part]], reach: float, top: float) -> None:
    """A ray that passes or is hidden is marked where it crosses the class's centre."""
    centre, rays, height = complex(finding.candidate.position[0]), finding.cloud.image.rays, heights(finding)
    back, stretch, lift = (
        np.conj(centre) / max(abs(centre), 1e-6),
        finding.candidate.stretch[0],
        finding.candidate.lift[0],
    )

    def seen(places: Array, z: Array) -> Array:
        return np.column_stack([-(places * back).imag, z])

    for corners, part in parts:
        aside, band = seen(corners, corners.real)[:, 0], (part.bottom * stretch + lift, part.top * stretch + lift)
        axes.fill_between((aside.min(), aside.max()), *band, fc="lightsteelblue", ec="tab:blue", lw=0.3)
    _returns(axes, finding, reach, seen)
    eye = height[:1] if finding.cloud.planar else -finding.cloud.floor.plane[0]
    for number, (chosen, (_, colour)) in enumerate(zip(_sorted_rays(finding), _RAYS, strict=True)):
        way = np.minimum(abs(centre) / rays.distance[chosen], 1) if number == 1 else 1
        spots = seen((rays.x[chosen] + 1j * rays.y[chosen]) * way, eye + (height[chosen] - eye) * way)
        axes.plot(*spots.T, "x" if number == 1 else "o", color=colour, ms=4)
    axes.set(xlim=(-reach, reach), ylim=(-0.2, max(1.3 * (top or stretch), 2 * reach - 0.2)), aspect="equal")
    axes.set(title="From the sensor", xlabel="to the right, m", ylabel="above the floor, m")


def _sorted_rays(finding: Finding) -> list[Array]:
    faces = finding.faces
    return [faces.ray[among] for among in (faces.ended > 0, faces.passed > 0, faces.hidden)]


def _returns(axes: Any, finding: Finding, reach: float, view: View) -> None:
    rays, floor, height = finding.cloud.image.rays, floor_returns(finding), heights(finding)
    places = rays.x + 1j * rays.y
    near = np.abs(places - finding.candidate.position[0]) < 1.5 * reach
    for among, colour, label in ((near & floor, "tan", "taken for floor"), (near & ~floor, "black", "returns")):
        axes.plot(*view(places[among], height[among]).T, ".", color=colour, ms=2, label=label)
