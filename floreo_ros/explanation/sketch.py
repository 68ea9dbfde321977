"""A finding as lines and points: the class from above and as the sensor sees it. The picture and the report draw it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ..core.geometry import Array, as_complex, as_pairs
from ..core.models.rays.candidates import frames_of
from ..core.settings import ClassSettings
from ..core.shapes.parts import Part, height_of, parts_of
from .inquiry import Finding
from .words import floor_returns, heights

OUTCOMES = ("agree", "pass through", "are hidden")
_MARGIN = 1.6  # Radii of the class that the views reach, beside half a metre.

Projection = Callable[[Array, Array], Array]  # From places (complex, from the sensor) and heights to (n, 2).


@dataclass(frozen=True, eq=False)
class View:
    """Points are (n, 2), in metres.

    limits: left, right, bottom and top. rays: the ends of those of each of OUTCOMES. eye: where they start, if drawn.
    """

    limits: tuple[float, float, float, float]
    parts: list[Array]
    floor: Array
    returns: Array
    rays: list[Array]
    eye: Array | None = None

    def thinned(self, most: int) -> View:
        """With at most so many points of the floor, and so many other returns."""
        floor, returns = (each[:: len(each) // most + 1].copy() for each in (self.floor, self.returns))
        return replace(self, floor=floor, returns=returns)


def sketch(finding: Finding, entry: ClassSettings) -> tuple[View, View]:
    """From above, in the tracking frame; and from the sensor, to the right and above the floor."""
    parts, centre = _parts(finding, entry), complex(finding.candidate.position[0])
    reach = _MARGIN * max(float(np.abs(corners - centre).max()) for corners, _ in parts) + 0.5
    return _from_above(finding, parts, reach), _from_sensor(finding, parts, reach, height_of(entry))


def _parts(finding: Finding, entry: ClassSettings) -> list[tuple[Array, Part]]:
    """Each with its corners from the sensor."""
    frames = frames_of(finding.candidate)
    corners = [as_complex(part.vertices).astype(np.complex64) for part in parts_of(entry)]
    placed = [frames.take(np.zeros(len(each), dtype=int)).to_sensor(each) for each in corners]
    return list(zip(placed, parts_of(entry), strict=True))


def _from_above(finding: Finding, parts: list[tuple[Array, Part]], reach: float) -> View:
    origin, rays = finding.cloud.position, finding.cloud.image.rays
    centre = complex(finding.candidate.position[0]) + origin

    def seen(places: Array, _: object = None) -> Array:
        return as_pairs(places.astype(complex) + origin)

    return View(
        (centre.real - reach, centre.real + reach, centre.imag - reach, centre.imag + reach),
        [seen(corners) for corners, _ in parts],
        *_returns(finding, reach, seen),
        [seen(rays.x[chosen] + 1j * rays.y[chosen]) for chosen in _sorted_rays(finding)],
        np.array([origin.real, origin.imag]),
    )


def _from_sensor(finding: Finding, parts: list[tuple[Array, Part]], reach: float, top: float) -> View:
    """A ray that passes through is marked where it crosses the class's centre."""
    centre, rays, height = complex(finding.candidate.position[0]), finding.cloud.image.rays, heights(finding)
    back = np.conj(centre) / max(abs(centre), 1e-6)
    stretch, lift = float(finding.candidate.stretch[0]), float(finding.candidate.lift[0])

    def seen(places: Array, z: Array) -> Array:
        return np.column_stack([-(places * back).imag, z])

    faces, spots = [], []
    for corners, part in parts:
        aside, band = seen(corners, corners.real)[:, 0], np.array([part.bottom, part.top]) * stretch + lift
        faces.append(np.column_stack([[aside.min(), aside.max(), aside.max(), aside.min()], band.repeat(2)]))
    eye = height[:1] if finding.cloud.planar else -finding.cloud.floor.plane[0]
    for chosen, outcome in zip(_sorted_rays(finding), OUTCOMES, strict=True):
        way = np.minimum(abs(centre) / rays.distance[chosen], 1) if outcome == "pass through" else 1
        spots.append(seen((rays.x[chosen] + 1j * rays.y[chosen]) * way, eye + (height[chosen] - eye) * way))
    limits = -reach, reach, -0.2, max(1.3 * (top or stretch), 2 * reach - 0.2)
    return View(limits, faces, *_returns(finding, reach, seen), spots)


def _sorted_rays(finding: Finding) -> list[Array]:
    faces = finding.faces
    return [faces.ray[among] for among in (faces.ended > 0, faces.passed > 0, faces.hidden)]


def _returns(finding: Finding, reach: float, seen: Projection) -> tuple[Array, Array]:
    """Those that were taken for floor, and the others."""
    rays, floor, height = finding.cloud.image.rays, floor_returns(finding), heights(finding)
    places = rays.x + 1j * rays.y
    near = np.abs(places - finding.candidate.position[0]) < 1.5 * reach
    return seen(places[near & floor], height[near & floor]), seen(places[near & ~floor], height[near & ~floor])
