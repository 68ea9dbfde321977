"""Lay class outlines against what a lidar saw: pose and size by Gauss-Newton steps, for many hypotheses at once.

Three things are asked of an outline. The near side lies on its visible contour. The outermost returns lie inside
it. And it does not reach into the rays that passed beside the object.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..geometry import Array
from ..shapes.dictionary import Dictionary
from ..shapes.outlines import WHOLE, view_of
from ..tracking import motion, tracker
from ..tracking.tracks import Hypotheses
from .profiles import SIDES, SLOTS, Profiles

FITTED = np.array([motion.X, motion.Y, motion.HEADING, motion.LENGTH, motion.WIDTH])
_TOLERANCES = (4.0, 2.0, 1.0, 1.0)  # Step by step, as multiples of the final one.
_INDEPENDENT = 7.0  # Neighbouring returns share their errors: a near side counts as at most this many points.
_EXTREME_WEIGHT = 0.3  # Several directions find the same corner.
_DEEPER = 2.0  # Returns stray this much further into a body (wheel arches, glass) than out of it.
_GLASS = 0.55  # Of the height: a return with nothing below it may come from the cabin or roof, well inside.
_BARELY = 0.45  # A scan that takes less than this share off the variance of a size does not measure it.
_SIZE_LIMIT = 3.5  # Standard deviations of the class's spread.
_FARTHEST_CORNER = 0.5  # m past an edge: rays that went this far show that the object ends.


@dataclass(frozen=True, eq=False)
class Fit:
    """Residuals in standard deviations, at the fitted pose."""

    front: Array  # (n, 16)
    extremes: Array  # (n, 12)
    sides: Array  # (n, 2)
    open_sides: Array  # (n, 2): how sharply free space marks each side, from 0 to 1.
    surprise: Array  # The squared Mahalanobis distance from the prediction.


def fit(
    dictionary: Dictionary, hypotheses: Hypotheses, seen: Profiles, sensor: complex, noise: float, shift: Array | None
) -> Fit:
    """Correct the hypotheses in place, starting `shift` (complex) from their predictions. With none, only measure."""
    kind, count, outlines = hypotheses.kind, len(hypotheses), dictionary.outlines
    start = hypotheses.mean[:, FITTED] - [sensor.real, sensor.imag, 0, 0, 0]
    prior_information = np.linalg.inv(hypotheses.covariance[:, FITTED[:, None], FITTED] + 1e-10 * np.eye(5))
    change = np.zeros((count, 5))
    if shift is not None:
        change[:, 0], change[:, 1] = shift.real, shift.imag
    limit = _SIZE_LIMIT * dictionary.size_spread[kind]
    smallest, largest = np.maximum(1 - limit, 0.3) - start[:, 3:], 1 + limit - start[:, 3:]

    points = np.hstack([seen.front, seen.extremes])
    view = np.full(points.shape, WHOLE, dtype=np.int32)
    view[:, :SLOTS] = view_of(np.angle(-seen.front) - start[:, 2, None].astype(np.float32))
    sigma = np.hypot(noise, dictionary.roughness[kind]).astype(np.float32)[:, None]
    raised = np.maximum(
        seen.front_low / np.where(dictionary.height[kind] > 0, dictionary.height[kind], np.inf)[:, None] - _GLASS, 0
    )
    outward = 1 / sigma
    inward = np.zeros(points.shape, dtype=np.float32)
    inward[:, :SLOTS] = 1 / (_DEEPER * sigma + raised * dictionary.width[kind, None])
    weight = np.full((count, points.shape[1] + 2), _EXTREME_WEIGHT, dtype=np.float32)
    weight[:, :SLOTS] = seen.valid * np.minimum(_INDEPENDENT / seen.valid.sum(axis=1, keepdims=True), 1)
    hull, ray = outlines.hull[kind].astype(np.complex64), seen.edges / np.abs(seen.edges)
    across = 1j * SIDES * ray
    each = np.arange(count)[:, None]
    jacobian = np.empty((count, 6, points.shape[1] + 2), dtype=np.float32)

    def linearise(tolerance: float) -> tuple[Array, Array]:
        """Fill `jacobian` with the whitened derivatives (5) and residuals (1). Returns the residuals and open sides."""
        state = (start + change).astype(np.float32)
        centre, turn = (state[:, 0] + 1j * state[:, 1])[:, None], np.exp(1j * state[:, 2, None])
        length, width = state[:, 3, None], state[:, 4, None]
        local = (points - centre) * np.conj(turn)
        x, y = local.real / length, local.imag / width
        residual, nx, ny = outlines.distance(kind, x, y, view)
        scale = np.where(residual > 0, outward, inward) / np.float32(tolerance)
        normal = (nx / length + 1j * ny / width) * scale
        near = jacobian[:, :, :-2]
        world = normal * turn
        near[:, 0], near[:, 1], near[:, 2] = -world.real, -world.imag, (local * np.conj(normal)).imag
        near[:, 3], near[:, 4], near[:, 5] = -normal.real * x, -normal.imag * y, residual * scale

        direction = across * np.conj(turn)
        reach = (direction.real * length)[:, :, None] * hull.real[:, None] + (direction.imag * width)[
            :, :, None
        ] * hull.imag[:, None]
        corner = hull[each, reach.argmax(axis=2)]
        arm = (corner.real * length + 1j * corner.imag * width) * turn
        past = (centre + arm) * np.conj(ray)
        depth = np.abs(seen.edges)
        free = seen.beside > (depth + np.clip(past.real - depth, 0, _FARTHEST_CORNER) + 4 * sigma)[:, :, None]
        gap = seen.gaps[each, free.argmax(axis=2)] - seen.gaps[:, :1] / 2
        # The outline ends anywhere in the gap before the first free ray. Only a narrow gap is worth pulling it into.
        overshoot = SIDES * past.imag - gap / 2
        pulls = (overshoot > 0) | (gap < 2 * seen.gaps[:, :1])
        scale = free.any(axis=2) / (tolerance * sigma + gap / 2)
        marked = np.minimum(scale * (sigma + seen.gaps[:, :1] / 4), 1)
        scale *= pulls
        side = jacobian[:, :, -2:]
        side[:, 0], side[:, 1], side[:, 2] = (
            across.real * scale,
            across.imag * scale,
            -(arm * np.conj(across)).imag * scale,
        )
        side[:, 3], side[:, 4] = direction.real * corner.real * scale, direction.imag * corner.imag * scale
        side[:, 5] = overshoot * scale
        return jacobian[:, 5], marked

    weight[:, -2:] = 1.0
    anchor, hold = 1 / dictionary.size_spread[kind] ** 2, np.zeros((count, 5, 5))
    if shift is not None:
        for step, tolerance in enumerate(_TOLERANCES):
            residual, open_sides = linearise(tolerance)
            robust = weight / (1 + residual * residual / 6)
            sums = ((jacobian * robust[:, None]) @ jacobian.swapaxes(1, 2)).astype(float)
            if step == len(_TOLERANCES) - 2:
                anchor, hold[:, 3:, 3:] = _size_weights(
                    sums[:, :5, :5], dictionary.size_spread[kind], hypotheses.covariance
                )
            sums[:, [3, 4], [3, 4]] += anchor
            sums[:, 3:5, 5] += anchor * (start[:, 3:] + change[:, 3:] - 1)
            information = prior_information + sums[:, :5, :5]
            change -= np.linalg.solve(
                information + hold, sums[:, :5, 5:] + (prior_information + hold) @ change[:, :, None]
            )[:, :, 0]
            change[:, 3:] = np.minimum(np.maximum(change[:, 3:], smallest), largest)
        hypotheses.mean, hypotheses.covariance = tracker.correct_fitted(
            hypotheses.mean, hypotheses.covariance, FITTED, prior_information, change, np.linalg.inv(information)
        )
    else:
        residual, open_sides = linearise(1.0)
    surprise = (change[:, None] @ prior_information @ change[:, :, None])[:, 0, 0]
    return Fit(residual[:, :SLOTS], residual[:, SLOTS:-2], residual[:, -2:], open_sides, surprise)


def _size_weights(information: Array, spread: Array, covariance: Array) -> tuple[Array, Array]:
    """How hard the class's size pulls on a track's in this scan, (n, 2), and how hard it is held, (n, 2, 2).

    Scan after scan repeats the same errors, which would add up to certainty. So a scan that measures a size brings
    the class's prior with it. One that barely does, as from the curve of a corner, moves that size only as far as
    the other one implies.
    """
    prior = np.column_stack([np.full((len(spread), 3), 1e-2), 1 / spread**2])
    measured = 1 - np.linalg.inv(information + prior[:, :, None] * np.eye(5))[:, [3, 4], [3, 4]] / spread**2
    sizes = covariance[:, motion.LENGTH :, motion.LENGTH :]
    unexplained = 2 * np.eye(2) - sizes / sizes[:, [0, 1], [0, 1]][:, None, :]
    hold = 1e3 / spread**2 * np.maximum(1 - measured / _BARELY, 0) ** 2
    return measured / spread**2, unexplained.swapaxes(1, 2) @ (hold[:, :, None] * unexplained)
