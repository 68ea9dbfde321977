"""A run that explains each of its objects once, at the last scan that shows it well."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..core import Scan, TrackedObject
from ..core.offline.recorder import Recorder
from ..core.settings import UNKNOWN, Config
from .inquiry import NEARLY_AS_GOOD, Moment, Onlooker
from .sketch import View, sketch
from .words import explained

# An object with no name takes a search of the class's poses, which costs as much as a few scans.
_MOST, _MOST_UNNAMED, _LEAST_SCANS = 500, 150, 3
_MOST_POINTS = 500  # Of each kind, in a view.


@dataclass(frozen=True, eq=False)
class Explanation:
    """What `floreo explain` gives for the class `name` at that place and scan."""

    name: str
    place: complex
    stamp_ns: int
    sensor: str
    lines: list[str]
    views: tuple[View, ...]


@dataclass
class _Case:
    """standing: whether it has been named, and its most returns since. moment: None once it is explained."""

    standing: tuple[bool, int]
    tracked: TrackedObject
    moment: Moment | None
    scans: int = 0


class Witness(Onlooker):
    """Gives the same objects as any pipeline. It holds one scan for each object, until that has gone."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._cases: dict[int, _Case] = {}
        self._open: set[int] = set()
        self._explanations: dict[int, Explanation] = {}
        self._unnamed = 0

    def update(self, scan: Scan) -> list[TrackedObject]:
        objects = super().update(scan)
        for tracked in objects:
            if self.moment is not None and tracked.point_count:
                self._consider(tracked, self.moment)
        self._close(self._open - {each.id for each in objects})
        return objects

    def explanations(self) -> list[Explanation]:
        """Of the objects so far."""
        self._close(set(self._open))
        return list(self._explanations.values())

    def _consider(self, tracked: TrackedObject, moment: Moment) -> None:
        named, returns = standing = tracked.label != UNKNOWN, tracked.point_count
        case = self._cases.setdefault(tracked.id, _Case(standing, tracked, moment))
        case.scans += 1
        if (named, returns / NEARLY_AS_GOOD) >= case.standing:
            case.standing, case.tracked, case.moment = max(case.standing, standing), tracked, moment
            self._open.add(tracked.id)

    def _close(self, ids: set[int]) -> None:
        self._open -= ids
        for case in sorted((self._cases[each] for each in ids), key=lambda case: (-case.scans, case.tracked.id)):
            moment, case.moment, tracked = case.moment, None, case.tracked
            is_worth = tracked.label != UNKNOWN or (case.scans >= _LEAST_SCANS and self._unnamed < _MOST_UNNAMED)
            if moment is not None and is_worth and len(self._explanations) < _MOST:
                self._unnamed += tracked.label == UNKNOWN
                self._explanations[tracked.id] = self._explain(tracked, moment)

    def _explain(self, tracked: TrackedObject, moment: Moment) -> Explanation:
        kind, place = self._likeliest(tracked), complex(round(tracked.x, 2), round(tracked.y, 2))
        entry, returns, finding = self.config.dictionary[kind], moment.cloud.returns, moment.finding(kind, place)
        views = tuple(view.thinned(_MOST_POINTS) for view in sketch(finding, entry))
        lines = explained(finding, entry, place)
        return Explanation(entry.name, place, returns.stamp_ns, returns.sensor.name, lines, views)

    def _likeliest(self, tracked: TrackedObject) -> int:
        """Of the classes. Where none has a chance, the nearest in size."""
        chances = np.array([tracked.classes[entry.name] for entry in self.config.dictionary]).round(3)
        sizes = 2 * self._dictionary.radius[: len(chances)]
        return int(np.lexsort((np.abs(np.log(sizes / np.hypot(tracked.length, tracked.width))), -chances))[0])


class RecordingWitness(Witness, Recorder):
    """For `--smooth`."""
