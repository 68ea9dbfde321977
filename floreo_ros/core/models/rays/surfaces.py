"""The first question of each ray: did it end on the candidate's surface?"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ...geometry import Array
from ...shapes.faces import Nearest
from ...shapes.solids import Solids
from ...shapes.tabulation import closeness
from .candidates import Candidates, Frames
from .residuals import Residuals, along_normal
from .sampling import Sample

_INDEPENDENT = 8  # Neighbouring returns share their errors, so a scan is worth no more than so many.
# The likelihood of a return that lies on no face: anywhere, and where a part is filled.
_OFF_FACE = np.array([0.02, 0.4], dtype=np.float32)


class Surfaces:
    """Returns, each with the table of the faces that can have sent it."""

    def __init__(self, candidates: Candidates, solids: Solids, sample: Sample) -> None:
        self._tables, self._kind, self._sample = solids.faces, candidates.kind[:, None], sample
        direction = sample.bearing - candidates.pose[:, 2:3].astype(np.float32)
        layer = solids.faces.layers(self._kind, sample.height / candidates.stretch[:, None], sample.rising)
        self._page = layer + solids.faces.views(self._kind, direction)
        self._variance = solids.sigma[self._kind] ** 2

    @cached_property
    def _share(self) -> Array:
        """How much of an independent measurement each return is."""
        valid = self._sample.valid
        return np.minimum(_INDEPENDENT / (valid.sum(axis=1, keepdims=True, dtype=np.float32) + 1e-3), 1) * valid

    def residuals(self, frames: Frames) -> Residuals:
        """Each return's distance from its nearest face."""
        sample, nearest = self._sample, self._nearest(frames)
        error, jacobian = along_normal(frames, sample.place, nearest.foot, nearest.normal * frames.turn)
        rival = np.where(nearest.filled, _OFF_FACE[1], _OFF_FACE[0])
        return Residuals(error, jacobian, self._variance + nearest.spread, self._share * ~nearest.bounding, rival)

    def match(self, frames: Frames) -> tuple[Array, Nearest]:
        """How closely each return lies on a face, from 0 to 1, and that face."""
        nearest = self._nearest(frames)
        on_face = closeness(np.abs(nearest.gap) ** 2 / self._variance) ** 2
        return on_face * ~(nearest.bounding | (nearest.spread > 0)), nearest

    def _nearest(self, frames: Frames) -> Nearest:
        return self._tables.nearest(self._kind, self._page, frames.to_class(self._sample.place))
