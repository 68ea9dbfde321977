"""A list of vertices, as spreadsheets and people write it: any separator, a header, decimal commas."""

from __future__ import annotations

import csv
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from .common import Drawing, any_text

_MAX_BYTES = 16 * 2**20
_SLIP = re.compile(r"""[\s"'(\[]*[-+\u2010-\u2015\u2212~]*\s*(?:[.,]?\d|[OolI][.,\d])""")  # How a number starts.


@dataclass(frozen=True)
class _Line:
    number: int
    text: str
    cells: list[str]
    values: list[float | None]

    @property
    def numbers(self) -> int:
        return sum(value is not None for value in self.values)

    def error(self, hint: str = "") -> ValueError:
        return ValueError(f"line {self.number} is not a pair of numbers: {self.text[:60]!r}{hint}")


def table(path: Path) -> Drawing:
    lines = _lines(any_text(path, _MAX_BYTES))
    first = next((i for i, line in enumerate(lines) if line.numbers >= 2), len(lines))
    columns = _columns(lines[:first])
    ring = np.array([_vertex(line, columns) for line in lines[first:]])
    if len(ring) < 3:
        raise ValueError(f"an outline needs at least 3 lines of x and y, not {len(ring)}")
    if not shapely.LinearRing(ring).is_simple:
        raise ValueError("the outline crosses itself; list the points in their order round it")
    return Drawing([ring])


def _lines(text: str) -> list[_Line]:
    """Those that are neither empty nor a comment."""
    lines = [(number, line.strip(" ")) for number, line in enumerate(text.split("\n"), start=1)]
    lines = [(number, line) for number, line in lines if line.strip(',;\t|" ') and not _is_comment(line)]
    last = re.sub(r'"[^"]*"', "", lines[-1][1]) if lines else ""
    separator = next((mark for mark in ";\t|," if mark in last), None)
    if separator == "," and re.fullmatch(r"\S+,\d+ +\S+,\d+", last):
        separator = None
    split = [(number, line, _cells(line, separator)) for number, line in lines]
    return [_Line(number, line, cells, [_number(cell) for cell in cells]) for number, line, cells in split]


def _is_comment(line: str) -> bool:
    """A spreadsheet's failed formula, such as #REF!, is none."""
    return line.lstrip('"').startswith(("#", "```")) and not re.match(r'"?#(N/A|[A-Z/0]+[!?])', line)


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return line.split()
    row = next(csv.reader([line[:100_000].replace("\0", "")], delimiter=separator, skipinitialspace=True))
    return [cell.strip() for cell in row]


def _number(cell: str) -> float | None:
    text = cell.replace("\u2212", "-").replace(",", ".")
    return float(text) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d{1,2})?", text) else None


def _columns(head: list[_Line]) -> list[int]:
    """Of x and y, where a header names them. head: the lines before the first vertex, which must not be one."""
    columns: list[int] = []
    suspect = None
    for line in head:
        names = [re.split(r"[\s_(\[]", cell.lower())[0] for cell in line.cells]
        if {"x", "y"} <= set(names):
            columns, suspect = [names.index(axis) for axis in "xy"], None
        elif suspect is None and _may_be_a_vertex(line, after_header=bool(columns)):
            suspect = line
    if suspect is not None:
        raise suspect.error(". If it is a title, start it with #")
    return columns


def _may_be_a_vertex(line: _Line, after_header: bool) -> bool:
    filled = [cell for cell in line.cells if cell]
    has_word = re.search(r"[^\W\d_]{3}", line.text) is not None
    if line.numbers and (after_header or len(filled) <= 2 or not has_word):
        return True
    like_numbers = sum(_SLIP.match(cell) is not None for cell in filled)
    return like_numbers >= 2 or (like_numbers == 1 and not has_word)


def _vertex(line: _Line, columns: list[int]) -> list[float]:
    filled = [i for i, cell in enumerate(line.cells) if cell]
    if not columns and len(filled) != 2:
        raise ValueError(f"line {line.number} has {len(filled)} values. Give x and y alone, or name them in a header")
    pair = [line.values[i] if i < len(line.values) else None for i in columns or filled]
    if None in pair:
        raise line.error()
    return [value for value in pair if value is not None]
