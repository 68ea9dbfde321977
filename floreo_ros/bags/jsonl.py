"""JSON Lines: one line a scan, for tracks and for truth."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..core import TrackedObject
from ..files import InputError, read_text

MAX_FILE_BYTES = 2**31
Json = dict[str, Any]


def as_json(tracked: TrackedObject) -> Json:
    fields = vars(tracked) | {"covariance": tracked.covariance.tolist(), "polygon": tracked.polygon.tolist()}
    for name in ("first_seen", "last_seen"):  # Under the message's name too, in the message's form.
        fields[name] = dict(zip(("sec", "nanosec"), divmod(fields[f"{name}_ns"], 10**9), strict=True))
    return fields


def line(stamp_ns: int, frame_id: str, objects: Iterable[Json], **more: Any) -> str:
    return (
        json.dumps({"stamp_ns": stamp_ns, "frame_id": frame_id, **more, "objects": list(objects)}, allow_nan=False)
        + "\n"
    )


def read(path: Path) -> list[Json]:
    """The scans of a tracks or truth file, checked. Polygons become (n, 2) arrays."""
    scans = []
    for number, text in enumerate(read_text(path, MAX_FILE_BYTES).split("\n"), start=1):
        if text.strip():
            try:
                scans.append(_scan(json.loads(text)))
            except json.JSONDecodeError as error:
                raise InputError(f"{path}: line {number} is not a whole JSON object: {error.msg}") from None
            except (ValueError, RecursionError, OverflowError) as error:
                raise InputError(f"{path}: line {number}: {error}") from None
    if not scans:
        raise InputError(f"{path}: holds no scan")
    return scans


def _scan(scan: Any) -> Json:
    _require(scan, "the scan", "stamp_ns", "objects")
    stamp = scan["stamp_ns"]
    if (isinstance(stamp, str) and stamp.strip().isdigit()) or (
        isinstance(stamp, float) and stamp.is_integer() and abs(stamp) < 2**53
    ):  # As JavaScript must write it.
        scan["stamp_ns"] = int(stamp)
    elif isinstance(stamp, bool) or not isinstance(stamp, int):
        raise ValueError(f"stamp_ns must be a whole number of nanoseconds with all its digits, not {stamp!r:.40}")
    if not isinstance(scan["objects"], list):
        raise ValueError("objects must be a list")
    if (region := scan.pop("region", None)) is not None:
        scan["region"] = _polygon("region", region)
    for item in scan["objects"]:
        _require(item, "an object", "id", "label", "x", "y", "heading", "speed", "polygon")
        if not isinstance(item["id"], int | float | str) or not isinstance(item["label"], int | str):
            raise ValueError("an object's id and label must be text or numbers")
        item["label"], item["polygon"] = str(item["label"]).strip(), _polygon("polygon", item["polygon"])
        item |= {name: _number(name, item[name]) for name in ("x", "y", "heading", "speed")}
        if item.get("ignore") not in (None, True, False):
            raise ValueError(f"ignore must be true or false, not {item['ignore']!r:.40}")
        if item.get("covariance") is not None:
            if not isinstance(item["covariance"], list) or len(item["covariance"]) != 36:
                raise ValueError("covariance must be 36 numbers")
            item["covariance"] = [_number("covariance", value) for value in item["covariance"]]
    return dict(scan)


def _require(item: Any, what: str, *keys: str) -> None:
    if not isinstance(item, dict):
        raise ValueError(f"{what} must be a JSON object, one scan a line")
    missing = [key for key in keys if key not in item]
    if missing:
        raise ValueError(f"{what} has no '{missing[0]}'")


def _number(name: str, value: Any) -> float:
    try:
        number = math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if not abs(number) < 1e100:
        raise ValueError(f"{name} must be a finite number, not {value!r:.40}")
    return number


def _polygon(name: str, value: Any) -> Any:
    try:
        polygon = np.array(value, dtype=float)
    except (TypeError, ValueError):
        polygon = np.empty(0)
    if polygon.ndim != 2 or polygon.shape[1] != 2 or len(polygon) < 3 or not (np.abs(polygon) < 1e12).all():
        raise ValueError(f"{name} must be three or more [x, y] pairs of finite numbers")
    return polygon
