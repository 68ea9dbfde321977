"""One self-contained HTML page of a run.

All data, users' names with it, goes in as compressed JSON, and the page's script sets it only as text.
"""

from __future__ import annotations

import base64
import gzip
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core import Shape, TrackedObject
from ..core.settings import UNKNOWN, Config
from ..files import write_text
from ..messages.intake import Result
from ..messages.markers import colour
from . import scoring
from .metrics import Json
from .topview import visible_points

_POINTS_IN_ALL = 3_000_000  # Keeps the page of a ten-minute drive near 15 MB.
_POINTS_A_SCAN = 6000
_WORST, _APART_NS = 12, 10**9


class Report:
    def __init__(self, title: str, config: Config, scans: int) -> None:
        self._title, self._names = title, [*(entry.name for entry in config.dictionary), UNKNOWN]
        self._shapes = [Shape(np.reshape(entry.vertices, (-1, 2))) for entry in config.dictionary]
        self._lidars = {sensor.name for sensor in config.sensors if sensor.model == "lidar"}
        self._most = int(np.clip(_POINTS_IN_ALL // max(scans, 1), 50, _POINTS_A_SCAN))
        self._scans: list[dict[str, Any]] = []
        self._stamps: list[int] = []
        self._points: list[bytes] = []
        self._complete = 0

    def add(self, result: Result) -> None:
        self.add_objects(self.add_points(result).objects)

    def add_points(self, result: Result) -> Result:
        """Start a scan, and hand the result on. Its objects may follow much later."""
        points = visible_points(result.scan, self._most)
        on_sensor = result.scan.sensor in self._lidars or result.scan.sensor is None
        places = [(each.x, each.y) for each in result.objects] or points
        centre = np.asarray(result.scan.origin)[:2] if on_sensor or not len(places) else np.mean(places, axis=0)
        step = max(float(np.abs(points - centre).max(initial=0)) / 32000, 0.005)
        self._points.append(np.rint((points - centre) / step).astype("<i2").tobytes())
        self._stamps.append(result.stamp_ns)
        self._scans.append(
            {
                "time": round((result.stamp_ns - self._stamps[0]) / 1e9, 3), "centre": centre.tolist(), "step": step,
                "sensor": on_sensor, "points": len(points),
            }
        )  # fmt: skip
        return result

    def add_objects(self, objects: Sequence[TrackedObject]) -> None:
        """Those of the first scan that has none yet."""
        self._scans[self._complete]["objects"] = [self._row(each) for each in objects]
        self._complete += 1

    def write(self, path: Path, comparison: scoring.Run | None = None, gate: float = 2.0) -> None:
        """comparison: the truth's scans and this run's, in the JSON form."""
        data = {
            "title": self._title,
            "names": self._names,
            "colours": [[round(255 * part) for part in colour(name, self._names[:-1])] for name in self._names],
            "shapes": [
                (shape.vertices / (shape.length, shape.width)).round(4).ravel().tolist() for shape in self._shapes
            ],
            "scans": self._scans,
            **(self._against(comparison, gate) if comparison else {}),
        }
        page = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
        page = page.replace("@SCRIPT@", Path(__file__).with_name("report.js").read_text(encoding="utf-8"))
        page = page.replace("@DATA@", _packed(json.dumps(data, separators=(",", ":")).encode()))
        write_text(path, page.replace("@POINTS@", _packed(b"".join(self._points))))

    def _row(self, tracked: TrackedObject) -> list[Any]:
        """id, class, x, y, heading, length, width, speed, sideways speed, points, likely classes, own outline."""
        numbers = [
            tracked.x,
            tracked.y,
            tracked.heading,
            tracked.length,
            tracked.width,
            tracked.speed,
            tracked.sideways_speed,
        ]
        likely = [
            [self._names.index(name), round(value, 2)] for name, value in tracked.classes.items() if value >= 0.005
        ]
        outline = tracked.polygon.round(2).ravel().tolist() if tracked.label == UNKNOWN else None
        return [
            tracked.id,
            self._names.index(tracked.label),
            *(round(n, 3) for n in numbers),
            tracked.point_count,
            likely,
            outline,
        ]

    def _against(self, run: scoring.Run, gate: float) -> dict[str, Any]:
        index = {stamp: number for number, stamp in enumerate(self._stamps)}
        for scan in run[0]:
            if scan["stamp_ns"] in index:
                self._scans[index[scan["stamp_ns"]]]["truth"] = [
                    [bool(item.get("ignore")), np.round(item["polygon"], 2).ravel().tolist()]
                    for item in scan["objects"]
                ]
        verdicts = [
            v for v in scoring.judge(run, scoring.is_classed, scoring.is_classed, gate, 0) if v.stamp_ns in index
        ]
        worst: list[scoring.Verdict] = []
        for verdict in sorted(verdicts, key=lambda each: -_badness(each)):
            if (
                len(worst) < _WORST
                and _badness(verdict)
                and all(abs(verdict.stamp_ns - o.stamp_ns) >= _APART_NS for o in worst)
            ):
                worst.append(verdict)
        return {"figures": scoring.score([run], gate), "worst": [_moment(index[each.stamp_ns], each) for each in worst]}


def _faults(verdict: scoring.Verdict) -> dict[str, Sequence[Json]]:
    mislabelled = [track for truth, track in verdict.pairs if truth["label"] != track["label"]]
    return {
        "id switched": verdict.switched,
        "missed": verdict.missed,
        "false": verdict.false,
        "mislabelled": mislabelled,
    }


def _badness(verdict: scoring.Verdict) -> float:
    return sum(weight * len(items) for weight, items in zip((2, 1, 1, 0.5), _faults(verdict).values(), strict=True))


def _moment(scan: int, verdict: scoring.Verdict) -> dict[str, Any]:
    faults = {name: items for name, items in _faults(verdict).items() if items}
    text = ", ".join(f"{len(items)} {name}" for name, items in faults.items())
    return {
        "scan": scan,
        "text": text,
        "places": [[item["x"], item["y"]] for items in faults.values() for item in items],
    }


def _packed(data: bytes) -> str:
    return base64.b64encode(gzip.compress(data, compresslevel=6, mtime=0)).decode()
