"""What the user says of a file that is to be imported."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

Say = Callable[[str], None]  # Is told each assumption that an option could settle.


@dataclass(frozen=True)
class ImportOptions:
    """The command line's options of these names. peers: the largest extent of each class that it joins, m."""

    length: float | None = None
    unit: str | None = None
    forward: str | None = None
    up: str | None = None
    height: float | None = None
    bottom: float | None = None
    tolerance: float | None = None
    outline: int | None = None
    layer: Sequence[str] = ()
    package_path: Sequence[Path] = ()
    arg: Sequence[tuple[str, str]] = ()
    collision: bool = False
    peers: Sequence[float] = ()
