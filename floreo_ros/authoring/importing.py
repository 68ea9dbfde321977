"""From a file to a class: read it, turn it forward, scale it, and take its outline and its parts."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import shapely

from ..core import Shape
from ..core.geometry import Array, area_centroid, place
from ..files import InputError
from . import outlines
from .draft import Draft, Prism
from .formats import dxf, footprint, images, meshes, svg, table, urdf
from .formats.common import UNITS, Drawing, Model, upright
from .slicing.layers import layers_of, shadow
from .slicing.parts import parts_from
from .slicing.surface import Surface

FORWARD = {"right": 0.0, "up": np.pi / 2, "left": np.pi, "down": -np.pi / 2}
FORMATS = "STL, OBJ, DAE, glTF, URDF, DXF, SVG, CSV, an image (PNG, JPEG ...), or a Nav2 footprint or parameter file"
_PLAUSIBLE = (0.05, 120.0)  # m. A thing of another size is hardly in the unit that was assumed.
_DOUBTFUL = 20.0  # m
_CLEARANCE = 0.3  # m. A model that starts no higher than this, or than its own height, hovers on purpose.
_APART = 0.02  # Of a model's extent. A narrower gap, as beside a wheel, parts no two things.
_LOOSE = 0.75  # The IoU of the parts and the model.
_FLAT = 0.002  # m. A model that is no higher is a drawing.
# A class that has a model is one product: all are built alike, and it is as rare as `indoor`'s trolley. Nothing in
# a model says which way it can roll.
_PRODUCT = {"length_spread": 0.01, "width_spread": 0.01, "prior": 0.3, "motion": "free"}

Say = Callable[[str], None]


@dataclass(frozen=True)
class Options:
    """What the user says of a file; the command line's options of these names."""

    length: float | None = None
    unit: str | None = None
    forward: str | None = None
    up: str | None = None
    height: float | None = None
    bottom: float | None = None
    tolerance: float | None = None
    outline: int | None = None
    layer: Sequence[str] = ()
    package_path: Sequence[Path] = ()
    collision: bool = False


def import_class(source: str, options: Options, say: Say) -> Draft:
    """source: a file, or a footprint's string. Each assumption that an option could settle is told to `say`."""
    is_string = source.lstrip().startswith("[") and not os.path.exists(source)
    name, kind = ("the footprint", ".yaml") if is_string else (source, Path(source).suffix.lower())

    def tell(text: str) -> None:
        say(f"{name}: {text}")

    try:
        content = footprint.from_string(source) if is_string else _read(Path(source), options)
        for remark in content.remarks:
            tell(remark)
        if isinstance(content, Model):
            draft = _from_model(content, options, tell)
        else:
            draft = _from_drawing(content, kind, options, tell)
        Shape(draft.outline)
    except (ValueError, shapely.errors.GEOSException) as error:
        raise InputError(f"{name}: {str(error).removeprefix(f'{Path(source)}: ')}") from None
    return replace(draft, notes=[f"Imported from {source if is_string else Path(source).name}.", *draft.notes])


def _read(path: Path, options: Options) -> Drawing | Model:
    kind = path.suffix.lower()
    if kind in meshes.READERS:
        return meshes.mesh(path)
    if kind in (".urdf", ".xacro", ".xml"):
        return urdf.urdf(path, options.package_path, options.collision)
    if kind in (".yaml", ".yml"):
        return footprint.from_file(path, options.outline)
    if kind == ".dxf":
        return dxf.dxf(path, options.layer)
    if kind == ".svg":
        return svg.svg(path)
    if kind in (".csv", ".tsv", ".txt"):
        return table.table(path)
    if kind in images.SUFFIXES:
        return images.silhouette(path)
    raise ValueError(f"cannot import '{kind}'; give {FORMATS}")


def _from_drawing(drawing: Drawing, kind: str, options: Options, say: Say) -> Draft:
    is_image, is_footprint = kind in images.SUFFIXES, kind in (".yaml", ".yml")
    if is_image and options.length is None:
        raise ValueError("an image has no units; give the object's --length in metres")
    forward = options.forward or (
        "right" if is_footprint else _front("up" if is_image or kind == ".svg" else "right", say)
    )
    chosen = outlines.choose(outlines.separate(drawing.rings), None if is_footprint else options.outline)
    outline = place(outlines.corners(chosen), 0, 0, -FORWARD[forward])
    scale = _scale(np.ptp(outline, axis=0), drawing.unit, options, say, from_cad=kind == ".dxf")
    outline = outlines.simplified(outline * scale, options.tolerance, least=scale * is_image)
    keys = {"height": options.height} if options.height else {}
    if is_footprint:
        return Draft(outline, keys=keys, notes=[_position(outline)])
    return Draft(Shape(outline).vertices, keys=keys)


def _from_model(model: Model, options: Options, say: Say) -> Draft:
    triangles = _placed(model, options, say)
    if np.ptp(triangles[..., 2]) < _FLAT:
        say("it is flat, and gives an outline alone")
        rings = [outlines.corners(piece) for piece in outlines.polygons_of(shadow(triangles))]
        return _from_drawing(Drawing(rings, 1.0), ".dxf", replace(options, unit="m", forward="right"), lambda _: None)
    layers = _chosen(layers_of(Surface.of(triangles)), options.outline, say)
    whole = outlines.around(shapely.union_all([layer.region for layer in layers]))
    if options.length and options.outline:
        layers, whole = _rescaled(layers, whole, options.length, keep_heights=bool(options.height))
    parts, overlap = parts_from(layers, options.tolerance)
    if overlap < _LOOSE:
        say("Warning: its parts follow it only loosely; look at them with `floreo dictionary show`")
    outline = outlines.simplified(outlines.corners(whole), options.tolerance)
    notes = [f"The parts fill the model's volume with an IoU of {overlap:.2f}.", _position(outline)]
    return Draft(outline, parts, _PRODUCT, notes)


def _placed(model: Model, options: Options, say: Say) -> Array:
    """The triangles in metres, with x forward, and z up from the floor."""
    up = options.up or model.up or "z"
    if options.up is None and (model.up is None or up != "z"):
        say(f"taking its {up} axis to point up{', as the file has it' * bool(model.up)}; --up says otherwise")
    triangles = upright(model.triangles, up)
    turn = -FORWARD[options.forward or _front("right", say)]
    triangles[..., :2] = place(triangles[..., :2].reshape(-1, 2), 0, 0, turn).reshape(-1, 3, 2)
    size = np.ptp(triangles.reshape(-1, 3), axis=0)
    if size[:2].min() <= 1e-9 * size.max():
        raise ValueError(f"has no area as seen down its {up} axis; --up chooses another")
    triangles *= _scale(size, model.unit, options, say, from_cad=True)
    z = triangles[..., 2]
    z += _bottom(float(z.min()), float(z.max()), options.bottom, say) - z.min()
    if options.height and np.ptp(z) >= _FLAT:
        z *= options.height / z.max()
    return triangles


def _front(forward: str, say: Say) -> str:
    say(f"taking the front to point {forward}{', along +x' * (forward == 'right')}; --forward says otherwise")
    return forward


def _scale(size: Array, stated: float | None, options: Options, say: Say, from_cad: bool) -> float:
    """Metres a unit. size: along each axis, in units. from_cad: millimetres are as usual as metres."""
    length, largest = float(size[0]), float(size.max() if from_cad else size[0])
    if options.length or options.unit:
        return options.length / length if options.length else UNITS[options.unit or "m"]
    unit = stated or (UNITS["mm"] if from_cad and largest > _PLAUSIBLE[1] else 1.0)
    name = next((name for name, metres in UNITS.items() if np.isclose(metres, unit)), f"{unit:g} m")
    if not _PLAUSIBLE[0] <= largest * unit <= _PLAUSIBLE[1]:
        raise ValueError(f"is {largest:.4g} units across, which are hardly {name}; give its --unit or --length")
    doubt = "Warning: " * (from_cad and largest * unit > _DOUBTFUL)
    if stated is None or stated != 1 or doubt:
        taken = {"m": "a metre", "mm": "a millimetre"}.get(name, name) + ", as the file has it" * bool(stated)
        size_then = f"which makes it {length * unit:.4g} m long"
        say(f"{doubt}taking one unit as {taken}, {size_then}; --unit or --length says otherwise")
    return unit


def _bottom(lowest: float, highest: float, given: float | None, say: Say) -> float:
    """How far above the floor a model starts. Its z = 0 is the floor, unless it reaches under that or flies."""
    if given is not None or abs(lowest) < _FLAT:
        return given or 0.0
    if 0 < lowest <= max(_CLEARANCE, highest - lowest):
        say(f"taking z = 0 as the floor, {lowest:.3g} m under its lowest point; --bottom 0 sets it down")
        return lowest
    say(f"taking its lowest point, at z = {lowest:.3g} m, as the floor; --bottom says otherwise")
    return 0.0


def _chosen(layers: list[Prism], choice: int | None, say: Say) -> list[Prism]:
    """The layers of all that the model holds, or of one of the things that stand apart in it."""
    whole = shapely.union_all([layer.region for layer in layers])
    if whole.area == 0:
        raise ValueError("its faces enclose nothing")
    things = outlines.polygons_of(outlines.filled(outlines.grown(whole, _APART / 2 * outlines.extent_of(whole))))
    if choice is None:
        if len(things) > 1:
            say(f"taking its {len(things)} separate pieces as one thing; --outline 1 keeps the largest alone")
        return layers
    thing = outlines.choose(things, choice)
    return [replace(layer, region=layer.region.intersection(thing)) for layer in layers]


def _rescaled(
    layers: list[Prism], whole: shapely.Polygon, length: float, keep_heights: bool
) -> tuple[list[Prism], shapely.Polygon]:
    """`--length` is that of the thing that was chosen, not of all that the file holds."""
    factor = length / (whole.bounds[2] - whole.bounds[0])
    rise = 1.0 if keep_heights else factor

    def scaled(region: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(region, lambda points: points * factor)

    return [Prism(scaled(layer.region), layer.bottom * rise, layer.top * rise) for layer in layers], scaled(whole)


def _position(outline: Array) -> str:
    x, y = area_centroid(outline).round(3) + 0.0
    return f"The published position is the outline's centroid: x = {x:g} m, y = {y:g} m from the source's origin."
