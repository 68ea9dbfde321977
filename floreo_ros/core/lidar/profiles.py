"""What a scan shows of one object, reduced to a fixed size: its near side, its extremes and what lies beside it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .. import groups
from ..geometry import Array, wrap
from ..groups import NONE
from ..tracking.tracks import DIRECTIONS, Sightings, Table
from .columns import CEILING, Cloud
from .view import BEARING_STEP

SLOTS = 16
CUT_OFF = 10.0  # m: the headroom of an object whose top is above the highest beam.
# Rays beside an object are looked at this many steps from its edge; a step is a ray or half a cell.
_STEPS = np.array([1.0, 2.0, 3.0, 4.5, 7.0, 10.0], dtype=np.float32)
SIDES = np.array([1.0, -1.0], dtype=np.float32)  # Left and right, as the sensor sees them.
# The share of an object's height between which rays cannot pass: above the floor pan and below the windows.
BODY = (0.27, 0.58)


@dataclass(eq=False)
class Profiles(Table):
    """Positions are complex64, from the sensor."""

    centre: Array
    front: Array  # (n, 16): the nearest column in each of equal slots of bearing.
    valid: Array  # (n, 16)
    front_low: Array  # (n, 16): the lowest return of each, above the ground.
    front_sample: Array  # (n, 16): the height of one return of each, from the sensor's.
    extremes: Array  # (n, 12)
    diameter: Array
    edges: Array  # (n, 2): the outermost positions to the left and right.
    beside: Array  # (n, 2, 6): how far rays beside the edges went, at body height.
    gaps: Array  # (n, 6): how far beside the edges those rays are, in metres.
    gap: Array  # (n, 2): the distance to the first ray beside each edge that went well past it, or inf.
    base: Array
    low: Array
    top: Array  # NaN where the sensor cannot tell.
    headroom: Array  # How much higher the object may be, between beams or above the highest.
    columns: Array
    count: Array
    spill: Array  # See `association.assign`.


def describe(
    cloud: Cloud, owner: Array, tracks: int, lowest_class: float, longest: float
) -> tuple[Sightings, Profiles]:
    """One row for each owner of columns. lowest_class: the least height of a class. longest: of a compact thing."""
    order = groups.order(owner + 1)[np.count_nonzero(owner == NONE) :]
    columns, owner, view = cloud.columns.take(order), owner[order], cloud.view
    first = groups.starts(owner)
    size, count = np.diff(np.append(first, len(owner))), len(first)
    group = np.repeat(np.arange(count), size)

    def largest(values: Array) -> Array:
        return np.maximum.reduceat(values, first, axis=-1) if count else values

    offset = columns.offset
    centre = groups.mean(group, offset, count).astype(np.complex64)
    distance, local = np.abs(offset), offset - centre[group]
    middle = np.angle(centre)
    bearing = wrap(np.angle(offset) - middle[group])
    left, right = largest(bearing), -largest(-bearing)
    slot = group * SLOTS + ((bearing - right[group]) * (SLOTS / (left - right + 1e-4))[group]).astype(int)
    nearest = groups.best(slot, -distance, count * SLOTS).reshape(count, SLOTS)
    valid = nearest != NONE
    nearest = np.where(valid, nearest, first[:, None])

    # The index rides in the low bits of the projection, so that one maximum finds the outermost column.
    along = np.stack([DIRECTIONS.real, DIRECTIONS.imag], axis=1).astype(np.float32) @ np.stack([local.real, local.imag])
    extremes = offset[largest(((along * 1024).astype(np.int64) << 32) + np.arange(len(owner))) & 0xFFFFFFFF].T
    diameter = np.abs(extremes[:, :6] - extremes[:, 6:]).max(axis=1)

    range_ = np.abs(centre)
    cell = 2 * cloud.grid.size_at(range_)
    front_top = groups.maximum(slot, columns.top, count * SLOTS).reshape(count, SLOTS)
    # The highest slot or two may hold an aerial, a post or a twig.
    top = np.sort(front_top)[np.arange(count), -1 - valid.sum(axis=1) // 7]
    base, low, top, headroom = _heights(
        cloud, groups.mean(group, columns.base, count), -largest(-columns.low), top,
        largest(np.maximum(columns.top, columns.summit)), centre,
    )  # fmt: skip
    ends = np.column_stack([groups.best(group, bearing, count), groups.best(group, -bearing, count)])
    # A column's mean lies inside the last return by a part of its width.
    edges = offset[ends] * np.exp(1j * SIDES * (0.1 * cell[:, None] / distance[ends]))
    gaps = np.maximum(BEARING_STEP * range_, cell / 2)[:, None] * _STEPS
    body = np.fmax(top, lowest_class)[:, None, None]
    floor, depth = columns.base[ends][:, :, None], distance[ends][:, :, None]
    rays = np.angle(edges)[:, :, None] + SIDES[:, None] * np.minimum(gaps[:, None] / depth, 1.0)
    beside = view.reach(
        rays, *(np.broadcast_to(a, rays.shape) for a in (depth, floor + BODY[0] * body, floor + BODY[1] * body))
    )

    free = beside > depth + 2 * cloud.link
    gap = np.where(free.any(axis=2), np.take_along_axis(gaps, free.argmax(axis=2), axis=1), np.inf)

    points = np.bincount(group, columns.count, count).astype(int)
    position = np.complex128(view.position)
    sightings = Sightings(
        track=np.where(owner[first] < tracks, owner[first], NONE),
        count=points,
        centroid=centre.astype(complex) + position,
        variance=(cell / 3 + 0.08 * diameter).astype(float) ** 2,
        extremes=extremes.astype(complex) + position,
        base=base + view.origin[2],
        height=np.nan_to_num(top).astype(float),
        whole_height=headroom < CUT_OFF,
        compact=np.isfinite(gap).all(axis=1)
        & (diameter > 3 * cloud.link)
        & (diameter < longest)
        & (low < 0.6)
        & (size >= 12),
        doppler=groups.mean(group, columns.doppler, count),
    )
    return sightings, Profiles(
        centre,
        offset[nearest],
        valid,
        columns.low[nearest] * cloud.has_ground,
        columns.sample[nearest],
        extremes,
        diameter,
        edges.astype(np.complex64),
        beside,
        gaps,
        gap,
        base,
        low,
        top,
        headroom,
        size,
        points,
        np.zeros(count),
    )


def _heights(cloud: Cloud, base: Array, low: Array, top: Array, summit: Array, centre: Array) -> tuple[Array, ...]:
    """The ground under each object, its lowest and highest return above that, and the headroom."""
    if not cloud.has_ground:
        # Whatever removed the ground took an unknown slice of the object with it, and a level scan shows no height.
        tall = top - low > 0.3
        return low.astype(float), np.zeros_like(low), np.where(tall, top - low, np.nan), np.full(len(top), 0.6)
    view, range_ = cloud.view, np.abs(centre)
    between = view.beam_step * range_
    top = np.where(top > CEILING - 0.15 - between, np.where(summit > CEILING, summit, top), top)
    cut_off = base + np.minimum(summit, top + 0.3) + between + 0.015 * range_ > view.ceiling(centre)
    return base, low, top, np.where(cut_off, CUT_OFF, between)
