"""A Nav2 footprint: its string, or a parameter file that holds one or a `robot_radius`."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from ...config import reader
from ...core.geometry import Array
from .common import Drawing, any_text

_CIRCLE = np.exp(2j * np.pi * np.arange(32) / 32)
_EXAMPLE = "[[0.3, 0.2], [-0.3, 0.2], [-0.3, -0.2], [0.3, -0.2]]"


def from_string(text: str) -> Drawing:
    return Drawing([_polygon(text)], 1.0)


def from_file(path: Path, choice: int | None) -> Drawing:
    """choice: from 1, among footprints that differ."""
    text = any_text(path, reader.MAX_FILE_BYTES)
    document = reader.parse(text)
    if isinstance(document, list | str):
        return Drawing([_polygon(document)], 1.0)
    found = _footprints(reader.flatten(document) if document else {})
    if not found:
        raise ValueError("has no `footprint` and no `robot_radius`; give Nav2's parameter file")
    if (choice is None and len(found) > 1) or not 1 <= (1 if choice is None else choice) <= len(found):
        listed = "; ".join(f"{number}: {key}" for number, key in enumerate(found, start=1))
        raise ValueError(f"has {len(found)} different footprints; choose one with --outline ({listed})")
    key = list(found)[(choice or 1) - 1]
    return Drawing([found[key]], 1.0, [f"taking {key}, with no padding"])


def _footprints(keys: dict[str, Any]) -> dict[str, Array]:
    """The distinct ones, by key. As in Nav2, a radius counts only for want of a polygon."""
    for name, read in (("footprint", _polygon), ("robot_radius", _circle)):
        found: dict[str, Array] = {}
        for key, value in keys.items():
            if key.rpartition(".")[2] == name and value and re.sub(r"\s", "", str(value)) != "[]":
                try:
                    ring = read(value)
                except ValueError as error:
                    raise ValueError(f"{key}: {error}") from None
                if not any(shapely.Polygon(ring).equals(shapely.Polygon(other)) for other in found.values()):
                    found[key] = ring
        if found:
            return found
    return {}


def _polygon(value: Any) -> Array:
    """value: Nav2's string, or the same as a list."""
    try:
        ring = np.array(reader.parse(value.replace("\u2212", "-")) if isinstance(value, str) else value, dtype=float)
    except (ValueError, TypeError):
        ring = np.empty(0)
    if ring.ndim != 2 or ring.shape[1] != 2 or len(ring) < 3 or not np.isfinite(ring).all():
        raise ValueError(f"a footprint is three or more pairs of numbers, as in {_EXAMPLE}, not {str(value)[:80]!r}")
    if not shapely.LinearRing(ring).is_simple:
        raise ValueError("the footprint crosses itself; list the points in their order round it")
    return ring


def _circle(value: Any) -> Array:
    radius = float(value) if isinstance(value, str) and re.fullmatch(r"\+?[\d.]+([eE][-+]?\d)?", value.strip()) else 0
    if radius <= 0:
        raise ValueError(f"must be a positive number, not {str(value)[:60]!r}")
    return radius * np.column_stack([_CIRCLE.real, _CIRCLE.imag])
