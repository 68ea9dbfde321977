"""Rows of like things, held as arrays, so that a step handles all of them in one operation."""

from __future__ import annotations

from typing import TypeVar

import numpy as np

from .geometry import Array

_TableT = TypeVar("_TableT", bound="Table")


class Table:
    """A dataclass whose fields are arrays of the same length."""

    def __len__(self) -> int:
        return len(next(iter(self.__dict__.values())))

    def take(self: _TableT, rows: Array) -> _TableT:
        """rows: indices, or a mask. numpy's `take` is fast for whole rows, and in old versions slow for numbers."""
        rows = rows.nonzero()[0] if rows.dtype == bool else rows
        return self._of(
            {name: each[rows] if each.ndim == 1 else each.take(rows, 0) for name, each in vars(self).items()}
        )

    def join(self: _TableT, *others: _TableT) -> _TableT:
        tables = [vars(table) for table in (self, *others)]
        return self._of({name: np.concatenate([table[name] for table in tables]) for name in tables[0]})

    def with_inserted(self: _TableT, other: _TableT, row: int) -> _TableT:
        new = vars(other)
        return self._of(
            {name: np.concatenate([each[:row], new[name], each[row:]]) for name, each in vars(self).items()}
        )

    @classmethod
    def _of(cls: type[_TableT], columns: dict[str, Array]) -> _TableT:
        """A frozen dataclass's own constructor takes longer than picking a few rows."""
        table = object.__new__(cls)
        object.__setattr__(table, "__dict__", columns)
        return table
