"""Which classes and poses are worth fitting to what a lidar saw."""

from __future__ import annotations

import numpy as np

from ..geometry import Array
from ..tracking import motion, shaper
from ..tracking.tracks import Hypotheses, Scene
from .profiles import Profiles

_ANGLES = np.arange(15) * (np.pi / 30)
_HEADING_STD = 0.3


def propose(
    scene: Scene, track: Array, seen: Profiles, promising: Array, sensor: complex, course: float, noise: float
) -> Hypotheses:
    """New hypotheses for tracks (n,) with the profiles `seen`: each class that could be, along each axis.

    promising: (n, classes), those with a chance. course: the way the sensor goes; until an object's own motion
    tells, its front is guessed to point that way.
    """
    dictionary = scene.dictionary
    leeway = 3 * dictionary.size_spread[:-1].max(axis=1)
    largest = (1 + leeway) * np.hypot(dictionary.length, dictionary.width)[:-1]
    smallest = (1 - leeway) * np.minimum(dictionary.length, dictionary.width)[:-1]
    possible = promising & (seen.diameter[:, None] < largest + 6 * dictionary.roughness[:-1] + 6 * noise)
    possible &= (seen.diameter + seen.gap.sum(axis=1))[:, None] > 0.7 * smallest * dictionary.solid[:-1]
    possible &= seen.diameter[:, None] + seen.gaps[:, :1] > 0.45 * smallest
    which, kind, quarter = np.nonzero(
        possible[:, :, None] & (np.arange(4) * np.pi / 2 < dictionary.period[:-1, None] - 0.1)
    )

    leaders = scene.leaders()[track]
    axis = np.zeros(len(track))
    wanted = possible.any(axis=1)
    axis[wanted] = _main_axis(seen.front[wanted] - seen.centre[wanted, None], seen.valid[wanted], noise)
    velocity = motion.velocity(scene.hypotheses.mean[leaders])
    axis = np.where(scene.tracks.resting[track] | (scene.tracks.hits[track] % 2 == 0), axis, np.angle(velocity))
    # An outline with no right angles may lie any way to that axis, so each search tries another.
    oblique = (dictionary.period[kind] > np.pi) * (scene.tracks.hits[track[which]] - 1) % 3 * (np.pi / 6)
    heading = axis[which] + quarter * (np.pi / 2) + oblique
    ahead = np.where(leaders < len(scene), course, scene.hypotheses.mean[leaders, motion.HEADING])[which]
    heading += np.pi * ((dictionary.period[kind] <= np.pi) & (np.cos(heading - ahead) < 0))
    turn = np.exp(-1j * heading)
    local = seen.extremes[which] * turn[:, None]
    low = np.column_stack([local.real.min(axis=1), local.imag.min(axis=1)])
    high = np.column_stack([local.real.max(axis=1), local.imag.max(axis=1)])
    near_end, far_end = dictionary.outlines.low[kind], dictionary.outlines.high[kind]
    room = (far_end - near_end) * (1 + 3 * dictionary.size_spread[kind]) + 6 * (
        dictionary.roughness[kind, None] + noise
    )
    fits = (high - low < 1.15 * room).all(axis=1)

    # On each axis the outline touches the points from the sensor's side, or is centred where it faces the sensor.
    centre = np.where(
        low > 0, low - near_end, np.where(high < 0, high - far_end, (low + high - near_end - far_end) / 2)
    )
    place = (centre[:, 0] + 1j * centre[:, 1]) / turn + sensor
    kind = kind[fits]
    return shaper.propose(
        scene, leaders[which[fits]], kind, place[fits], 0.5 * dictionary.radius[kind], heading[fits], _HEADING_STD
    )


def _main_axis(front: Array, valid: Array, noise: float) -> Array:
    """The direction, within a quarter turn, in which the near side hugs its bounding box best."""
    local = front[:, None, :] * np.exp(-1j * _ANGLES).astype(np.complex64)[:, None]
    both = np.stack([local.real, local.imag]).transpose(3, 0, 1, 2).copy()
    inset = np.minimum(both - both.min(axis=0), both.max(axis=0) - both).min(axis=1)
    closeness = (valid.T[:, :, None] / (inset + 2 * noise + 0.02)).sum(axis=0)
    return _ANGLES[closeness.argmax(axis=1)]
