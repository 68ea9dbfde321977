"""What the remembered patches say. Each counts once, however often it was seen."""

from __future__ import annotations

import numpy as np

from .....geometry import Array
from .....groups import NONE
from .....shapes.patches import MOST_PLANES
from .....shapes.tabulation import closeness
from ...context import Context
from ..memory import ENDED, PASSED, RESIDUAL

_PRIOR_LOOKS = 0.25  # A patch starts from so many looks that showed nothing.
_MEAN_ERROR = 0.4  # Of the squared roughness: what is left of it in the mean residual of a patch.
_HALF_A_PLANE = 0.5  # Patches.
_STRAY_SHARE = 0.08  # Rays go through so many faces of a true member, for each that agrees.
_PLANE_COST = 1.5  # What a plane costs that all its patches refute, beside the logarithm of the faces gone through.
_OVERRUN_COST = 6.0  # The same where a face goes on past the end of an exact outline. It has little else to be told by.


def patch_terms(context: Context, kind: Array, memory: Array) -> tuple[Array, Array]:
    """(candidates, PATCH_TERMS); and how far each patch agrees with the class, from 0 to 1."""
    tables = context.patches
    agrees, refutes = _verdicts(context, kind, memory)
    key = (tables.plane[kind] + MOST_PLANES * np.arange(len(kind))[:, None]).ravel()
    distinct = agrees * tables.distinct[kind]
    told, against, goes_on = (
        np.bincount(key, each.ravel(), len(kind) * MOST_PLANES).reshape(-1, MOST_PLANES)
        for each in (distinct, refutes, refutes * (1 - tables.is_face[kind]))
    )
    planes = np.einsum("nk,nk->n", tables.worth[kind], told / (told + _HALF_A_PLANE + 2 * against))
    is_face = tables.is_face[kind]
    faces, through = (np.einsum("ns,ns->n", each, is_face) for each in (agrees, refutes))
    exact = (context.belief.dictionary.alike & ~context.belief.dictionary.has_parts)[kind]
    refuted = np.log1p(np.maximum(through - _STRAY_SHARE * faces, 0))
    refuted += _PLANE_COST * np.square(against / (against + told + _HALF_A_PLANE)).sum(axis=1)
    refuted += _OVERRUN_COST * np.square(goes_on / (against + told + _HALF_A_PLANE)).sum(axis=1) * exact
    edges = np.maximum(agrees.sum(axis=1) - faces, 0)
    return np.column_stack([np.sqrt(planes), np.log1p(edges), refuted]), agrees


def _verdicts(context: Context, kind: Array, memory: Array) -> tuple[Array, Array]:
    """(candidates, slots): how far each patch agrees, and how far it refutes.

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
    return np.where(rim == NONE, close, before * free), np.where(rim == NONE, free * free, before * there**2 * unloaded)
