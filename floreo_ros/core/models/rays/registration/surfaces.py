"""The first question of each ray: did it end on the candidate's surface?"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ....geometry import Array, scaled
from ....robust import closeness
from ....shapes.faces import Nearest
from ....shapes.solids import Solids
from ....table import wide
from ..candidates import Candidates, Transforms
from ..sampling import Sample
from .residuals import OUTLIER_LIKELIHOOD, Residuals, slopes_along

# Neighbouring returns share their errors, so a full sample has so many for each independent one.
_RETURNS_AN_ERROR = 4.5
_FILLED_LIKELIHOOD = 0.4  # Of a return that lies on no face, but where a part is filled.
_RIM_VARIANCE = 4.0  # Tolerances squared: a rim is known only to lie between two rays.


class Surfaces:
    """Returns, each with the table of the faces that can have sent it."""

    def __init__(self, candidates: Candidates, solids: Solids, sample: Sample) -> None:
        self._tables, self._kind, self._sample = solids.faces, candidates.kind[:, None], sample
        self._half_size, self._slots = candidates.half_size, sample.valid.shape[1]
        direction = sample.bearing - candidates.pose[:, 2:3].astype(np.float32)
        height = (sample.height - candidates.lift[:, None]) / candidates.stretch[:, None]
        level = solids.faces.levels(self._kind, height, sample.rising)
        self._page = solids.faces.pages(self._kind, level, direction)
        self._grids = solids.faces.grids.take(candidates.kind).wide(self._slots)
        self._has_deck = np.isfinite(solids.deck)[self._kind]
        self._variance, self._noise = solids.sigma[self._kind] ** 2, solids.noise

    @cached_property
    def _share(self) -> Array:
        """How much of an independent measurement each return is."""
        return np.minimum(self._slots / _RETURNS_AN_ERROR / self._sample.count, 1)[:, None] * self._sample.valid

    def residuals(self, frames: Transforms) -> Residuals:
        """Each return's distance from its nearest face."""
        frames = frames.wide(self._slots)
        nearest = self._nearest(frames)
        normal = nearest.normal
        distance = (normal * np.conj(scaled(nearest.gap, frames.scale))).real
        # Only returns outside a bound pull at it, so those that the noise put there would widen it.
        excused = np.minimum(distance, self._noise) * (nearest.bounds & ~self._sample.rim)
        return Residuals(
            depth=excused - distance,
            slopes=slopes_along(normal, nearest.foot, frames, wide(self._half_size, self._slots)),
            variance=self._variance * (1 + _RIM_VARIANCE * self._sample.rim.astype(np.float32)) + nearest.spread,
            share=self._share * (~nearest.bounding | self._sample.rim),
            rival=(nearest.filled | (nearest.bounds & self._has_deck)).astype(np.float32)
            * (_FILLED_LIKELIHOOD - OUTLIER_LIKELIHOOD)
            + OUTLIER_LIKELIHOOD,
        )

    def match(self, frames: Transforms) -> tuple[Array, Array]:
        """How closely each return lies on a face, from 0 to 1, and how far the class explains it, also by a top."""
        nearest = self._nearest(frames.wide(self._slots))
        close = closeness(np.abs(nearest.gap) ** 2 / self._variance) ** 2
        within = (nearest.bounding & ~self._sample.rim) | (nearest.spread > 0)
        return close * ~within, np.maximum(close, nearest.filled)

    def _nearest(self, frames: Transforms) -> Nearest:
        return self._tables.nearest(self._kind, self._grids, self._page, frames.to_class(self._sample.place))
