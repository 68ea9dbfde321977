"""The order and the stamps of a folder's scans, from their names."""

from __future__ import annotations

import re
from collections.abc import Sequence
from datetime import datetime, timezone
from pathlib import Path

import numpy as np

from .storage import natural_order

_START_NS = 10**9  # A stamp of zero would mean that there is none.
_USUAL_RATE, _LOWEST_RATE = 10.0, 0.001  # Hz
_LEAST_INTERVAL_NS = 2 * 10**6  # Numbers that lie closer are a counter behind a point.
# Since 1970: in seconds with any fraction, as seconds_nanoseconds, or in ms, µs or ns.
_UNIX = re.compile(r"(?<![\d.])(1\d{9})(?:\.(\d+)|[_-](\d{9})|((?:\d{3}){0,3}))(?!\d)")
_DATE = re.compile(r"(?<!\d)(20\d\d)\D?(\d\d)\D?(\d\d)\D?(\d\d)\D?(\d\d)\D?(\d\d)(?:\.(\d+))?(?!\d)")
_SECONDS = re.compile(r"(?:\D*[_-])?(\d{1,9})(?:\.(\d+))?\D*")  # Since a simulation's start.


def stamped(files: Sequence[Path], rate: float) -> list[tuple[int, Path]]:
    """Each file after its stamp, in time order. rate: Hz; at 0, names that are times give the stamps."""
    times = _times([file.stem for file in files])
    if times and not rate:
        return sorted(zip(times, files, strict=True))
    order = sorted(files, key=dict(zip(files, times, strict=True)).__getitem__ if times else natural_order)
    interval_ns = 1e9 / max(rate or _USUAL_RATE, _LOWEST_RATE)
    return [(_START_NS + round(number * interval_ns), file) for number, file in enumerate(order)]


def _times(names: Sequence[str]) -> list[int]:
    """Empty unless each name holds a time of its own, and all in one form."""
    for form in (_unix_times, _dates, _seconds):
        times = form(names)
        if len(set(times)) == len(names) and (
            len(times) < 2 or np.median(np.diff(sorted(times))) >= _LEAST_INTERVAL_NS
        ):
            return times
    return []


def _unix_times(names: Sequence[str]) -> list[int]:
    """The last in a name: one before it is the recording's."""
    found = [matches[-1] for name in names if (matches := _UNIX.findall(name))]
    return [_nanoseconds(int(seconds), "".join(fraction)) for seconds, *fraction in found]


def _dates(names: Sequence[str]) -> list[int]:
    """Taken as UTC."""
    found = [matches[-1] for name in names if (matches := _DATE.findall(name))]
    try:
        dates = [datetime.strptime(" ".join(each[:-1]), "%Y %m %d %H %M %S") for each in found]
    except ValueError:
        return []
    seconds = [int(date.replace(tzinfo=timezone.utc).timestamp()) for date in dates]
    return [_nanoseconds(whole, each[-1]) for whole, each in zip(seconds, found, strict=True)]


def _seconds(names: Sequence[str]) -> list[int]:
    """Whole numbers alone are a counter."""
    found = [match for name in names if (match := _SECONDS.fullmatch(name))]
    if not any(match[2] for match in found):
        return []
    return [max(_nanoseconds(int(match[1]), match[2] or ""), 1) for match in found]


def _nanoseconds(seconds: int, fraction: str) -> int:
    return seconds * 10**9 + int(fraction.ljust(9, "0")[:9])
