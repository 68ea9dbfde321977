"""Coarse tables of how well a pose that may be `ROUGHLY` off explains a return. A search asks them for thousands."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..geometry import Array, coordinates, pair, scaled
from ..table import wide
from .tabulation import FIELD_SIDE, VIEWS, ClassTable, view_of

_PAGE = FIELD_SIDE**2


class LikelihoodField:
    """Every class has a page of the same size for each of its layers and views."""

    def __init__(self, built: Sequence[ClassTable]) -> None:
        self._field = np.concatenate([each.field.ravel() for each in built])
        first_layer = np.cumsum([0, *(len(each.field) for each in built[:-1])])
        layers = np.array([each.layer_of_level for each in built]) + first_layer[:, None]
        self._layer_start = layers.ravel() * VIEWS * _PAGE
        rim_layers = first_layer + [len(each.field) - 1 for each in built]
        self._rim_start = rim_layers.repeat(layers.shape[1]) * VIEWS * _PAGE
        self._corner, size = np.array([each.extent for each in built], dtype=np.complex64).T
        self._zoom = pair(FIELD_SIDE / size.real, FIELD_SIDE / size.imag)

    def starts(self, level: Array, on_rim: Array) -> Array:
        """level: as by `FaceTables.levels`. Gives where the pages of each return's layer begin."""
        return np.where(on_rim, self._rim_start[level], self._layer_start[level])

    def pages(self, starts: Array, direction: Array) -> Array:
        """direction: of each ray in the class's frame, rad."""
        return starts + view_of(direction) * _PAGE

    def sums(self, kind: Array, pages: Array, points: Array, row: Array, centre: Array) -> Array:
        """The likelihood, from 0 to 1 a point, of rows of points to classes that lie along their axes.

        kind: (n,). pages, points: (n, m). row, centre: for each trial, its points and where the class is put.
        """
        zoom, slots = self._zoom[kind], points.shape[1]
        spots = scaled(points - wide(self._corner[kind], slots), wide(zoom, slots)).take(row, 0)
        spots -= wide(scaled(centre, zoom[row]), slots)
        cells = np.clip(coordinates(spots), 0, FIELD_SIDE - 1, out=coordinates(spots)).astype(np.int16).ravel()
        index = pages.take(row, 0).ravel()
        index += cells[0::2] * FIELD_SIDE + cells[1::2]
        return self._field[index].reshape(-1, slots).dot(np.full(slots, 1 / 255, dtype=np.float32))
