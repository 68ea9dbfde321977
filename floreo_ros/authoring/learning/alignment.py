"""Looks at an object, brought into the object's own frame."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy.spatial import cKDTree

from ...core.geometry import as_pairs
from .watching import SeenScan


def square_up(looks: Sequence[SeenScan]) -> list[SeenScan]:
    """A standing object keeps its place. Its x axis is the direction that its points line up along best."""
    points = np.concatenate([look.points for look in looks])
    centre, turns = complex(points.mean()), np.exp(-1j * np.radians(np.arange(90)))
    local = (points[:: len(points) // 5000 + 1] - centre) * turns[:, None]
    bins = np.linspace(-1, 1, 80) * np.abs(local).max()
    turn = turns[
        np.argmax([sum((np.histogram(axis, bins)[0] ** 2).sum() for axis in (row.real, row.imag)) for row in local])
    ]
    length, width = np.ptp(as_pairs((points - centre) * turn), axis=0)
    return [look.moved(centre, turn * (1 if length >= width else -1j)) for look in looks]


def follow(looks: Sequence[SeenScan]) -> list[SeenScan]:
    """The centroid of what is seen wanders over a moving object, and its course with it. So each scan is slid and
    turned onto those before it, and left out if it will not fit."""
    aligned: list[SeenScan] = []
    drift = 0j
    for look in looks:
        local = look.moved(complex(look.tracked.x, look.tracked.y), np.exp(-1j * look.tracked.heading))
        if aligned:
            model = np.concatenate([each.points for each in aligned[:: len(aligned) // 30 + 1]])
            tree, turn, shift = cKDTree(as_pairs(model)), 1 + 0j, drift
            for _ in range(25):
                distance, nearest = tree.query(as_pairs(local.points * turn + shift))
                close = distance <= 2.5 * np.median(distance)
                source, target = local.points[close], model[nearest[close]]
                turn = np.exp(1j * np.angle(np.vdot(source - source.mean(), target - target.mean())))
                shift = target.mean() - source.mean() * turn
            if np.percentile(distance, 80) > 0.05 * np.abs(model - model.mean()).max() + 0.03:
                continue
            local, drift = local.moved(-shift / turn, turn), shift
        aligned.append(local)
    return aligned
