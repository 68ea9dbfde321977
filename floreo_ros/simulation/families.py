"""Families of indoor things, each as a class with parts. Sizes are in metres."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import ConvexHull

from ..core.geometry import Array
from ..core.settings import ClassSettings, PartSettings
from .bodies import box, oval

_SIZE_SPREAD = 0.01  # They are made in series.
_BOARD = 0.04  # The thickness of a top or a shelf.


def legged(name: str, length: float, width: float, height: float, legs: int, thickness: float) -> ClassSettings:
    """A top on 3, 4 or 6 legs."""
    x, y = length / 2 - thickness, width / 2 - thickness
    corners = [(x, y), (x, -y), (-x, y), (-x, -y)]
    feet = {3: [(x, 0.0), *corners[2:]], 4: corners, 6: [*corners, (0.0, y), (0.0, -y)]}[legs]
    top = box(length, width)
    if legs == 3:
        top[[0, 3], 1] *= 0.4
    under = height - _BOARD
    return _made(name, [_part("top", top, under, height), *_posts("leg", feet, thickness, 0, under)])


def cage(name: str, length: float, width: float, height: float, opacity: float) -> ClassSettings:
    """A deck on castors, with mesh on three sides."""
    feet = [(a * (length / 2 - 0.08), b * (width / 2 - 0.08)) for a in (1, -1) for b in (1, -1)]
    mesh = _part("mesh", _horseshoe(length, width, 0.02, 0.02), 0.2, height, opacity)
    return _made(name, [_part("deck", box(length, width), 0.15, 0.2), mesh, *_posts("castor", feet, 0.08, 0, 0.15)])


def slab(name: str, length: float, width: float, height: float, runners: int) -> ClassSettings:
    """A low deck on runners, or with none a solid plinth."""
    if not runners:
        return _made(name, [_part("deck", box(length, width, 0.1 * width), 0, height)])
    sides = np.linspace(0.05 - width / 2, width / 2 - 0.05, runners)
    under = [_part(f"runner_{n}", box(length, 0.1) + (0, y), 0, 0.7 * height) for n, y in enumerate(sides, 1)]
    return _made(name, [_part("deck", box(length, width), 0.7 * height, height), *under])


def ell(name: str, length: float, width: float, height: float, arm: float) -> ClassSettings:
    """An L, whose short arm is the lower. arm: the thickness of both."""
    outline = np.array([(0, 0), (length, 0), (length, arm), (arm, arm), (arm, width), (0, width)])
    long = _part("long_arm", box(length, arm) + (length / 2, arm / 2), 0, height)
    short = _part("short_arm", box(arm, width - arm) + (arm / 2, (width + arm) / 2), 0, 0.65 * height)
    return _made(name, [long, short], outline)


def horseshoe(name: str, length: float, width: float, height: float, arm: float) -> ClassSettings:
    """A U that opens to the front."""
    outline = _horseshoe(length, width, arm, 1.3 * arm)
    return _made(name, [_part("body", outline, 0, height)], outline)


def lopsided(name: str, length: float, width: float, height: float, share: float) -> ClassSettings:
    """A top that rests on a cabinet at one end and on one leg at the other. share: the cabinet's, of the length."""
    top = box(length, width)
    top[0] -= (0.3 * length, 0)
    under, leg = height - _BOARD, (length / 2 - 0.08, 0.05 - width / 2)
    cabinet = _part("cabinet", box(share * length, width, x=(share - 1) * length / 2), 0, under)
    return _made(name, [_part("top", top, under, height), cabinet, *_posts("leg", [leg], 0.05, 0, under)])


def lifter(name: str, length: float, width: float, height: float, forks: float, lift: float = 0.03) -> ClassSettings:
    """A driven body behind a mast and two forks. forks: their share of the length. lift: their height."""
    heel, sides = length / 2 - forks * length, (0.3 * width, -0.3 * width)
    body_length = heel - 0.1 + length / 2
    body = _part("body", box(body_length, width, 0.08, x=(body_length - length) / 2), 0.04, 0.55 * height)
    mast = _posts("mast", [(heel - 0.05, y) for y in sides], 0.1, 0.04, height)
    beam = _part("beam", box(0.1, 0.6 * width, x=heel - 0.05), height - 0.1, height)
    tine = box(forks * length, 0.13, x=(heel + length / 2) / 2)
    tines = [_part(f"fork_{n}", tine + (0, y), lift, 2 * lift + 0.03) for n, y in enumerate(sides, 1)]
    return replace(_made(name, [body, *mast, beam, *tines]), motion="reversible")


def rover(name: str, diameter: float, base: float, height: float) -> ClassSettings:
    """A round robot with a head on a stalk. base: the height of its round body."""
    angles = np.arange(16) * np.pi / 8
    disc, back = diameter / 2 * np.column_stack([np.cos(angles), np.sin(angles)]), -0.2 * diameter
    stalk = _part("stalk", oval(0.07, 0.07, back), base, height - 0.1)
    head = _part("head", box(0.12, 0.45 * diameter, x=back), height - 0.1, height)
    return replace(_made(name, [_part("base", disc, 0.03, base), stalk, head]), motion="forward")


def buggy(name: str, length: float, width: float, height: float, body: float) -> ClassSettings:
    """A small vehicle whose wheels stand out from its body. body: that one's share of the length and the width."""
    wheel, tyre = 0.28 * length, 0.16 * width
    hubs = [(a * (length - wheel) / 2, b * (width - tyre) / 2) for a in (1, -1) for b in (1, -1)]
    wheels = [_part(f"wheel_{n}", box(wheel, tyre) + at, 0, wheel) for n, at in enumerate(hubs, 1)]
    hull = _part("body", box(body * length, body * width, 0.15 * width), 0.2 * wheel, height)
    return replace(_made(name, [hull, *wheels]), motion="reversible")


def panel(name: str, length: float, width: float, height: float, gap: float) -> ClassSettings:
    """A thin board on two posts, each on a foot that lies across it. gap: under the board."""
    ends = (length / 2 - 0.03, 0.03 - length / 2)
    feet = [_part(f"foot_{n}", box(0.06, width, x=x), 0, 0.06) for n, x in enumerate(ends, 1)]
    posts = _posts("post", [(x, 0.0) for x in ends], 0.04, 0.06, gap)
    return _made(name, [_part("board", box(length, 0.03), gap, height), *posts, *feet])


def random_classes(rng: np.random.Generator, count: int = 5) -> tuple[ClassSettings, ...]:
    """Classes of `count` different families, up to nine, in random sizes. The first is driven."""
    size = rng.uniform

    def one_of(*counts: int) -> int:
        return int(rng.choice(counts))

    driven: list[Callable[[], ClassSettings]] = [
        lambda: lifter("lifter", size(1.3, 2.8), size(0.6, 1.2), size(1.3, 2.0), size(0.3, 0.5), size(0.03, 0.2)),
        lambda: rover("rover", size(0.35, 0.75), size(0.18, 0.45), size(0.6, 1.3)),
    ]
    others: list[Callable[[], ClassSettings]] = [
        lambda: legged("frame", size(0.6, 2.0), size(0.45, 1.0), size(0.45, 1.2), one_of(3, 4, 6), size(0.02, 0.09)),
        lambda: cage("cage", size(0.7, 1.2), size(0.55, 0.85), size(1.0, 1.9), size(0.25, 0.7)),
        lambda: slab("slab", size(0.7, 1.5), size(0.5, 1.1), size(0.1, 0.2), one_of(0, 2, 3)),
        lambda: ell("ell", size(1.0, 1.9), size(0.8, 1.3), size(0.5, 1.4), size(0.25, 0.55)),
        lambda: horseshoe("horseshoe", size(0.7, 1.3), size(0.8, 1.4), size(0.3, 1.3), size(0.1, 0.25)),
        lambda: lopsided("desk", size(1.0, 1.8), size(0.5, 0.9), size(0.6, 1.1), size(0.25, 0.5)),
        lambda: panel("panel", size(0.7, 1.8), size(0.35, 0.6), size(1.1, 1.95), size(0.12, 0.8)),
    ]
    others.append(driven.pop(int(rng.integers(len(driven)))))
    return (driven[0](), *(others[index]() for index in rng.permutation(len(others))[: count - 1]))


def random_small_classes(rng: np.random.Generator) -> tuple[ClassSettings, ...]:
    """Things of about knee height that are driven, and a dock for them."""
    size = rng.uniform
    length = size(0.3, 0.7)
    return (
        buggy("buggy", length, length * size(0.45, 0.75), size(0.3, 0.5), size(0.7, 0.95)),
        rover("rover", size(0.25, 0.45), size(0.2, 0.45), size(0.55, 0.8)),
        horseshoe("horseshoe", size(0.25, 0.5), size(0.4, 0.7), size(0.3, 0.5), size(0.04, 0.1)),
    )


def _horseshoe(length: float, width: float, side: float, back: float) -> Array:
    x, y = length / 2, width / 2
    left = np.array([(back - x, y - side), (x, y - side), (x, y), (-x, y)])
    return np.vstack([left, left[::-1] * (1, -1)])


def _posts(
    name: str, places: Sequence[tuple[float, float]], thickness: float, bottom: float, top: float
) -> list[PartSettings]:
    return [_part(f"{name}_{n}", box(thickness, thickness) + at, bottom, top) for n, at in enumerate(places, 1)]


def _part(name: str, outline: Array, bottom: float, top: float, opacity: float = 1.0) -> PartSettings:
    return PartSettings(name, _flat(outline), *(round(float(value), 3) for value in (bottom, top, opacity)))


def _made(name: str, parts: Sequence[PartSettings], outline: Array | None = None) -> ClassSettings:
    """A class that stands or is pushed. Its outline is by default the hull of its parts."""
    if outline is None:
        corners = np.vstack([np.reshape(part.vertices, (-1, 2)) for part in parts])
        outline = corners[ConvexHull(corners).vertices]
    return ClassSettings(
        name,
        _flat(outline),
        height=max(part.top for part in parts),
        height_spread=0.02,
        length_spread=_SIZE_SPREAD,
        width_spread=_SIZE_SPREAD,
        roughness=0.01,
        motion="free",
        max_speed=2.5,
        parts=tuple(parts),
    )


def _flat(outline: Array) -> tuple[float, ...]:
    return tuple((outline.round(3) + 0.0).ravel().tolist())
