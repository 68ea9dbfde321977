"""A dictionary as a picture: each class from above and from the side, all at one scale."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from ..core.geometry import Array, area_centroid, signed_area
from ..core.settings import ClassSettings, Config
from ..core.shapes.parts import Part, height_of, parts_of
from ..core.shapes.shape import Shape
from ..files import InputError, mark, replacing
from ..messages.markers import colour
from .sight import Plane, plane_of, seen_parts

_INCHES = 10.0  # The page's width.
# Shares of the page's width: between classes, a title's height, one of its letters, and the margin of a view.
_GAP, _TITLE, _LETTER, _MARGIN = 0.03, 0.034, 0.0068, 0.01
_LINE_COLOURS = ("red", "blue", "darkorange", "darkviolet")  # Of planar scanners, in turn.
_HEADROOM = 1.5  # A scanner's line is drawn up to this many times the tallest class's height.
_ANCHOR_REACH = 3.0  # In radii of the class. A drawing's origin may lie a sheet away.
_HATCH = "////"
_OUTLINE: dict[str, Any] = {"fill": False, "edgecolor": "grey", "linewidth": 0.7, "linestyle": ":"}


@dataclass(frozen=True, eq=False)
class _Card:
    """One class's place on the page. side_height: m that its side view takes; zero for none."""

    entry: ClassSettings
    parts: Sequence[Part]
    side_height: float
    colour: tuple[float, float, float]

    @cached_property
    def shape(self) -> Shape:
        return Shape(np.reshape(self.entry.vertices, (-1, 2)))

    @cached_property
    def corners(self) -> Array:
        body = np.vstack([self.shape.vertices, *(part.vertices for part in self.parts)])
        return np.vstack([body, *(pose[:2] for pose in self.anchors.values())])

    @cached_property
    def anchors(self) -> dict[str, Array]:
        """x, y and yaw from the centroid, of those that are near enough to draw."""
        poses = np.reshape([(anchor.x, anchor.y, anchor.yaw) for anchor in self.entry.anchors], (-1, 3))
        poses[:, :2] -= area_centroid(np.reshape(self.entry.vertices, (-1, 2)))
        return {
            anchor.name: pose
            for anchor, pose in zip(self.entry.anchors, poses, strict=True)
            if np.hypot(*pose[:2]) <= _ANCHOR_REACH * self.shape.radius
        }

    @cached_property
    def size(self) -> Array:
        """(2,): of the view from above. Parts may reach past the outline."""
        return np.ptp(self.corners, axis=0)

    @property
    def title(self) -> str:
        sizes = [self.shape.length, self.shape.width, height_of(self.entry)]
        any_height = ", any height" if self.side_height and not height_of(self.entry) else ""
        return f"{self.entry.name}\n{' × '.join(f'{size:.3g}' for size in sizes if size)} m{any_height}"

    def room(self, page: float) -> float:
        """The width that it takes on a page so wide."""
        return max(self.size[0], page * min(_LETTER * max(map(len, self.title.split("\n"))), 1.0))


def draw_dictionary(config: Config, path: Path) -> None:
    """In rows, front to the right. Side views need at least one class with a height."""
    from matplotlib.figure import Figure

    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: the picture must end in .png, .svg or .pdf")
    tallest = max(map(height_of, config.dictionary))
    planes = [plane for sensor in config.sensors if (plane := plane_of(config, sensor))] if tallest else []
    lines = {plane: _LINE_COLOURS[number % len(_LINE_COLOURS)] for number, plane in enumerate(planes)}
    drawn = {plane: line for plane, line in lines.items() if plane.height <= _HEADROOM * tallest}
    cards = _cards(config.dictionary, max((plane.height for plane in drawn), default=0.0))
    figure = Figure()
    axes = figure.add_axes((0, 0, 1, 1))
    figure.set_size_inches(_INCHES, _INCHES * _draw_page(axes, cards, drawn))
    views = "Each class from above, and under that from its right" if tallest else "Each class from above"
    axes.set_xlabel(f"{views}, in metres. The front is to the right.")
    _add_legend(axes, cards, lines, drawn)
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(
            draft,
            format=path.suffix.lower()[1:],
            dpi=110,
            bbox_inches="tight",
            metadata={"Creator": mark("dictionary-show")},
        )


def _cards(classes: Sequence[ClassSettings], highest_line: float) -> list[_Card]:
    """The widest first, so that rows are even. A class of any height is drawn as high as the lowest of the others."""
    names, heights = [entry.name for entry in classes], [height_of(entry) for entry in classes]
    any_height = max(min(filter(None, heights), default=0.0), _HEADROOM * highest_line)
    cards = []
    for entry, height in zip(classes, heights, strict=True):
        parts = parts_of(entry) if height else [replace(part, top=any_height) for part in parts_of(entry)]
        cards.append(_Card(entry, parts, max(height or any_height, highest_line), colour(entry.name, names)))
    return sorted(cards, key=lambda card: -card.size[1])


def _page_width(cards: Sequence[_Card]) -> float:
    """m. It makes the page about as high as wide."""
    lengths = np.array([card.size[0] for card in cards])
    depths = np.array([card.size[1] + card.side_height for card in cards])
    return float(max((2.2 if len(cards) > 2 else 1.25) * lengths.max(), 1.9 * np.sqrt(lengths @ depths), depths.max()))


def _rows(cards: Sequence[_Card], page: float) -> Iterator[list[tuple[float, _Card]]]:
    """Each row's cards, with the x of their left edges."""
    row: list[tuple[float, _Card]] = []
    x = 0.0
    for card in cards:
        if row and x + card.room(page) > page:
            yield row
            row, x = [], 0.0
        row.append((x, card))
        x += card.room(page) + _GAP * page
    yield row


def _draw_page(axes: Any, cards: Sequence[_Card], lines: dict[Plane, str]) -> float:
    """Returns the ratio of its height to its width."""
    page, top = _page_width(cards), 0.0
    for row in _rows(cards, page):
        top = _draw_row(axes, row, top, page, lines)
    axes.set(xlim=(-_GAP * page, page * (1 + _GAP)), ylim=(top, _MARGIN * page), aspect="equal", yticks=[])
    return (_MARGIN - top / page) / (1 + 2 * _GAP)


def _draw_row(axes: Any, row: Sequence[tuple[float, _Card]], top: float, page: float, lines: dict[Plane, str]) -> float:
    """Returns where the next row starts."""
    margin, under_titles = _MARGIN * page, top - _TITLE * page
    floor = under_titles - max(card.size[1] + card.side_height for _, card in row) - 2 * margin
    for x, card in row:
        axes.text(x, under_titles + margin / 3, card.title, fontsize=8, va="bottom", parse_math=False)
        centre = np.array([x - card.corners[:, 0].min(), under_titles - card.corners[:, 1].max()])
        _draw_from_above(axes, card, centre, lines)
        if card.side_height:
            _draw_from_the_side(axes, card, np.array([centre[0], floor]))
            span = x - margin, x + card.size[0] + margin
            axes.hlines(floor, *span, color="black", linewidth=1.2)
            for plane, line in lines.items():
                axes.hlines(floor + plane.height, *span, color=line, linewidth=1.0, zorder=3)
    return floor - 2 * margin


def _draw_from_above(axes: Any, card: _Card, centre: Array, lines: dict[Plane, str]) -> None:
    """Small parts lie over large ones, so that legs show through a top. What a scanner meets has its line's colour."""
    for part in sorted(card.parts, key=lambda part: -signed_area(part.vertices)):
        axes.fill(*(part.vertices + centre).T, **_style(card.colour, part.opacity))
    if card.entry.parts:
        axes.fill(*(card.shape.vertices + centre).T, **_OUTLINE)
    for plane, line in lines.items():
        for part in seen_parts(card.entry, plane):
            axes.fill(*(part.vertices + centre).T, fill=False, edgecolor=line, linewidth=1.2)
    axes.plot(*centre, "k+", markersize=4)
    _draw_anchors(axes, card, centre)


def _draw_anchors(axes: Any, card: _Card, centre: Array) -> None:
    """A dot, and an arrow along the yaw. Anchors in one place share a label."""
    labels: dict[tuple[float, ...], list[str]] = {}
    for name, (x, y, yaw) in card.anchors.items():
        place = tuple(np.round(centre + (x, y), 3))
        labels.setdefault(place, []).append(name)
        tip = 14 * np.cos(yaw), 14 * np.sin(yaw)
        arrow = {"arrowstyle": "<-", "shrinkA": 0, "shrinkB": 0, "linewidth": 0.8}
        axes.annotate("", place, tip, textcoords="offset points", arrowprops=arrow)
    for place, names in labels.items():
        axes.plot(*place, "ko", markersize=3)
        text = ", ".join(names[:3]) + " ..." * (len(names) > 3)
        axes.annotate(text, place, (3, 4), textcoords="offset points", fontsize=7, parse_math=False)


def _draw_from_the_side(axes: Any, card: _Card, foot: Array) -> None:
    """Seen from the right, far parts first. foot: where the centroid stands on the floor."""
    for part in sorted(card.parts, key=lambda part: -part.vertices[:, 1].min()):
        back, front = part.vertices[:, 0].min(), part.vertices[:, 0].max()
        corners = np.array([(back, part.bottom), (front, part.bottom), (front, part.top), (back, part.top)])
        edge = "-" if height_of(card.entry) else "--"
        axes.fill(*(corners + foot).T, linestyle=edge, **_style(card.colour, part.opacity))


def _style(face: tuple[float, float, float], opacity: float) -> dict[str, Any]:
    hatch = _HATCH if 0 < opacity < 1 else None
    return {"facecolor": (*face, opacity), "edgecolor": "black", "linewidth": 0.6, "hatch": hatch}


def _add_legend(axes: Any, cards: Sequence[_Card], lines: dict[Plane, str], drawn: dict[Plane, str]) -> None:
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    keys: list[Any] = []
    if any(0 < part.opacity < 1 for card in cards for part in card.parts):
        keys.append(Patch(label="half-open", **_style((0.7, 0.7, 0.7), 0.5)))
    if any(card.entry.parts for card in cards):
        keys.append(Patch(label="published outline", **_OUTLINE))
    for plane, line in lines.items():
        notes = " (assumed)" * plane.assumed + (", and what it meets" if plane in drawn else ", far above the classes")
        keys.append(Line2D([], [], color=line, label=f"scanner '{plane.sensor}' at {plane.height:g} m{notes}"))
    if keys:
        legend = axes.legend(handles=keys, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, fontsize=8, frameon=False)
        for text in legend.get_texts():
            text.set_parse_math(False)
