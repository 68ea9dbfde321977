"""What stands in a warehouse, alone or in groups. Each is built about the origin, to be put somewhere later."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..core.geometry import as_complex
from ..core.settings import ClassSettings
from ..core.shapes.parts import parts_of
from ..core.shapes.shape import Shape
from . import bodies
from .bodies import Body, Prism, box, oval
from .floorplan import Plot
from .trajectories import carried, standing

PERSON = "person"
HERE = standing(0, 0)
_DOOR_HEIGHT = 2.1  # m


@dataclass(frozen=True, eq=False)
class Group:
    """Bodies that stand together, within a rectangle about the origin."""

    bodies: list[Body]
    length: float
    width: float

    def on(self, plot: Plot) -> list[Body]:
        return [replace(body, path=carried(body.path, plot.centre, plot.heading)) for body in self.bodies]


def member(entry: ClassSettings, rng: np.random.Generator) -> Body:
    """One thing of a class, with a size of its own."""
    scale = 1 + np.clip(rng.normal(size=2), -2, 2) * np.minimum((entry.length_spread, entry.width_spread), 0.2)
    outline = Prism(Shape(np.reshape(entry.vertices, (-1, 2))).vertices * scale, 0, 0, fill=0)
    parts = [Prism(part.vertices * scale, part.bottom, part.top, part.opacity) for part in parts_of(entry)]
    return Body([outline, *parts], HERE, entry.name)


def person(rng: np.random.Generator) -> Body:
    return bodies.person(HERE, rng, PERSON)


def radius_of(body: Body) -> float:
    return max(float(np.abs(as_complex(prism.outline)).max()) for prism in body.prisms)


def alone(body: Body, heading: float = 0.0) -> Group:
    corners = np.concatenate([as_complex(prism.outline) for prism in body.prisms]) * np.exp(1j * heading)
    x, y = ((axis.min() + axis.max()) / 2 for axis in (corners.real, corners.imag))
    return Group([replace(body, path=standing(-x, -y, heading))], np.ptp(corners.real), np.ptp(corners.imag))


def side_by_side(left: Group, right: Group, gap: float) -> Group:
    on_left = left.on(Plot(0.5j * (right.width + gap), 0, left.length, left.width))
    on_right = right.on(Plot(-0.5j * (left.width + gap), 0, right.length, right.width))
    return Group(on_left + on_right, max(left.length, right.length), left.width + gap + right.width)


def under_canopy(group: Group, headroom: float, rng: np.random.Generator) -> Group:
    """The group under a shelf on four thin uprights. headroom: the height of the ceiling."""
    length, width = group.length + rng.uniform(0.4, 1.0), group.width + rng.uniform(0.3, 0.6)
    tallest = max(prism.top for body in group.bodies for prism in body.prisms)
    bottom = max(min(tallest + rng.uniform(0.15, 0.9), headroom - 0.2), tallest + 0.05)
    prisms = [Prism(box(length, width), bottom, bottom + 0.06), *_uprights(length, width, 1, bottom, rng)]
    return Group([*group.bodies, Body(prisms, HERE)], length, width)


def shelving(headroom: float, rng: np.random.Generator) -> Group:
    """Bays on thin uprights, with shelves overhead, and goods on some and beneath them."""
    bays, bay, depth = int(rng.integers(1, 4)), rng.uniform(0.9, 1.9), rng.uniform(0.45, 1.05)
    height, spacing = min(rng.uniform(1.9, 3.4), headroom - 0.1), rng.uniform(0.55, 0.9)
    prisms = list(_uprights(bays * bay, depth, bays, height, rng))
    lowest = rng.uniform(0.35, 1.4)
    for level in [0.0, *np.arange(lowest, height - 0.05, spacing)]:
        if level:
            prisms.append(Prism(box(bays * bay, depth), level, level + 0.05))
        for x in bay * (np.arange(bays) - (bays - 1) / 2)[rng.random(bays) < 0.45]:
            goods = box(bay * rng.uniform(0.3, 0.7), depth * rng.uniform(0.5, 0.9), x=x + bay * rng.uniform(-0.1, 0.1))
            prisms.append(Prism(goods, level, min(level + spacing * rng.uniform(0.4, 0.8), height)))
    return Group([Body(prisms, HERE)], bays * bay, depth)


def pillar(headroom: float, rng: np.random.Generator) -> Group:
    side = rng.uniform(0.15, 0.55)
    return alone(bodies.block(HERE, (box if rng.random() < 0.5 else oval)(side, side), headroom))


def partition(headroom: float, rng: np.random.Generator) -> Group:
    """A stub of wall, to stand out from another."""
    return alone(bodies.block(HERE, box(rng.uniform(0.1, 0.35), rng.uniform(0.8, 2.0)), headroom))


def litter(rng: np.random.Generator) -> Group:
    """A drum, a carton, or one carton on another."""
    if rng.random() < 0.35:
        diameter = rng.uniform(0.25, 0.65)
        return alone(bodies.block(HERE, oval(diameter, diameter), rng.uniform(0.35, 1.0)))
    length, width, height = rng.uniform(0.25, 0.9), rng.uniform(0.2, 0.6), rng.uniform(0.15, 0.8)
    prisms = [Prism(box(length, width), 0, height)]
    if rng.random() < 0.3:
        prisms.append(Prism(box(0.7 * length, 0.8 * width, x=0.1 * length), height, height + rng.uniform(0.15, 0.5)))
    return alone(Body(prisms, HERE))


def wall(length: float, height: float, door: tuple[float, float], thickness: float) -> Body:
    """Along x, with its face at y = 0 and its back to -y. door: where the opening starts and ends."""

    def stretch(start: float, end: float, bottom: float) -> Prism:
        return Prism(box(end - start, thickness) + ((start + end) / 2, -thickness / 2), bottom, height)

    end = length / 2 + thickness
    return Body([stretch(-end, door[0], 0), stretch(door[1], end, 0), stretch(*door, _DOOR_HEIGHT)], HERE)


def _uprights(length: float, width: float, bays: int, height: float, rng: np.random.Generator) -> Iterator[Prism]:
    side = rng.uniform(0.035, 0.09)
    for x in np.linspace(side - length, length - side, bays + 1) / 2:
        for y in (width - side, side - width):
            yield Prism(box(side, side) + (x, y / 2), 0, height)
