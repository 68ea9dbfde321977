"""The closed paths that an SVG draws, in its own units."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np
import shapely
import svgelements

from ...core.geometry import Array, as_pairs
from ..outlines import corners, polygons_of
from . import svg_style
from .common import Drawing, any_text, local_name, parsing, xml_root

_MAX_BYTES, _MAX_ELEMENTS = 16 * 2**20, 50_000
_NAMESPACE = "{http://www.w3.org/2000/svg}"
_CURVE_SAMPLES = np.arange(1, 33) / 32
_NEARLY_CLOSED = 0.1  # Of a path's extent: an outline whose ends are no further apart was meant to be closed.
_SHAPES = {
    "path": svgelements.Path,
    "rect": svgelements.Rect,
    "circle": svgelements.Circle,
    "ellipse": svgelements.Ellipse,
    "polygon": svgelements.Polygon,
    "polyline": svgelements.Polyline,
}
_GEOMETRY = ("d", "points", "x", "y", "width", "height", "cx", "cy", "r", "rx", "ry")


@dataclass(frozen=True, eq=False)
class _Figure:
    ring: Array  # On the page.
    style: Mapping[str, str]


@dataclass(frozen=True)
class _Inherited:
    """What an element takes from those round it. size: of the viewport, which percentages refer to."""

    line: tuple[Element, ...] = ()
    style: Mapping[str, str] = field(default_factory=dict)
    matrix: svgelements.Matrix = field(default_factory=svgelements.Matrix)
    size: tuple[float, float] = (0.0, 0.0)

    def moved(self, transform: str) -> _Inherited:
        return replace(self, matrix=svgelements.Matrix(transform) * self.matrix) if transform else self

    def length(self, key: str, default: str = "0") -> float:
        whole = self.size[key in ("y", "height")]
        text = self.style.get(key, default).replace("auto", default)
        return float(svgelements.Length(text).value(ppi=96, relative_length=whole, font_size=16))


def svg(path: Path) -> Drawing:
    with parsing("SVG"):
        root = xml_root(any_text(path, _MAX_BYTES))
        if local_name(root) != "svg":
            raise ValueError("its root element is not <svg>")
        # One unit of the view box stays one unit, whatever size the page is printed at.
        box, page = _view_box(root.attrib), _Inherited(style=root.attrib)
        size = (box[2], box[3]) if box else (page.length("width"), page.length("height"))
        figures = list(_Painter(root).draw(root, _Inherited(size=size)))
    # A path with neither fill nor stroke, and a rectangle that fills the page, count only where there is nothing else.
    painted = [each for each in figures if any(svg_style.paints(each.style, kind) for kind in ("fill", "stroke"))]
    rings = [each.ring for each in painted if not _is_background(each.ring, size)]
    rings = rings or [each.ring for each in figures if not _is_background(each.ring, size) and not painted]
    # SVG's y runs down the page. Negating it gives the picture as it looks, not its mirror image.
    return Drawing([ring * (1, -1) for ring in rings or [each.ring for each in painted or figures]])


class _Painter:
    """Walks the elements that are drawn. Definitions, masks, symbols and the like are reached only by reference."""

    def __init__(self, root: Element) -> None:
        self._by_id = {node.get("id"): node for node in reversed(list(root.iter()))}
        self._sheet, self._count = svg_style.Sheet(root), count()

    def draw(self, node: Element, outer: _Inherited) -> Iterator[_Figure]:
        if node.tag.startswith("{") and not node.tag.startswith(_NAMESPACE):
            return
        context = self._enter(node, outer)
        if not svg_style.is_off(context.style):
            figures = list(self._content(node, context))
            for key in ("clip-path", "mask"):
                link = re.match(r"""url\(\s*["']?#([^"')\s]+)""", context.style.get(key, ""))
                if link and link[1] in self._by_id and figures:
                    figures = _clipped(figures, self._window(self._by_id[link[1]], context, figures))
            yield from figures

    def _enter(self, node: Element, outer: _Inherited) -> _Inherited:
        if next(self._count) > _MAX_ELEMENTS:
            raise ValueError(f"it draws more than {_MAX_ELEMENTS} elements")
        if node in outer.line:
            raise ValueError(f"the element '{node.get('id')}' refers to itself")
        line = (*outer.line, node)
        style = self._sheet.style(node, outer.style)
        return replace(outer, line=line, style=style).moved(style.get("transform", "").replace("none", ""))

    def _content(self, node: Element, context: _Inherited) -> Iterator[_Figure]:
        name = local_name(node)
        parent = local_name(context.line[-2]) if len(context.line) > 1 else None
        children = list(node) if name in ("svg", "g", "a") or (name, parent) == ("symbol", "use") else []
        if name in _SHAPES and not svg_style.is_hidden(context.style):
            yield from (_Figure(ring, context.style) for ring in _rings(name, context))
        elif name == "use":
            link = next((value.strip() for key, value in node.attrib.items() if key.endswith("href")), "")
            children = [self._by_id[link[1:]]] if link[1:] in self._by_id else []
            context = context.moved(f"translate({context.length('x')} {context.length('y')})")
        elif name == "switch":
            drawable = [child for child in node if local_name(child) in (*_SHAPES, "g", "a", "svg", "use", "switch")]
            children = [child for child in drawable if "requiredExtensions" not in child.attrib][:1]
        elif name in ("svg", "symbol") and parent:
            context = _viewport(context)
        for child in children:
            yield from self.draw(child, context)

    def _window(self, node: Element, user: _Inherited, figures: list[_Figure]) -> shapely.Geometry:
        """What a clip path or a mask lets through."""
        context = self._enter(node, replace(user, style={}))
        if "objectBoundingBox" in (node.get("clipPathUnits"), node.get("maskContentUnits")):
            points = _transformed(np.vstack([figure.ring for figure in figures]), ~user.matrix)
            (x, y), (width, height) = points.min(axis=0), np.ptp(points, axis=0)
            context = context.moved(f"translate({x} {y}) scale({width} {height})")
        is_mask, window = local_name(node) == "mask", shapely.Polygon()
        by_brightness = is_mask and context.style.get("mask-type") != "alpha"
        for figure in (figure for child in node for figure in self.draw(child, context)):
            if not is_mask or svg_style.paints(figure.style, "fill"):
                hides = by_brightness and svg_style.is_dark(figure.style)
                window = window.difference(_region(figure)) if hides else window.union(_region(figure))
        return window


def _viewport(context: _Inherited) -> _Inherited:
    """Within a nested <svg>, or a <symbol>. A <use> may give either its size."""
    user = context.line[-2].attrib if local_name(context.line[-2]) == "use" else {}
    sized = replace(context, style={**context.style, **{key: user[key] for key in ("width", "height") if key in user}})
    x, y, width, height = *map(sized.length, "xy"), sized.length("width", "100%"), sized.length("height", "100%")
    box = _view_box(context.style)
    if not box or not width or not height:
        return replace(context.moved(f"translate({x} {y})"), size=(width, height))
    fit = svgelements.Viewbox.viewbox_transform(x, y, width, height, *box, context.style.get("preserveAspectRatio"))
    return replace(context.moved(fit), size=(box[2], box[3]))


def _view_box(attributes: Mapping[str, str]) -> list[float]:
    box = [float(number) for number in re.split(r"[\s,]+", attributes.get("viewBox", "")) if number]
    return box if len(box) == 4 else []


def _rings(name: str, context: _Inherited) -> Iterator[Array]:
    if name == "rect" and not (context.length("width") > 0 and context.length("height") > 0):
        return
    values = {key: context.style[key] for key in _GEOMETRY if key in context.style}
    shape = svgelements.Path(values.get("d", "")) if name == "path" else _SHAPES[name](values)
    shape.render(ppi=96, width=context.size[0], height=context.size[1])
    for part in svgelements.Path(shape.segments(transformed=False)).as_subpaths():
        points: list[complex] = []
        for segment in part:
            curved = not isinstance(segment, svgelements.Linear | svgelements.Move)
            points += [complex(*point) for point in (segment.npoint(_CURVE_SAMPLES) if curved else [segment.end])]
        ring = as_pairs(np.array(points, dtype=complex))
        if len(ring) >= 3 and np.isfinite(ring).all():
            is_closed = abs(points[0] - points[-1]) <= _NEARLY_CLOSED * np.ptp(ring, axis=0).max()
            if is_closed or svg_style.paints(context.style, "fill"):
                yield _transformed(ring, context.matrix)


def _transformed(points: Array, matrix: svgelements.Matrix) -> Array:
    return points @ [[matrix.a, matrix.b], [matrix.c, matrix.d]] + (matrix.e, matrix.f)


def _region(figure: _Figure) -> shapely.Geometry:
    return shapely.union_all(polygons_of(shapely.make_valid(shapely.Polygon(figure.ring))))


def _clipped(figures: list[_Figure], window: shapely.Geometry) -> list[_Figure]:
    return [
        replace(figure, ring=corners(piece))
        for figure in figures
        for piece in polygons_of(_region(figure).intersection(window))
    ]


def _is_background(ring: Array, size: tuple[float, float]) -> bool:
    return len(ring) <= 9 and 0 < 0.9 * size[0] * size[1] <= shapely.Polygon(ring).area
