"""What the remembered patches say. Each counts once, however often it was seen."""

from __future__ import annotations

import numpy as np

from .....geometry import Array
from .....groups import NONE
from .....robust import closeness
from .....shapes.patches import MOST_PLANES
from ...context import Context
from ..memory import ENDED, PASSED, RESIDUAL

_PRIOR_LOOKS = 0.25  # A patch starts from so many looks that showed nothing.
_MEAN_ERROR = 0.4  # Of the squared roughness: what is left of it in the mean residual of a patch.
_HALF_WORTH_PATCHES = 0.5  # Patches.
_PLANE_COST = 0.6  # What a plane costs that all its patches refute, beside the logarithm of the faces gone through.
_OVERRUN_COST = 2.0  # What it costs that a plain class's face goes on past its end, beside one that lies off.


def patch_terms(context: Context, kind: Array, memory: Array) -> tuple[Array, Array]:
    """(candidates, PATCH_TERMS); and how far each patch agrees with the class, from 0 to 1."""
    tables, is_face = context.patches, context.patches.is_face[kind]
    there, agrees, refutes = _verdicts(context, kind, memory)
    key = (tables.plane[kind] + MOST_PLANES * np.arange(len(kind))[:, None]).ravel()

    def by_plane(values: Array) -> Array:
        return np.bincount(key, values.ravel(), len(kind) * MOST_PLANES).reshape(-1, MOST_PLANES)

    told, against = by_plane(agrees * tables.distinct[kind]), by_plane(refutes)
    planes = np.einsum("nk,nk->n", tables.worth[kind], told / (told + _HALF_WORTH_PATCHES + 2 * against))
    edges, through = np.einsum("ns,ns->n", agrees, 1 - is_face), np.einsum("ns,ns->n", refutes, is_face)
    asked = against + told + _HALF_WORTH_PATCHES
    refuted = np.log1p(through) + _PLANE_COST * np.square(against / asked).sum(axis=1)
    off = by_plane((there - agrees) * is_face) / (by_plane(there * is_face) + 1)
    goes_on = by_plane(refutes * (1 - is_face)) / asked * context.is_plain(kind)[:, None]
    askew = (np.square(off) + _OVERRUN_COST * np.square(goes_on)).sum(axis=1)
    return np.column_stack([np.sqrt(planes), np.log1p(edges), refuted, askew]), agrees


def _verdicts(context: Context, kind: Array, memory: Array) -> tuple[Array, Array, Array]:
    """(candidates, slots): how far rays end near each patch, how far it agrees, and how far it refutes.

    A face agrees where rays end close to it, and is refuted where they go through. Space speaks only where the face
    before it agrees. It then agrees where rays go through, and is refuted where the face goes on, but for a load.
    """
    tables, solids, ended, passed = context.patches, context.solids, memory[:, ENDED], memory[:, PASSED]
    looks = ended + passed + _PRIOR_LOOKS
    there, free = ended / looks, passed / looks
    noise = np.square(context.cloud.returns.sensor.sigma / solids.sigma[kind, None])
    variance = (1 - noise) * _MEAN_ERROR + noise / np.maximum(ended, 1)
    close = there * np.square(closeness(np.square(memory[:, RESIDUAL] / (ended + 1e-3)) / variance))
    rim = tables.rim[kind]
    before = close.take(rim + tables.width * np.arange(len(kind))[:, None])
    unloaded = ~(tables.upward[kind] & np.isfinite(solids.deck)[kind, None])
    agrees, refutes = np.where(rim == NONE, (close, free * free), (before * free, before * there**2 * unloaded))
    return there, agrees, refutes
