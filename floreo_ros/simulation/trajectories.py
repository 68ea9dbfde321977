"""Paths through time."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ..core.geometry import Array, wrap

_STEP = 0.005  # s
_GRAVITY = 9.81


@dataclass(frozen=True)
class State:
    x: float
    y: float
    heading: float
    speed: float = 0.0


Path = Callable[[float], State]


def standing(x: float, y: float, heading: float = 0.0) -> Path:
    return lambda _: State(x, y, heading)


def straight(x: float, y: float, heading: float, speed: float) -> Path:
    return lambda t: State(x + speed * t * np.cos(heading), y + speed * t * np.sin(heading), heading, speed)


def driven(start: State, times: list[float], speeds: list[float], turn_rates: list[float]) -> Path:
    """Speed and turn rate pass linearly through the given values. The path ends at the last time."""
    clock = np.arange(0, times[-1] + _STEP, _STEP)
    return _integrated(start, clock, np.interp(clock, times, speeds), np.interp(clock, times, turn_rates))


def manoeuvres(rng: np.random.Generator, duration: float, hardest: float = 7.0) -> Path:
    """Evasive flight from 330 m/s: turns of up to `hardest` g, rolled into within a second or two, and back."""
    clock = np.arange(0, duration + _STEP, _STEP)
    turns = int(duration / 3) + 2
    starts = np.cumsum(rng.uniform(3, 8, turns)) - 3
    loads = rng.choice([1.0, 1.0, 0.5, 0.0], turns) * (-1.0) ** np.arange(turns) * rng.choice([-1, 1])
    loads[:2] = np.sign(loads[0] or 1.0) * np.array([1, -1])
    knots = np.column_stack([starts, starts + rng.uniform(1.0, 2.5, turns)]).ravel()
    load = np.interp(clock, knots, np.column_stack([np.append(0, loads[:-1]), loads]).ravel())
    period = rng.uniform(30, 50)
    speed = 330 - 45 * (1 - np.cos(2 * np.pi * clock / period))
    x, y = rng.uniform(-2000, 2000, 2)
    return _integrated(State(x, y, rng.uniform(-np.pi, np.pi)), clock, speed, load * hardest * _GRAVITY / speed)


def shifted(path: Path, dx: float, dy: float) -> Path:
    def state(time: float) -> State:
        lead = path(time)
        return State(lead.x + dx, lead.y + dy, lead.heading, lead.speed)

    return state


def carried(path: Path, shift: complex, turn: float) -> Path:
    """The path turned about the origin, and then shifted."""
    rotation = complex(np.exp(1j * turn))

    def state(time: float) -> State:
        own = path(time)
        place = complex(own.x, own.y) * rotation + shift
        return State(place.real, place.imag, float(wrap(own.heading + turn)), own.speed)

    return state


def _integrated(start: State, clock: Array, speed: Array, turn_rate: Array) -> Path:
    heading = start.heading + cumulative_trapezoid(turn_rate, clock, initial=0)
    place = complex(start.x, start.y) + cumulative_trapezoid(speed * np.exp(1j * heading), clock, initial=0)
    columns = [place.real.copy(), place.imag.copy(), heading, speed]

    def state(time: float) -> State:
        x, y, angle, rate = (float(np.interp(time, clock, column)) for column in columns)
        return State(x, y, float(wrap(angle)), rate)

    return state
