"""Rooms with real meshes scattered through them, each in turn a class and a look-alike."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from floreo_ros.config import load_config, schema
from floreo_ros.core.geometry import Array
from floreo_ros.core.settings import ClassSettings
from floreo_ros.simulation import casting, families, fixtures, warehouse
from floreo_ros.simulation.bodies import Body, Prism, box
from floreo_ros.simulation.casting import RayBundle
from floreo_ros.simulation.lidar import look

from .cases import Case, simulated
from .meshes import Mesh, furniture

_CLASSES, _STRANGERS, _CABINETS, _DRIVEN = 3, 12, 4, 2
_STOCKED = {"pallet": 0.7, "trolley": 0.3, "small_robot": 0.3}  # The shares of the rooms that hold them.
_STRETCH = 0.25  # The standard deviation of the logarithm of a look-alike's scales.
_LOADED = 0.6  # The share of the carts and pallets.
_MIXED, _LOST = (
    0.15,
    0.01,
)  # The shares of the rays at an edge that end between its two sides, and of all that are lost.
_EDGE = (0.1, 1.5)  # m. Between these steps in range, a beam mixes the two.


def room(sensor: str, seed: int, duration: float = 4.0) -> Case:
    """The dictionary is `indoor`, three imported meshes and a cart. Members stand in rows, and some are loaded."""
    rng = np.random.default_rng([seed, 7, list(warehouse.SENSORS).index(sensor)])
    chosen = [_imported(int(number)) for number in rng.choice(len(furniture()), _CLASSES, replace=False)]
    preset = load_config("indoor").dictionary
    cart = families.legged("cart", *rng.uniform((0.6, 0.45, 0.3), (1.5, 0.9, 0.9)), 4, rng.uniform(0.03, 0.08))
    cart = replace(cart, prior=0.3, height_spread=ClassSettings.height_spread, roughness=0.02)
    members = [
        cart,
        *(entry for _, entry, _ in chosen),
        *(entry for entry in preset[1:] if rng.random() < _STOCKED[entry.name]),
    ]
    meshes = {entry.name: mesh for _, entry, mesh in chosen}
    strangers = [_stranger(f"stranger_{number}", meshes, rng) for number in range(_STRANGERS)]
    strangers += [_cabinet(rng) for _ in range(_CABINETS)]
    rows = [_row(members[rng.integers(len(members))], rng) for _ in range(2)]
    ceiling, lidar = warehouse.random_ceiling(rng), warehouse.random_sensor(sensor, rng)
    driven = [_driven(f"driven_{number}", meshes, rng) for number in range(_DRIVEN)]
    scene = warehouse.scene(rng, members + driven, ceiling, rows + strangers)
    known = {fixtures.PERSON, *(entry.name for entry in members)}
    shaped = {number: meshes[body.label] for number, body in enumerate(scene.bodies) if body.label in meshes}
    bodies = [_as_cast(body, number in shaped, body.label in known) for number, body in enumerate(scene.bodies)]
    bodies += [_load(body, rng) for body in scene.bodies if body.label in ("cart", "pallet") and rng.random() < _LOADED]
    cast = partial(_cast, shaped)
    times = np.arange(round(duration * lidar.rate)) / lidar.rate
    frames = [look(lidar, scene.robot, bodies, rng, time, ceiling, cast) for time in times]
    keys = warehouse.parameters(lidar, [cart]) | {key: value for own, _, _ in chosen for key, value in own.items()}
    keys[schema.CLASS_NAMES] = [entry.name for entry in (*preset, cart, *(entry for _, entry, _ in chosen))]
    return simulated(("indoor", keys), frames, 0.5, 10)


@cache
def _imported(number: int) -> tuple[dict[str, Any], ClassSettings, Mesh]:
    """A mesh's keys, its class as the room is to lay it out, and the mesh in that class's frame."""
    mesh = furniture()[number]
    keys, entry = mesh.imported(f"mesh_{number}")
    return keys, replace(entry, length_spread=0, width_spread=0), mesh.about(np.reshape(entry.vertices, (-1, 2)))


def _look_alike(rng: np.random.Generator) -> Mesh:
    """Any mesh at other proportions. No scale is so near one that it is still the class."""
    logarithms = rng.normal(0, _STRETCH, 3)
    mesh = furniture()[rng.integers(len(furniture()))].stretched(
        np.exp(logarithms + np.sign(logarithms) * _STRETCH / 2)
    )
    return mesh.about(mesh.hull)


def _stranger(name: str, meshes: dict[str, Mesh], rng: np.random.Generator) -> fixtures.Group:
    """A look-alike that stands. Its mesh is added to `meshes`."""
    meshes[name] = _look_alike(rng)
    return fixtures.alone(Body([Prism(meshes[name].hull, 0, 0, fill=0)], fixtures.HERE, name))


def _driven(name: str, meshes: dict[str, Mesh], rng: np.random.Generator) -> ClassSettings:
    """One that travels, as a class for the room's layout alone."""
    meshes[name] = _look_alike(rng)
    return ClassSettings(name, tuple(meshes[name].hull.ravel()), height=1.0, length_spread=0, width_spread=0)


def _cabinet(rng: np.random.Generator) -> fixtures.Group:
    length, depth, height = rng.uniform((0.4, 0.3, 0.3), (3.0, 0.8, 1.3))
    return fixtures.alone(Body([Prism(box(length, depth), 0, height)], fixtures.HERE))


def _row(entry: ClassSettings, rng: np.random.Generator) -> fixtures.Group:
    heading, gap = rng.integers(4) * np.pi / 2, rng.uniform(0.05, 0.25)
    row, *others = (fixtures.alone(fixtures.member(entry, rng), heading) for _ in range(rng.integers(2, 5)))
    for other in others:
        row = fixtures.side_by_side(row, other, gap)
    return row


def _as_cast(body: Body, is_mesh: bool, is_known: bool) -> Body:
    """A mesh keeps only its outline, which stops no ray."""
    return replace(body, prisms=body.prisms[:1] if is_mesh else body.prisms, label=body.label if is_known else None)


def _load(body: Body, rng: np.random.Generator) -> Body:
    """A carton, or more of the same in a stack."""
    deck = max(prism.top for prism in body.prisms)
    if body.label == "pallet" and rng.random() < 0.5:
        raised = [(prism, level * deck) for level in (1, 2) for prism in body.prisms]
        return Body([replace(prism, bottom=prism.bottom + up, top=prism.top + up) for prism, up in raised], body.path)
    length, width = np.ptp(body.outline, axis=0) * rng.uniform(0.7, 1.05, 2)
    return Body([Prism(box(length, width), deck, deck + rng.uniform(0.2, 1.0))], body.path)


def _cast(
    shaped: Mapping[int, Mesh],
    rays: RayBundle,
    bodies: Sequence[Body],
    time: float,
    rng: np.random.Generator,
    ceiling: float | None,
) -> tuple[Array, Array]:
    """As `casting.cast`, with meshes in the place of some bodies, and with a real beam's faults."""
    distances, struck = casting.cast(rays, bodies, time, rng, ceiling)
    for number, mesh in shaped.items():
        state = bodies[number].path(time)
        back = np.exp(-1j * state.heading)
        origin, directions = (rays.place - complex(state.x, state.y)) * back, rays.directions * back
        along = np.conj(-origin) * directions
        near = np.flatnonzero((np.abs(along.imag) < mesh.radius) & (along.real > -mesh.radius))
        if len(near):
            level = directions[near].repeat(rays.slopes.shape[1])
            aims = np.column_stack([level.real, level.imag, rays.slopes[near].ravel()])
            met = mesh.meet(np.array([origin.real, origin.imag, rays.height]), aims).reshape(len(near), -1)
            struck[near] = np.where(met < distances[near], number, struck[near])
            distances[near] = np.minimum(met, distances[near])
    return _flawed(distances, rays, rng), struck


def _flawed(distances: Array, rays: RayBundle, rng: np.random.Generator) -> Array:
    if rays.slopes.shape[1] > 1 or not rays.slopes.any():  # Only then are neighbouring columns neighbouring rays.
        step = np.nan_to_num(np.roll(distances, 1, axis=0), posinf=1e6) - np.nan_to_num(distances, posinf=1e9)
        mixed = (np.abs(step) > _EDGE[0]) & (np.abs(step) < _EDGE[1]) & (rng.random(step.shape) < _MIXED)
        distances = distances + mixed * rng.random(step.shape) * step
    return np.where(rng.random(distances.shape) < _LOST, np.inf, distances)
