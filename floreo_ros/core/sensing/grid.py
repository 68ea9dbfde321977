"""A square grid about the sensor whose cells grow with range, as the gaps between returns do."""

from __future__ import annotations

import numpy as np

from ..geometry import Array


class Grid:
    """Cells are `cell` metres wide at the sensor, and twice as deep at the range `knee`. It ends at `reach`."""

    def __init__(self, cell: float, knee: float, reach: float) -> None:
        self.cell, self._knee, self._reach = float(cell), float(knee), float(reach)
        self.half = int(knee / cell * np.log1p(reach / knee)) + 5
        self.side = 2 * self.half

    def index(self, x: Array, y: Array, distance: Array) -> Array:
        """The flat indices of positions relative to the sensor. The rim takes those that are out of reach."""
        scale = np.log(np.clip(distance, 0, self._reach) * (1 / self._knee) + 1)
        scale *= self._knee / self.cell
        scale /= distance + 1e-6
        column = np.floor(x * scale)
        column *= self.side
        column += np.floor(np.multiply(y, scale, out=scale), out=scale)
        return column.astype(np.intp) + (self.side + 1) * self.half

    def cells(self, offsets: Array) -> Array:
        """The same for complex positions."""
        return self.index(offsets.real, offsets.imag, np.abs(offsets))

    def size_at(self, distance: Array) -> Array:
        """A cell's mean width at a range."""
        return self.cell * (1 + 0.7 * distance / self._knee)
