"""Furniture from the meshes beside the recordings: imported as a user would, and met by rays."""

from __future__ import annotations

import tempfile
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import trimesh
from scipy.spatial import ConvexHull
from trimesh.ray.ray_pyembree import RayMeshIntersector

from floreo_ros.authoring.importing import import_class
from floreo_ros.authoring.options import ImportOptions
from floreo_ros.authoring.output import class_keys
from floreo_ros.config import load_config
from floreo_ros.core.geometry import Array, area_centroid
from floreo_ros.core.settings import ClassSettings

from .common import DATA

_SIDES, _HEIGHTS = (0.12, 2.4), (0.12, 2.3)  # m, of what counts as furniture.
_MOST_FACES = 30_000


@dataclass(frozen=True, eq=False)
class Mesh:
    """triangles: (n, 3, 3), m, standing on the floor."""

    triangles: Array

    def stretched(self, scales: Array) -> Mesh:
        return Mesh(self.triangles * scales)

    def about(self, outline: Array) -> Mesh:
        """With its origin at the outline's centroid, which is what a pose places."""
        return Mesh(self.triangles - np.append(area_centroid(outline), 0))

    @property
    def hull(self) -> Array:
        corners = self.triangles[..., :2].reshape(-1, 2)
        return corners[ConvexHull(corners).vertices]

    @cached_property
    def radius(self) -> float:
        return float(np.hypot(self.triangles[..., 0], self.triangles[..., 1]).max())

    def imported(self, name: str) -> tuple[dict[str, Any], ClassSettings]:
        """Its keys, to layer over `indoor`, and the class that they give."""
        with tempfile.TemporaryDirectory() as folder:
            self._whole.export(path := Path(folder) / "thing.stl")
            keys = class_keys(name, import_class(str(path), ImportOptions(unit="m", forward="right"), lambda _: None))
        return keys, load_config("indoor", keys | {"dictionary.classes": [name]}).dictionary[0]

    def meet(self, origin: Array, directions: Array) -> Array:
        """For rays (n, 3) from one point: the multiple of each at which it first meets the mesh, or inf."""
        face = self._tree.intersects_first(np.tile(origin, (len(directions), 1)), directions)
        normal = self._whole.face_normals[face]
        closing = np.einsum("ni,ni->n", normal, directions)
        way = np.einsum("ni,ni->n", normal, self.triangles[face, 0] - origin) / np.where(closing == 0, 1e-12, closing)
        return np.where((face >= 0) & (way > 0), way, np.inf)

    @cached_property
    def _whole(self) -> trimesh.Trimesh:
        return trimesh.Trimesh(**trimesh.triangles.to_kwargs(self.triangles), process=False)

    @cached_property
    def _tree(self) -> RayMeshIntersector:
        return RayMeshIntersector(self._whole)


@cache
def furniture() -> list[Mesh]:
    """Every mesh in the worlds' folders that is of a size to stand in a room."""
    found = []
    for path in sorted((DATA / "worlds").glob("*/models/*/meshes/*visual.DAE")):
        scene = trimesh.load_scene(path, skip_materials=True)
        triangles = scene.to_mesh().triangles * trimesh.units.unit_conversion(scene.units, "m")
        low, high = triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))
        *sides, height = high - low
        fits = _SIDES[0] < min(sides) and max(sides) < _SIDES[1] and _HEIGHTS[0] < height < _HEIGHTS[1]
        if fits and len(triangles) < _MOST_FACES:
            found.append(Mesh(triangles - np.append((low + high)[:2] / 2, low[2])))
    return found
