"""Who takes up which floor, and when, so that nothing passes through anything."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..core.geometry import Array, wrap
from .trajectories import Path, State

PERIOD = 40.0  # s. All routes repeat after this, so what is clear for one period is clear for ever.
_CLOCK = np.linspace(0, PERIOD, 801)
_BERTH = 0.12  # m that a moving thing keeps from all others.


@dataclass(frozen=True)
class Plot:
    """A rectangle of floor. centre: x + iy."""

    centre: complex
    heading: float
    length: float
    width: float

    @cached_property
    def corners(self) -> Array:
        signs = np.array([1 + 1j, -1 + 1j, -1 - 1j, 1 - 1j])
        return self.centre + np.exp(1j * self.heading) * (signs.real * self.length + 1j * signs.imag * self.width) / 2

    def distance(self, places: Array) -> Array:
        """From each of places (complex); zero inside."""
        local = self._local(places)
        beyond = np.maximum([np.abs(local.real) - self.length / 2, np.abs(local.imag) - self.width / 2], 0)
        return np.hypot(*beyond)

    def lead_over(self, other: Plot) -> float:
        """How far the other lies wholly beyond one of this plot's sides. Two plots overlap where neither leads."""
        local = self._local(other.corners)
        along, across = max(local.real.min(), -local.real.max()), max(local.imag.min(), -local.imag.max())
        return max(along - self.length / 2, across - self.width / 2)

    def _local(self, places: Array) -> Array:
        return (places - self.centre) * np.exp(-1j * self.heading)


@dataclass(frozen=True, eq=False)
class Route:
    """A closed route over one PERIOD. places: complex. headings: unwrapped. radius: of what follows it."""

    places: Array
    headings: Array
    radius: float

    @property
    def speeds(self) -> Array:
        return np.abs(np.gradient(self.places, _CLOCK[1]))

    def behind(self, distance: float, radius: float) -> Route:
        """The route of one who pushes."""
        return Route(self.places - distance * np.exp(1j * self.headings), self.headings, radius)

    def beside(self, distance: float) -> Route:
        """The route of one who keeps to its left."""
        return Route(self.places + 1j * distance * np.exp(1j * self.headings), self.headings, self.radius)

    def path(self) -> Path:
        columns = [self.places.real.copy(), self.places.imag.copy(), self.headings, self.speeds]

        def state(time: float) -> State:
            x, y, heading, speed = (float(np.interp(time % PERIOD, _CLOCK, column)) for column in columns)
            return State(x, y, float(wrap(heading)), speed)

        return state


def loop(plot: Plot, speed: float, unsteadiness: float, radius: float, rng: np.random.Generator) -> Route:
    """Laps of the ellipse in a plot, at about `speed`. An unsteadiness above 1 makes it stop now and then."""
    laps = max(1, round(speed * PERIOD / (np.pi * (plot.length + plot.width) / 2)))
    surge = np.sin(2 * np.pi * (rng.integers(2, 5) * _CLOCK / PERIOD + rng.random()))
    covered = np.append(0, np.cumsum(np.maximum(1 + unsteadiness * surge[1:], 0)))
    sense, turn = rng.choice([-1, 1]), np.exp(1j * plot.heading)
    phase = 2 * np.pi * (sense * laps * covered / covered[-1] + rng.random())
    places = plot.centre + turn * (plot.length * np.cos(phase) + 1j * plot.width * np.sin(phase)) / 2
    tangents = sense * turn * (1j * plot.width * np.cos(phase) - plot.length * np.sin(phase))
    return Route(places, np.unwrap(np.angle(tangents)), radius)


@dataclass
class FloorPlan:
    """A room about the origin, with what stands and what moves in it so far."""

    length: float
    width: float
    plots: list[Plot] = field(default_factory=list)
    routes: list[Route] = field(default_factory=list)

    def claim_plot(self, plot: Plot, gap: float) -> bool:
        """Take the plot if it is free, with `gap` to the other plots."""
        free = (
            self._holds(plot.corners, 0.0)
            and all(plot.distance(route.places).min() > route.radius + _BERTH for route in self.routes)
            and all(plot.lead_over(other) > gap or other.lead_over(plot) > gap for other in self.plots)
        )
        if free:
            self.plots.append(plot)
        return free

    def claim_routes(self, routes: Sequence[Route]) -> bool:
        """Take all the routes or none. They may cross others, though never at the same time."""
        free = all(self._is_free(route) for route in routes)
        if free:
            self.routes.extend(routes)
        return free

    def _is_free(self, route: Route) -> bool:
        room = route.radius + _BERTH
        return (
            self._holds(route.places, room)
            and all(np.abs(route.places - other.places).min() > room + other.radius for other in self.routes)
            and all(plot.distance(route.places).min() > room for plot in self.plots)
        )

    def _holds(self, places: Array, margin: float) -> bool:
        along, across = np.abs(places.real).max(), np.abs(places.imag).max()
        return bool(along <= self.length / 2 - margin and across <= self.width / 2 - margin)
