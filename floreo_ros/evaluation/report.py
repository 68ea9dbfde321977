"""One self-contained HTML page of a run.

All data, users' names with it, goes in as compressed JSON, and the page's script sets it only as text.
"""

from __future__ import annotations

import base64
import gzip
import json
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core import Shape, TrackedObject
from ..core.geometry import Array
from ..core.navigation.facing import Pose
from ..core.settings import UNKNOWN, Config
from ..core.shapes.dictionary import Dictionary
from ..explanation.sketch import View
from ..explanation.witness import Explanation
from ..files import write_text
from ..messages.intake import Result
from ..messages.markers import colour
from . import scoring
from .metrics import Json
from .topview import visible_points

_POINTS_IN_ALL = 3_000_000  # Keeps the page of a ten-minute drive near 15 MB.
_POINTS_A_SCAN = 6000
_SCRIPTS = ("drawing.js", "why.js", "report.js")
_WORST, _APART_NS = 12, 10**9


class Report:
    def __init__(self, title: str, config: Config, scans: int) -> None:
        self._title, self._names = title, [*(entry.name for entry in config.dictionary), UNKNOWN]
        self._shapes = [Shape(np.reshape(entry.vertices, (-1, 2))) for entry in config.dictionary]
        self._lidars = {sensor.name for sensor in config.sensors if sensor.model == "lidar"}
        self._sensors, self._frame = [sensor.name for sensor in config.sensors], ""
        self._periods = _periods(config)
        self._why: dict[str, Any] = {}
        self._most = int(np.clip(_POINTS_IN_ALL // max(scans, 1), 50, _POINTS_A_SCAN))
        self._scans: list[dict[str, Any]] = []
        self._stamps: list[int] = []
        self._points: list[bytes] = []
        self._complete = 0

    def add(self, result: Result, poses: Mapping[str, Pose] | None = None) -> None:
        self.add_objects(self.add_points(result), poses)

    def add_points(self, result: Result) -> Result:
        """Start a scan, and hand the result on. Its objects may follow much later."""
        points = visible_points(result.scan, self._most)
        on_sensor = result.scan.sensor in self._lidars or result.scan.sensor is None
        places = [(each.x, each.y) for each in result.objects] or points
        centre = np.asarray(result.scan.origin)[:2] if on_sensor or not len(places) else np.mean(places, axis=0)
        step = max(float(np.abs(points - centre).max(initial=0)) / 32000, 0.005)
        self._points.append(np.rint((points - centre) / step).astype("<i2").tobytes())
        self._stamps.append(result.stamp_ns)
        self._frame = result.frame_id
        self._scans.append(
            {
                "time": round((result.stamp_ns - self._stamps[0]) / 1e9, 3), "centre": centre.tolist(), "step": step,
                "sensor": self._sensors.index(result.scan.sensor or self._sensors[0]),
                "yaw": round(result.scan.yaw, 3) if on_sensor else None, "points": len(points),
            }
        )  # fmt: skip
        return result

    def add_objects(self, result: Result, poses: Mapping[str, Pose] | None = None) -> None:
        """Those of the first scan that has none yet. poses: to dock to, by name; by default those of its targets."""
        named = (poses or _poses(result)).items()
        self._scans[self._complete] |= {
            "objects": list(map(self._row, result.objects)),
            "poses": [[name, *(round(float(n), 4) for n in (at.real, at.imag, turn))] for name, (at, turn) in named],
        }
        self._complete += 1

    def explain(self, explanations: Sequence[Explanation], command: Sequence[str], smoothed: bool) -> None:
        """Give each to the object at its place. command: the first words of `floreo explain` for this run, if any."""
        keys = [(stamp, self._sensors[scan["sensor"]]) for stamp, scan in zip(self._stamps, self._scans, strict=True)]
        numbers, told = {key: number for number, key in enumerate(keys)}, dict[int, Any]()
        for each in explanations:
            scan, kind = numbers.get((each.stamp_ns, each.sensor)), self._names.index(each.name)
            rows = [] if scan is None else self._scans[scan]["objects"]
            row = min(rows, key=lambda row: abs(complex(*row[2:4]) - each.place), default=None)
            # A smoothed track may join several live ones. The one that bore its name tells most.
            if row and abs(complex(*row[2:4]) - each.place) < max(row[5:7]) and (row[0] not in told or row[1] == kind):
                told[row[0]] = {"scan": scan, "kind": kind, "lines": each.lines, "views": list(map(_view, each.views))}
        classes = [shlex.quote(f"--class={name}") for name in self._names[:-1]]
        self._why = {"why": told, "smoothed": smoothed, "command": shlex.join(command), "classes": classes}

    def write(self, path: Path, comparison: scoring.Run | None = None, gate: float = 2.0) -> None:
        """comparison: the truth's scans and this run's, in the JSON form."""
        data = {
            "title": self._title,
            "names": self._names,
            "colours": [[round(255 * part) for part in colour(name, self._names[:-1])] for name in self._names],
            "shapes": [
                (shape.vertices / (shape.length, shape.width)).round(4).ravel().tolist() for shape in self._shapes
            ],
            "periods": self._periods,
            "frame": self._frame,
            "sensors": self._sensors,
            "scans": self._scans,
            **(self._why if self._lidars else {}),
            **(self._against(comparison, gate) if comparison else {}),
        }
        page = _resource("report.html").replace("@SCRIPT@", "".join(map(_resource, _SCRIPTS)))
        page = page.replace("@DATA@", _packed(json.dumps(data, separators=(",", ":")).encode()))
        write_text(path, page.replace("@POINTS@", _packed(b"".join(self._points))))

    def _row(self, tracked: TrackedObject) -> list[Any]:
        """id, class, x, y, heading, length, width, speed, sideways, points, likely classes, own outline, status."""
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
            tracked.heading_status,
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


def _poses(result: Result) -> dict[str, Pose]:
    """By their topics under `poses/`."""
    poses = {}
    for label, target in result.targets.items():
        poses[label] = target.pose
        poses |= {f"{label}/{name}": target.pose.of(local) for name, local in target.anchors.items()}
    return poses


def _periods(config: Config) -> list[float]:
    """For each class, the least turn that leaves it as it is, in degrees. 0: only its motion gives it a heading."""
    dictionary = Dictionary(config)
    return [*(np.degrees(dictionary.period) * ~dictionary.walks)[: dictionary.unknown].round(3).tolist(), 0.0]


def _view(view: View) -> dict[str, Any]:
    """In whole millimetres from its lower left corner."""
    left, right, bottom, top = view.limits

    def flat(points: Array) -> list[int]:
        return np.rint(1000 * (points - (left, bottom))).astype(int).ravel().tolist()

    return {
        "size": flat(np.array([right, top])),
        "parts": list(map(flat, view.parts)),
        "floor": flat(view.floor),
        "returns": flat(view.returns),
        "rays": list(map(flat, view.rays)),
        "eye": None if view.eye is None else flat(view.eye),
    }


def _resource(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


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
