"""From a file to a class: read it, turn it forward, scale it, and take its outline and its parts."""

from __future__ import annotations

import os
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from ..core import Shape
from ..core.geometry import Array, area_centroid, place
from ..files import InputError
from . import anchors, outlines, placing
from .anchors import Anchor
from .draft import Draft, DraftPart
from .formats import dxf, footprint, gazebo, images, markup, meshes, sdf, step, svg, table, urdf
from .formats.common import Drawing, Model, naming
from .options import ImportOptions, Say
from .slicing.layers import layers_of, shadow
from .slicing.parts import parts_from
from .slicing.surface import Surface

FORMATS = (
    "STL, OBJ, DAE, glTF, STEP, URDF, xacro, SDF, a Gazebo model's folder, DXF, SVG, CSV, an image (PNG, JPEG ...), "
    "or a Nav2 footprint or parameter file"
)
_APART = 0.02  # Of a model's extent. A narrower gap, as beside a wheel, parts no two things.
_LOOSE = 0.75  # The IoU of the parts and the model.
# A class that has a model is one product: all are built alike, and it is as rare as `indoor`'s trolley. Nothing in
# a model says which way it can roll.
PRODUCT = {
    "length_spread": 0.01,
    "width_spread": 0.01,
    "height_spread": 0.01,
    "members": "alike",
    "prior": 0.3,
    "motion": "free",
}


def import_class(source: str, options: ImportOptions, say: Say) -> Draft:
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
            draft = _from_drawing(content, anchors.from_frames({}), kind, options, tell)
        Shape(draft.outline)
    except (ValueError, shapely.errors.GEOSException) as error:
        raise InputError(f"{name}: {str(error).removeprefix(f'{Path(source)}: ')}") from None
    title = source if is_string else os.path.basename(os.path.abspath(source))
    return replace(
        draft, notes=[f"Imported from {title}.", *draft.notes], anchors=anchors.within_limit(draft.anchors, tell)
    )


def _read(path: Path, options: ImportOptions) -> Drawing | Model:
    kind = path.suffix.lower()
    if (file := gazebo.model_file(path)) != path:
        with naming(file):
            return _described(file, options)
    if kind in (".urdf", ".xacro", ".sdf", ".world", ".xml"):
        return _described(path, options)
    if kind in step.SUFFIXES:
        return step.step(path)
    if kind in meshes.READERS:
        return meshes.mesh(path)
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
    if not kind and not os.path.exists(path):
        raise ValueError("there is no such file or folder")
    raise ValueError(f"cannot import '{kind}'; give {FORMATS}")


def _described(path: Path, options: ImportOptions) -> Model:
    """The root element tells URDF from SDF, since xacro may give either."""
    root, remarks = markup.description(path, options)
    model = (urdf.urdf if root.tag == "robot" else sdf.sdf)(root, path, options)
    return replace(model, remarks=[*remarks, *model.remarks])


def _from_drawing(drawing: Drawing, points: dict[str, Anchor], kind: str, options: ImportOptions, say: Say) -> Draft:
    """points: in the frame of the drawing."""
    is_image, is_footprint = kind in images.SUFFIXES, kind in (".yaml", ".yml")
    if is_image and options.length is None:
        raise ValueError("an image has no units; give the object's --length in metres")
    forward = options.forward or (
        "right" if is_footprint else placing.assumed_front("up" if is_image or kind == ".svg" else "right", say)
    )
    chosen = outlines.choose(outlines.separate(drawing.rings), None if is_footprint else options.outline)
    outline = place(outlines.corners(chosen), 0, 0, -placing.FORWARD[forward])
    scale = placing.scale(np.ptp(outline, axis=0), drawing.unit, options, say, from_cad=kind == ".dxf")
    outline = outlines.simplified(outline * scale, options.tolerance, least=scale * is_image)
    keys = {"height": options.height} if options.height else {}
    points = anchors.moved(points, -placing.FORWARD[forward], scale)
    if is_footprint:
        return Draft(outline, keys=keys, notes=[_position(outline)], anchors=points)
    return Draft(Shape(outline).vertices, keys=keys, anchors=anchors.moved(points, shift=-area_centroid(outline)))


def _from_model(model: Model, options: ImportOptions, say: Say) -> Draft:
    triangles, points = placing.placed(model, options, say)
    if np.ptp(triangles[..., 2]) < placing.FLAT:
        say("it is flat, and gives an outline alone")
        return _from_flat(triangles, points, options, say)
    layers = _chosen(layers_of(Surface.of(triangles)), options.outline, say)
    whole = outlines.around(shapely.union_all([layer.region for layer in layers]))
    if options.length and options.outline:
        # `--length` is that of the thing that was chosen, not of all that the file holds.
        factor = options.length / (whole.bounds[2] - whole.bounds[0])
        layers, whole = _rescaled(layers, whole, factor, keep_heights=bool(options.height))
        points = anchors.moved(points, factor=factor)
    parts, overlap = parts_from(layers, options.tolerance)
    if overlap < _LOOSE:
        say("Warning: its parts follow it only loosely; look at them with `floreo dictionary show`")
    outline = outlines.simplified(outlines.corners(whole), options.tolerance)
    notes = [f"The parts fill the model's volume with an IoU of {overlap:.2f}.", _position(outline)]
    return Draft(outline, parts, PRODUCT, notes, points)


def _from_flat(triangles: Array, points: dict[str, Anchor], options: ImportOptions, say: Say) -> Draft:
    """triangles: placed already, so nothing is left to assume."""
    rings = [outlines.corners(piece) for piece in outlines.polygons_of(shadow(triangles))]
    return _from_drawing(Drawing(rings), points, ".dxf", replace(options, unit="m", forward="right"), say)


def _chosen(layers: list[DraftPart], choice: int | None, say: Say) -> list[DraftPart]:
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
    layers: list[DraftPart], whole: shapely.Polygon, factor: float, keep_heights: bool
) -> tuple[list[DraftPart], shapely.Polygon]:
    rise = 1.0 if keep_heights else factor

    def scaled(region: shapely.Geometry) -> shapely.Geometry:
        return shapely.transform(region, lambda points: points * factor)

    return [DraftPart(scaled(layer.region), layer.bottom * rise, layer.top * rise) for layer in layers], scaled(whole)


def _position(outline: Array) -> str:
    x, y = area_centroid(outline).round(3) + 0.0
    return f"The published position is the outline's centroid: x = {x:g} m, y = {y:g} m from the source's origin."
