"""Do the returns lie on the class, and how many coincidences would that take in scenery?"""

from __future__ import annotations

import numpy as np

from .... import groups
from ....geometry import Array, clip
from ..context import Context
from ..surfaces import Surfaces
from .look import Look

_FAIR_SHARE = 0.15  # Of a candidate's columns, from which a segment is a piece of it.
_FLAT = 3.5  # The thickness of a flat face, in standard deviations of the noise.
_MOST_PARTS = 4
_SLENDER = 0.5  # Of the class's radius. Broader parts overlap, and count as one.


def surface_terms(context: Context, look: Look) -> dict[str, Array]:
    solids, fitted, sample = context.solids, look.fitted, look.sample
    sigma, radius = solids.sigma[fitted.kind], solids.radius[fitted.kind]
    on_face, filled = look.on_face, look.nearest.filled
    if context.cloud.floor.is_split:
        raised = sample.but(height=sample.height + context.cloud.floor.split_at(look.centres)[:, None])
        filled = filled | Surfaces(fitted, solids, raised).match(look.frames)[1].filled
    explained, faces = np.maximum(on_face, filled), sample.mean(on_face)
    length, thickness = look.extent(sample.valid * explained)
    width = 2 * np.minimum(fitted.half_size.real, fitted.half_size.imag)
    return {
        "resolved": look.resolved,
        "misfit": np.maximum(1 - sample.mean(explained), 0),
        "sharpness": faces * np.log1p(length / sigma / 4),
        "depth": clip((thickness - _FLAT * context.cloud.returns.sensor.sigma) / width, 0, 1),
        "spacing": faces**2 * (_separate_parts(context, look) - 1) * np.log(radius / sigma) / 3,
        "pieces": _further_pieces(look) if context.cloud.planar else 0 * faces,
        "roughness": np.minimum(4 * sigma / radius, 1),
        "odd_size": _odd_size(context, look),
        "span": context.belief.dictionary.walks[fitted.kind] * np.minimum(length / (2 * np.abs(fitted.half_size)), 1.2),
    }


def _odd_size(context: Context, look: Look) -> Array:
    """How far the rays have bent its size. That is no fault in a varied class, nor in the legs that a laser sees."""
    dictionary, kind, scale = context.belief.dictionary, look.fitted.kind, look.fitted.pose[:, 3:] - 1
    oddness = np.einsum("ni,nij,nj->n", scale, dictionary.size_information[kind], scale)
    fixed = (1 - dictionary.variety[kind]) * ~(dictionary.walks[kind] & context.cloud.planar)
    return fixed * np.sqrt(np.log1p(np.abs(oddness) / 4))


def _further_pieces(look: Look) -> Array:
    """How many segments beside the first hold a fair share of its columns, as a second leg does. At most two."""
    candidate, _, columns = look.by_segment
    return clip(np.bincount(candidate, columns >= _FAIR_SHARE * look.columns[candidate], len(look.fitted)) - 1, 0, 2)


def _separate_parts(context: Context, look: Look) -> Array:
    """How many parts were hit that are segments of their own, as the legs of a table are. At least one."""
    candidate, _, columns = look.by_segment
    segments = np.bincount(candidate, np.minimum(columns / (0.08 * look.columns[candidate]), 1), len(look.fitted))
    probes, hit = look.probes, np.minimum(look.on_part.sum(axis=1) / 3, 1)
    slender = probes.parts.prisms.width < _SLENDER * context.solids.radius[look.fitted.kind][probes.parts.candidate]
    parts = groups.sums(hit * slender, probes.parts.first) + groups.maxima(hit * ~slender, probes.parts.first)
    return clip(np.minimum(segments, parts), 1, _MOST_PARTS)
