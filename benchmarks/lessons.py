"""The runs that the weights are fitted on."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from floreo_ros.config import schema
from floreo_ros.simulation import warehouse
from floreo_ros.simulation.scenarios import Options

from . import cases, furnished
from .variations import VARIATIONS

_DESCRIBED = ("parts", "loosely", "outlines", "loosely", "parts", "outlines", "loosely", "parts")
# Beams, height, slope and rate.
_STREETS = (*2 * ((16, 1.2, 0.03, 10.0), (32, 2.2, -0.04, 10.0), (64, 1.8, 0.0, 5.0)), *2 * ((1, 0.6, 0.0, 10.0),))
_SEEDS = 1000  # That one fit may use. The benchmarks' own, from 100 to 199, are in none.
_RIGID = ("scale_cars", "small_cylinders", "cones_estoril")


@dataclass(frozen=True)
class Lesson:
    name: str
    family: str
    make: Callable[[], cases.Case]


def lessons(seed: int = 0) -> list[Lesson]:
    """seed: gives other simulated runs."""
    indoors = [lesson for sensor in warehouse.SENSORS for lesson in _indoors(sensor, _SEEDS * seed)]
    cheap = range(_SEEDS * seed, _SEEDS * seed + 12)
    indoors += [Lesson(f"hobby laser {each}", "warehouse", partial(cases.hobby_laser, each)) for each in cheap]
    return [*_recorded(), *_streets(_SEEDS * seed), *indoors]


def _recorded() -> list[Lesson]:
    """Of each building, only the first half."""
    made = [Lesson(name, "drive", partial(cases.recording, name)) for name in cases.DRIVES]
    made += [
        Lesson(f"{name} {how}", "drive", partial(_varied, name, how)) for name in cases.DRIVES for how in VARIATIONS
    ]
    made += [
        Lesson(name, "legs" if "legs" in name else "people", partial(cases.recording, name)) for name in cases.PEOPLE
    ]
    made += [Lesson(name, "rigid", partial(cases.recording, name)) for name in _RIGID]
    made.append(Lesson("kitchen_table", "kitchen", partial(cases.recording, "kitchen_table")))
    return made + [Lesson(name, "building", partial(cases.building, name, 0, 2)) for name in cases.BUILDINGS]


def _streets(first: int) -> list[Lesson]:
    made = [
        Lesson(
            f"street {seed}", "street", partial(cases.street, Options(seed, 5.0, (rate,), None, beams, height, slope))
        )
        for seed, (beams, height, slope, rate) in enumerate(_STREETS, first)
    ]
    made += [Lesson(f"walkers {seed}", "street", partial(cases.far_walkers, seed)) for seed in (first, first + 1)]
    return [*made, Lesson(f"pavement {first}", "street", partial(cases.pavement, first))]


def _indoors(sensor: str, first: int) -> list[Lesson]:
    """A laser tells least, and has weights of its own, so it gets the most."""
    made, planar = [], sensor == "laser"
    for number in range(40 if planar else 8):
        seed = first + number
        make = partial(cases.random_warehouse, sensor, seed, 3.0, _DESCRIBED[number % len(_DESCRIBED)])
        made.append(Lesson(f"{sensor} {seed}", "warehouse", make))
        if number < (16 if planar else 2):
            made.append(Lesson(f"{sensor} {seed}, small", "warehouse", partial(make, small=True)))
        elif number % 3 == 0:
            made.append(Lesson(f"{sensor} {seed}, stranger", "warehouse", partial(_with_stranger, make)))
    stores = range(first, first + (16 if planar else 2))
    made += [Lesson(f"{sensor} {seed}, crates", "warehouse", partial(cases.crates, sensor, seed)) for seed in stores]
    rooms = range(first, first + (48 if planar else 12))
    return made + [
        Lesson(f"{sensor} {seed}, furnished", "furnished", partial(furnished.room, sensor, seed)) for seed in rooms
    ]


def _varied(name: str, how: str) -> cases.Case:
    return VARIATIONS[how](cases.recording(name))


def _with_stranger(make: Callable[[], cases.Case]) -> cases.Case:
    """The dictionary lacks the class that is driven, so not all that travels has a name."""
    case = make()
    preset, keys = case.sources
    person, stranger, *others = keys[schema.CLASS_NAMES]
    kept = {key: value for key, value in keys.items() if not key.startswith(f"dictionary.{stranger}.")}
    return replace(case, sources=(preset, kept | {schema.CLASS_NAMES: (person, *others)}))
