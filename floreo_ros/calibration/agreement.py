"""Whether the sensors' mountings agree: each two should put the same wall in the same place."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.geometry import Array
from ..core.navigation.registration import NO_MOTION, Rigid, register
from .top_view import TopView, best_fit

_SAME_TIME = 0.5  # s
_MOST_VIEWS, _FEWEST_VIEWS = 20, 3
_FEWEST_MATCHES = 20
_CLEARLY_BETTER = 1.3  # Times the agreement, for which a fit from afar is preferred.
_TURN, _SHIFT = np.radians(0.5), 0.04  # The least that is worth a word: rad, and m.
_SHIFT_IN_CELLS = 0.3
_SIGNIFICANT = 4.0  # Standard errors.


class Misalignment(NamedTuple):
    """The motion that lays one sensor's walls on another's: m along the other's axes, and rad."""

    shift: complex
    turn: float
    is_significant: bool


def misalignment(reference: Sequence[TopView], others: Sequence[TopView]) -> Misalignment | None:
    """None where the two see too few of the same walls at one time."""
    errors = _errors(reference, others)
    if len(errors) < _FEWEST_VIEWS:
        return None
    error = np.median(errors, axis=0)
    # The median's standard error, from the median absolute deviation.
    noise = 1.86 * np.median(np.abs(errors - error), axis=0) / np.sqrt(len(errors))
    shift, turn = complex(*error[:2]), float(error[2])
    least_shift = max(_SHIFT, _SHIFT_IN_CELLS * others[0].facets.cell, _SIGNIFICANT * float(np.hypot(*noise[:2])))
    return Misalignment(shift, turn, bool(abs(turn) > max(_TURN, _SIGNIFICANT * noise[2]) or abs(shift) > least_shift))


def _errors(reference: Sequence[TopView], others: Sequence[TopView]) -> Array:
    """(n, 3): x, y and yaw, by which the other sensor must move, at each time that both show the same walls."""
    errors = []
    for view in others[:: len(others) // _MOST_VIEWS + 1] if reference else ():
        partner = min(reference, key=lambda each: abs(each.time - view.time))
        motion = _registered(partner, view) if abs(partner.time - view.time) < _SAME_TIME else None
        if motion is not None:
            shift = (motion(np.array(view.position)) - view.position) / np.exp(
                1j * np.angle(complex(*partner.pose[:2, 0]))
            )
            errors.append((shift.real, shift.imag, motion.turn))
    return np.reshape(errors, (-1, 3))


def _registered(reference: TopView, view: TopView) -> Rigid | None:
    if min(len(reference.facets), len(view.facets)) < _FEWEST_MATCHES:
        return None
    coarse = best_fit(reference, view)
    near, far = (
        register(reference.facets, view.facets, view.position, guess)
        for guess in (NO_MOTION, Rigid.about(view.position, coarse.turn, coarse.shift))
    )
    fit = far if far.agreement > _CLEARLY_BETTER * near.agreement else near
    return fit.motion if fit.agreement * fit.tried >= _FEWEST_MATCHES else None
