"""A class that has been imported or learned, and is yet to be written."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import shapely

from ..core.geometry import Array
from .anchors import Anchor


@dataclass(frozen=True, eq=False)
class DraftPart:
    """A region that stands from `bottom` to `top`, in metres above the floor."""

    region: shapely.Geometry
    bottom: float
    top: float
    opacity: float = 1.0


@dataclass(frozen=True, eq=False)
class Draft:
    """outline: (n, 2), metres. parts: simple polygons in the same frame. keys: the class's other parameters.

    anchors: the source's origin and its named frames, in the same frame too.
    """

    outline: Array
    parts: Sequence[DraftPart] = ()
    keys: Mapping[str, object] = field(default_factory=dict)
    notes: Sequence[str] = ()
    anchors: Mapping[str, Anchor] = field(default_factory=dict)
