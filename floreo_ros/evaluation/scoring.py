"""Runs against their truth: CLEAR MOT, and the means of the figures of each match."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import shapely
from scipy.optimize import linear_sum_assignment

from ..core.settings import UNKNOWN
from . import metrics
from .metrics import Json

VEHICLES = frozenset({"car", "van", "truck", "bus"})
MOVING_SPEED = 1.0  # m/s
Run = tuple[Sequence[Json], Sequence[Json]]  # The scans of the truth, and those of the tracks.


@dataclass(frozen=True)
class Verdict:
    """One scan. pairs: (truth, track). Only what counts is listed."""

    stamp_ns: int
    pairs: list[tuple[Json, Json]] = field(default_factory=list)
    missed: list[Json] = field(default_factory=list)
    false: list[Json] = field(default_factory=list)
    switched: list[Json] = field(default_factory=list)


def group_of(item: Json) -> str:
    return "vehicle" if item["label"] in VEHICLES else item["label"]


def is_classed(item: Json) -> bool:
    """`unknown` claims nothing, in a run and in a run that serves as truth alike."""
    return item["label"] != UNKNOWN


def score(runs: Sequence[Run], gate: float = 2.0, skip: int = 0) -> dict[str, Any]:
    """Figures pooled over runs: for `all`, for each group of labels in the truth, and `moving_recall`."""
    known: dict[tuple[int, int], dict[str, float]] = {}

    def errors(truth: Json, track: Json) -> dict[str, float]:
        if (id(truth), id(track)) not in known:
            known[id(truth), id(track)] = metrics.errors(truth, track, MOVING_SPEED)
        return known[id(truth), id(track)]

    def verdicts(wanted: Callable[[Json], bool], claims: Callable[[Json], bool]) -> list[Verdict]:
        return [verdict for run in runs for verdict in judge(run, wanted, claims, gate, skip)]

    def member_of(name: str) -> Callable[[Json], bool]:
        return lambda item: group_of(item) == name

    names = sorted(
        {group_of(item) for truth, _ in runs for scan in truth for item in scan["objects"]} - {UNKNOWN, "all"}
    )
    members = {"all": is_classed} | {name: member_of(name) for name in names}
    figures = {name: _summary(verdicts(member, member), errors, gate) for name, member in members.items()}
    result: dict[str, Any] = {name: values for name, values in figures.items() if values}
    moving = verdicts(lambda item: abs(item["speed"]) > MOVING_SPEED, lambda _: True)
    found, missed = sum(len(each.pairs) for each in moving), sum(len(each.missed) for each in moving)
    if found + missed:
        result["moving_recall"] = found / (found + missed)
    return result


def judge(
    run: Run, wanted: Callable[[Json], bool], claims: Callable[[Json], bool], gate: float, skip: int
) -> Iterator[Verdict]:
    """A pair stays matched while its centres are within the gate; the rest are paired by least total distance.

    What lies outside a scan's `region` does not count, nor does a truth marked `ignore` or the track on it.
    """
    by_stamp: dict[int, deque[list[Json]]] = defaultdict(deque)
    for scan in run[1]:  # A looping bag, or two sensors, can repeat a stamp.
        by_stamp[scan["stamp_ns"]].append(scan["objects"])
    partner: dict[Any, Any] = {}
    for number, scan in enumerate(run[0]):
        reported = by_stamp[scan["stamp_ns"]].popleft() if by_stamp[scan["stamp_ns"]] else []
        if number < skip:
            continue
        truths = [item for item in scan["objects"] if wanted(item) or item.get("ignore")]
        tracks = [item for item in reported if claims(item)]
        distance = metrics.distances(truths, tracks)
        kept = np.array([[partner.get(a["id"]) == b["id"] for b in tracks] for a in truths], dtype=bool).reshape(
            distance.shape
        )
        cost = np.where(distance <= gate, distance / gate - 1e3 * kept, 1e6)
        matched = {i: j for i, j in zip(*linear_sum_assignment(cost), strict=True) if distance[i, j] <= gate}
        region = shapely.Polygon(scan["region"]) if "region" in scan else None
        verdict = Verdict(scan["stamp_ns"])
        verdict.false.extend(
            item for j, item in enumerate(tracks) if j not in matched.values() and _within(region, item)
        )
        for i, truth in enumerate(truths):
            if truth.get("ignore") or not _within(region, truth):
                continue
            if i not in matched:
                verdict.missed.append(truth)
                continue
            track = tracks[matched[i]]
            verdict.pairs.append((truth, track))
            if partner.get(truth["id"], track["id"]) != track["id"]:
                verdict.switched.append(track)
            partner[truth["id"]] = track["id"]
        yield verdict


def _within(region: Any, item: Json) -> bool:
    return region is None or bool(shapely.contains_xy(region, item["x"], item["y"]))


def _summary(
    verdicts: list[Verdict], errors: Callable[[Json, Json], dict[str, float]], gate: float
) -> dict[str, float]:
    count: Counter[str] = Counter()
    values: dict[str, list[float]] = defaultdict(list)
    for verdict in verdicts:
        count.update(
            found=len(verdict.pairs),
            missed=len(verdict.missed),
            false=len(verdict.false),
            switches=len(verdict.switched),
        )
        for pair in verdict.pairs:
            for name, value in errors(*pair).items():
                values[name].append(value)
        truths, tracks = ([pair[side] for pair in verdict.pairs] for side in (0, 1))
        values["gospa_m"].append(metrics.gospa(truths + verdict.missed, tracks + verdict.false, gate))
    total = count["found"] + count["missed"]
    if not total:
        return {}
    return {
        "truths": total,
        "recall": count["found"] / total,
        "precision": count["found"] / max(count["found"] + count["false"], 1),
        "mota": 1 - (count["missed"] + count["false"] + count["switches"]) / total,
        **{name: count[name] for name in ("missed", "false", "switches")},
        "iou_with_missed": sum(values.get("iou", [])) / total,
        **{name: float(np.mean(each)) for name, each in values.items()},
    }


def table(figures: dict[str, Any], only: Sequence[str] = ()) -> str:
    """A column a group and a row a figure, as plain text."""
    columns = {name: values for name, values in figures.items() if isinstance(values, dict)}
    names = only or list(dict.fromkeys(name for values in columns.values() for name in values))
    rows = [["", *columns]] + [[name, *(_cell(values.get(name)) for values in columns.values())] for name in names]
    if "moving_recall" in figures:
        rows.append(["moving_recall", _cell(figures["moving_recall"])])
    widths = [max(len(row[i]) for row in rows if i < len(row)) for i in range(max(map(len, rows)))]
    return "\n".join("  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows)


def _cell(value: float | None) -> str:
    return "-" if value is None else str(value) if isinstance(value, int) else f"{value:.3f}"
