"""Things made of upright prisms. They are built apart from any dictionary, as real things are."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core.geometry import Array
from .trajectories import Path


@dataclass(frozen=True, eq=False)
class Prism:
    """outline: (n, 2) in the body's frame. fill: the share of rays that it stops. depth: how far in they get, m."""

    outline: Array
    bottom: float
    top: float
    fill: float = 1.0
    depth: float = 0.0
    stride: float = 0.0  # m. It swings this far forward and back while the body moves.


@dataclass(frozen=True, eq=False)
class Body:
    """A body with no label is scenery, and has no truth."""

    prisms: list[Prism]
    path: Path
    label: str | None = None

    @property
    def outline(self) -> Array:
        return self.prisms[0].outline


def box(length: float, width: float, corner: float = 0.0, x: float = 0.0) -> Array:
    """A rectangle with its corners cut."""
    a, b = length / 2, width / 2
    half = [(a, b - corner), (a - corner, b), (corner - a, b), (-a, b - corner)] if corner else [(a, b), (-a, b)]
    return np.vstack([half, -np.array(half)]) + (x, 0)


def oval(length: float, width: float, x: float = 0.0, y: float = 0.0) -> Array:
    angles = np.arange(10) * np.pi / 5
    return np.column_stack([length / 2 * np.cos(angles) + x, width / 2 * np.sin(angles) + y])


def car(path: Path, rng: np.random.Generator) -> Body:
    size = rng.normal()
    length, width, height = 4.3 + 0.35 * size, 1.78 + 0.07 * size + 0.04 * rng.normal(), rng.uniform(1.4, 1.65)
    cabin = box(0.55 * length, 0.85 * width, 0.2, x=-0.1 * length)
    prisms = [
        Prism(box(length, width, 0.25), 0.22, 0.62 * height, depth=0.03),
        Prism(cabin, 0.6 * height, height, 0.6, 0.1),
    ]
    return Body(prisms, path, "car")


def van(path: Path, rng: np.random.Generator) -> Body:
    length, width = rng.uniform(4.8, 5.8), rng.uniform(1.9, 2.05)
    hold = Prism(box(length - 0.9, width - 0.1, 0.1, x=-0.42), 1.1, rng.uniform(2.0, 2.45))
    return Body([Prism(box(length, width, 0.18), 0.25, 1.15, depth=0.03), hold], path, "van")


def truck(path: Path, rng: np.random.Generator) -> Body:
    length = rng.uniform(7, 9)
    cab, hold = box(1.8, 2.3, 0.15, x=length / 2 - 0.9), box(length - 2.1, 2.45, x=-1.05)
    return Body(
        [Prism(box(length, 2.4, 0.1), 0.4, 1.1, depth=0.05), Prism(cab, 1.0, 2.7), Prism(hold, 1.0, 3.4)], path, "truck"
    )


def pallet(path: Path) -> Body:
    """A EUR pallet: a deck on nine blocks."""
    rows = (-0.35, 0.1), (0.0, 0.145), (0.35, 0.1)
    blocks = [Prism(box(0.145, width) + (x, y), 0, 0.1) for x in (-0.5275, 0, 0.5275) for y, width in rows]
    return Body([Prism(box(1.2, 0.8), 0.1, 0.144), *blocks], path, "pallet")


def bus(path: Path, rng: np.random.Generator) -> Body:
    return Body([Prism(box(rng.uniform(11.5, 12.5), 2.55, 0.15), 0.3, 3.15, depth=0.02)], path, "bus")


def person(path: Path, rng: np.random.Generator, label: str = "pedestrian") -> Body:
    height, width = rng.uniform(1.58, 1.88), rng.uniform(0.48, 0.6)
    # Broad people have thick legs, and tall ones stand wide. So some legs touch.
    girth, stance = np.interp(width, (0.48, 0.6), (0.11, 0.19)), np.interp(height, (1.58, 1.88), (0.08, 0.14))
    legs = [Prism(oval(girth, girth, y=stance * side), 0, 0.5 * height, stride=0.22 * side) for side in (1, -1)]
    trunk, head = (
        Prism(oval(0.32, width), 0.48 * height, 0.85 * height, depth=0.03),
        Prism(oval(0.2, 0.17), 0.85 * height, height),
    )
    return Body([Prism(oval(0.6, 0.62), 0, 0, fill=0), trunk, head, *legs], path, label)


def cyclist(path: Path, rng: np.random.Generator) -> Body:
    height = rng.uniform(1.65, 1.85)
    wheels, legs = Prism(box(1.75, 0.08), 0.05, 0.85, fill=0.5), Prism(oval(0.45, 0.42), 0.3, 1.0, fill=0.8)
    rider, head = Prism(oval(0.65, 0.55), 1.0, height - 0.22, depth=0.05), Prism(oval(0.22, 0.18, x=0.15), 1.3, height)
    return Body([Prism(oval(1.78, 0.6), 0, 0, fill=0), wheels, legs, rider, head], path, "cyclist")


def block(path: Path, outline: Array, height: float, label: str | None = None) -> Body:
    """A wall, kerb, post or load."""
    return Body([Prism(outline, 0, height)], path, label)


def bush(path: Path, length: float, width: float, height: float) -> Body:
    low, high = oval(length, width), oval(0.7 * length, 0.7 * width)
    return Body([Prism(low, 0, 0.7 * height, 0.8, 0.45), Prism(high, 0.6 * height, height, 0.6, 0.45)], path)


def tree(path: Path) -> Body:
    return Body([Prism(oval(0.35, 0.35), 0, 3), Prism(oval(4.5, 4.5), 2.7, 7, 0.6, 1.2)], path)
