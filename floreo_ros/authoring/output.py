"""A class as a parameter file, and a dictionary as a picture."""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..config import Config, load_config, schema
from ..config.layers import Layer, presets, read_layer
from ..config.writer import parameter_file
from ..core import Shape
from ..files import InputError, replacing
from ..messages.markers import colour


def class_file(name: str, shape: Shape, keys: Mapping[str, object], add_to: str | None, notes: Sequence[str]) -> str:
    """A parameter file that layers over a preset. add_to: a preset or file whose classes stay in use too."""
    values: dict[str, Any] = {}
    classes = [name]
    if add_to is not None:
        given = read_layer(add_to).values  # A file that is meant to lie over a preset need not be whole.
        listed = given.get(schema.CLASS_NAMES) or [entry.name for entry in load_config(add_to).dictionary]
        classes = list(dict.fromkeys([*schema.checked(schema.CLASS_NAMES, listed), name]))
        if add_to not in presets():  # A file's keys are carried over, so that the output can take its place.
            stated = {key: value for key, value in given.items() if value is not None or schema.lists_parts_of(key)}
            values = {key: schema.checked(key, value) for key, value in stated.items()}
    vertices = (shape.vertices.round(max(3, 5 - int(np.log10(shape.radius) + 1))) + 0.0).ravel().tolist()
    own = {f"dictionary.{name}.{key}": value for key, value in {"vertices": vertices, **keys}.items()}
    load_config(Layer("--name", {schema.CLASS_NAMES: [name], **own}))
    # A class that is imported anew loses the parts of its old outline.
    kept = {key: value for key, value in values.items() if not _describes_parts(key, name, classes)}
    return parameter_file(kept | {schema.CLASS_NAMES: classes} | own, notes)


def _describes_parts(key: str, name: str, classes: Sequence[str]) -> bool:
    found = schema.part_key(key)
    of_a_part = found is not None and found.owner == name and schema.split(key)[1] not in classes
    return of_a_part or schema.lists_parts_of(key) == name


def draw_dictionary(config: Config, path: Path) -> None:
    """All classes at one scale, front to the right, in rows."""
    from matplotlib.figure import Figure

    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: the picture must end in .png, .svg or .pdf")
    names = [entry.name for entry in config.dictionary]
    shapes = [Shape(np.reshape(entry.vertices, (-1, 2))) for entry in config.dictionary]
    longest = max(shape.length for shape in shapes)
    width = max(
        1.25 * longest,
        1.9 * sum(shape.length * shape.width for shape in shapes) ** 0.5,
        2.2 * longest * (len(shapes) > 2),
    )
    gap, x, top, row_height = width / 22, 0.0, 0.0, 0.0
    figure = Figure(figsize=(12, 12))
    axes = figure.subplots()
    for name, shape in sorted(zip(names, shapes, strict=True), key=lambda pair: -pair[1].width):
        room = max(shape.length, width / 11)
        if x + room > width:
            x, top, row_height = 0.0, top - row_height - 1.2 * gap, 0.0
        shift = np.array([x - shape.vertices[:, 0].min(), top - shape.vertices[:, 1].max()])
        axes.fill(*(shape.vertices + shift).T, facecolor=colour(name, names), edgecolor="black", linewidth=0.7)
        axes.plot(*shift, "k+", markersize=4)
        axes.text(
            x,
            top + gap / 10,
            f"{name}\n{shape.length:.3g} × {shape.width:.3g} m",
            fontsize=8,
            va="bottom",
            parse_math=False,
        )
        x, row_height = x + room + gap / 2, max(row_height, shape.width)
    axes.set(
        aspect="equal",
        xlabel="metres; the front is to the right",
        xlim=(-gap / 2, width),
        ylim=(top - row_height - gap / 2, gap),
        yticks=[],
    )
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")
        figure.savefig(draft, format=path.suffix.lower()[1:], dpi=110, bbox_inches="tight")
