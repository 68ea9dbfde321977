"""Rows of one kind, held as arrays, so that a step handles all of them in one operation."""

from __future__ import annotations

from typing import Any, TypeVar

import numpy as np

from .geometry import Array, which

_T = TypeVar("_T")
_TableT = TypeVar("_TableT", bound="Table")


class Table:
    """A dataclass whose fields are arrays of the same length."""

    def __len__(self) -> int:
        for column in self.__dict__.values():
            return len(column)
        return 0

    def take(self: _TableT, rows: Array) -> _TableT:
        """rows: indices, or a mask. numpy's `take` is fast for whole rows, and slow for single numbers."""
        rows = which(rows) if rows.dtype.kind == "b" else rows
        columns = self.__dict__.items()
        return built(type(self), {name: each[rows] if each.ndim == 1 else each.take(rows, 0) for name, each in columns})

    def wide(self: _TableT, times: int) -> _TableT:
        return built(type(self), {name: wide(each, times) for name, each in self.__dict__.items()})

    def but(self: _TableT, **columns: Array) -> _TableT:
        """The same rows with these columns replaced."""
        return built(type(self), self.__dict__ | columns)

    def join(self: _TableT, *others: _TableT) -> _TableT:
        tables = [vars(table) for table in (self, *others)]
        return built(type(self), {name: np.concatenate([table[name] for table in tables]) for name in tables[0]})

    def with_inserted(self: _TableT, other: _TableT, row: int) -> _TableT:
        old, new = vars(self), vars(other)
        return built(type(self), {name: np.concatenate([old[name][:row], new[name], old[name][row:]]) for name in old})


def wide(column: Array, times: int) -> Array:
    """(n,) as (n, times). numpy takes twice as long where it must broadcast along short rows."""
    return column[:, None].repeat(times, 1)


def built(kind: type[_T], fields: dict[str, Any]) -> _T:
    """A dataclass with all these fields. A frozen one's own constructor takes longer than picking a few rows."""
    made = object.__new__(kind)
    object.__setattr__(made, "__dict__", fields)
    return made
