"""What speaks for a class whose members differ, as cars do. Its drawing is only rough, so a close fit says less."""

from __future__ import annotations

import numpy as np

from ....geometry import Array, angle
from ....shapes.dictionary import HARDLY_VARIED
from ..context import Context
from .look import Look

_DIRECTIONS, _OFFSETS, _APART = 16, 4, 6.0  # That planes are told apart by; the last in standard deviations.
_HALF_A_FACET = 1.5  # Returns.


def likeness_terms(context: Context, look: Look) -> dict[str, Array]:
    """Each counts as far as the class is varied, and only in three dimensions."""
    varied = context.belief.dictionary.variety[look.fitted.kind] * (not context.cloud.planar)
    if varied.max(initial=0) < HARDLY_VARIED:
        return dict.fromkeys(("varied", "facets", "stretched", "flat"), 0 * varied)
    length, thickness = look.whole_extent
    # By the class's own length, a truck that has shrunk onto a van would seem to have room to spare.
    room = 2 * np.abs(look.fitted.half_size) * np.minimum(look.fitted.pose[:, 3], 1)
    stretched = varied * np.minimum(length / room, 1.2) ** 2
    return {
        "varied": varied,
        "facets": varied * _facets(look, context.solids.sigma[look.fitted.kind]),
        "stretched": stretched,
        "flat": stretched * context.solids.see_through[look.fitted.kind] * _flat(look, thickness),
    }


def _flat(look: Look, thickness: Array) -> Array:
    """From 0 to 1: its returns all lie on one face, as a wall's do. Those of a class that rays enter cannot."""
    thin = np.maximum(1 - thickness / (2 * look.fitted.half_size.imag), 0)
    return thin * look.sample.mean(look.on_face) ** 2


def _facets(look: Look, sigma: Array) -> Array:
    """The logarithm of how many different planes its returns lie on. Any wall has one, and any corner two."""
    nearest, on_face = look.nearest, look.on_face * look.sample.valid
    direction = np.rint(angle(nearest.tangent) * (_DIRECTIONS / (2 * np.pi))).astype(np.intp) & (_DIRECTIONS - 1)
    offset = np.rint((nearest.foot * np.conj(nearest.tangent)).imag / (_APART * sigma[:, None])).astype(np.intp)
    planes = _DIRECTIONS * _OFFSETS
    plane = direction + _DIRECTIONS * (offset & (_OFFSETS - 1)) + planes * np.arange(len(sigma))[:, None]
    returns = np.bincount(plane.ravel(), on_face.ravel(), planes * len(sigma)).reshape(-1, planes)
    return np.log1p((returns / (returns + _HALF_A_FACET)).sum(axis=1))
