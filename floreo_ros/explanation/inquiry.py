"""Why a class is, or is not, found at a place: a run that keeps the scan which shows it, and then looks hard."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace

import numpy as np

from ..core import groups
from ..core.geometry import Array, unit
from ..core.groups import NONE
from ..core.models.measurements import Measurements
from ..core.models.rays.candidates import Candidates, frames_of
from ..core.models.rays.context import Context
from ..core.models.rays.judgement import Judged, judge
from ..core.models.rays.model import RayModel
from ..core.models.rays.scoring.render import Rendering, placed_at, render
from ..core.models.rays.scoring.terms import TERMS
from ..core.models.rays.scoring.weights import Weights
from ..core.objects import TrackedObject
from ..core.pipeline import Pipeline
from ..core.sensing.cloud import Cloud
from ..core.sensing.scan import Scan
from ..core.settings import Config
from ..core.tracking.scene import Scene

# Of the poses that are tried: in radii on each axis, and a whole turn.
_STEPS, _HEADINGS = np.linspace(-0.8, 0.8, 5), 24
_REFINED, _ROUNDS = 12, 3
NEARLY_AS_GOOD = 0.6  # Of the most returns so far. A later scan is preferred, as it has more looks behind it.


@dataclass(frozen=True, eq=False)
class Finding:
    """The best pose of the class near the place. Positions are from the sensor, as in `cloud`."""

    cloud: Cloud
    candidate: Candidates  # One row.
    followed: bool  # Whether the tracker holds it, and so has earlier looks.
    returns: int
    odds: float  # Log odds against `unknown`.
    weighted: dict[str, float]  # What each term adds to those. Empty where the sensor cannot see the class.
    faces: Rendering  # This scan's rays to its face patches.
    time: float  # s since the first scan.
    published: list[TrackedObject]


@dataclass(frozen=True, eq=False)
class Moment:
    """A scan of a `lidar` sensor, the tracks as they were predicted for it, and what was then published."""

    scene: Scene
    cloud: Cloud
    model: RayModel
    time: float  # s since the first such scan.
    published: list[TrackedObject]

    def finding(self, kind: int, place: complex) -> Finding:
        """kind: the class's row in the dictionary. place: in the tracking frame."""
        context, weights = self.model.context(self.scene, self.cloud), self.model.weights
        place -= self.cloud.position
        if not context.solids.visible[kind]:
            unfitted = _grid(context, kind, place, np.zeros(1)).take(np.zeros(1, dtype=int))
            no_rays = Rendering(*[np.empty(0, dtype=int)] * 6)
            return Finding(self.cloud, unfitted, False, 0, -np.inf, {}, no_rays, self.time, self.published)
        followed = Candidates.following(replace(context, cloud=_thorough(self.cloud)))
        near = np.abs(followed.position - place) < context.solids.radius[kind] + self.cloud.link
        judged = judge(context, followed.take(near & (followed.kind == kind)), weights)
        # What is published is explained, even where a harder look would find a better pose.
        if not (judged.weighed.odds > 0).any():
            judged = judged.join(_sought(context, kind, place, weights))
        score = _rank(judged) + 1e3 * (~judged.fitted.fresh & (judged.weighed.odds > 0))
        return _finding(context, judged, int(score.argmax()), weights, self.time, self.published)


class Onlooker(Pipeline):
    """Gives the same objects as any pipeline. moment: of the last scan; None where that had no rays, or was late."""

    def __init__(self, config: Config) -> None:
        super().__init__(config)
        self._first_ns: int | None = None
        self.moment: Moment | None = None

    def update(self, scan: Scan) -> list[TrackedObject]:
        self.moment = None
        objects = super().update(scan)
        if self.moment is not None:
            self.moment.published.extend(objects)
        return objects

    def _measure_rays(self, model: RayModel, cloud: Cloud) -> Measurements:
        self._first_ns = cloud.returns.stamp_ns if self._first_ns is None else self._first_ns
        kept = replace(cloud, field=copy.copy(cloud.field))  # Later scans turn the field of view.
        self.moment = Moment(_copied(self._scene), kept, model, (cloud.returns.stamp_ns - self._first_ns) / 1e9, [])
        return super()._measure_rays(model, cloud)


class Inquiry(Onlooker):
    """kind: the class's row in the dictionary. place: complex.

    until: seconds from the first scan. By default the last scan that shows the place well is kept.
    """

    def __init__(self, config: Config, kind: int, place: complex, until: float | None = None) -> None:
        super().__init__(config)
        self._kind, self._place, self._until = kind, place, until
        self._kept: Moment | None = None
        self._most_returns = 0.0
        self.time = 0.0

    def update(self, scan: Scan) -> list[TrackedObject]:
        objects = super().update(scan)
        if self.moment is not None:
            self.time = self.moment.time
            if self._until is None or self.time <= self._until + 1e-3:
                self._consider(self.moment)
        return objects

    def finding(self) -> Finding | None:
        """None where no scan of a `lidar` sensor came."""
        return None if self._kept is None else self._kept.finding(self._kind, self._place)

    def _consider(self, moment: Moment) -> None:
        cloud, solids = moment.cloud, moment.model.context(moment.scene, moment.cloud).solids
        near = np.abs(cloud.standing.place + (cloud.position - self._place)) < solids.radius[self._kind]
        near &= (cloud.standing.height < solids.roof[self._kind]) | solids.stretches[self._kind]
        returns = (1 + np.count_nonzero(near)) * solids.visible[self._kind]
        # At a given time, only the sensors' last scans are compared.
        faded = self._most_returns * (1 if self._until is None else _faded(self._kept, cloud))
        if returns >= NEARLY_AS_GOOD * faded:
            self._kept, self._most_returns = moment, max(faded, returns)


def _faded(kept: Moment | None, cloud: Cloud) -> float:
    return float(kept is not None and kept.cloud.returns.sensor.name != cloud.returns.sensor.name)


def _copied(scene: Scene) -> Scene:
    made = copy.copy(scene)
    made.tracks = scene.tracks.take(np.arange(len(scene)))
    made.hypotheses = scene.hypotheses.take(np.arange(len(scene.hypotheses)))
    made.trails = dict(scene.trails)
    return made


def _thorough(cloud: Cloud) -> Cloud:
    """As a scan in which every hypothesis is fitted."""
    return replace(cloud, tick=replace(cloud.tick, number=0))


def _rank(judged: Judged) -> Array:
    """The odds. A pose that has slipped off most of the returns has little against it, and explains nothing."""
    returns = judged.weighed.returns
    return judged.weighed.odds - 1e2 * (returns < returns.max() / 4)


def _grid(context: Context, kind: int, place: complex, steps: Array) -> Candidates:
    """Proposals round the place, at all headings. steps: along each axis, in radii."""
    solids, cloud, dictionary = context.solids, context.cloud, context.belief.dictionary
    radius, headings = float(solids.radius[kind]), np.arange(0, dictionary.period[kind], 2 * np.pi / _HEADINGS)
    x, y, heading = (
        axis.ravel() for axis in np.meshgrid(place.real + radius * steps, place.imag + radius * steps, headings)
    )
    near = np.abs(cloud.columns.place - place) < radius
    track = groups.majority(np.zeros(np.count_nonzero(near), dtype=int), context.holder[near], 1).repeat(len(x))
    kinds, spread = np.full(len(x), kind), np.zeros((len(x), 5, 5))
    spread[:, :3, :3], spread[:, 3:, 3:] = (
        np.diag([0.2 * radius, 0.2 * radius, 0.2]) ** 2,
        dictionary.size_covariance[kind],
    )
    pose, top = np.column_stack([x, y, heading, np.ones((len(x), 2))]), cloud.columns.top[near].max(initial=0)
    return Candidates.of(context, kinds, track, pose, spread, np.full(len(x), top))


def _sought(context: Context, kind: int, place: complex, weights: Weights) -> Judged:
    """A grid of poses is fitted, and the best of those again."""
    tried, reach = _grid(context, kind, place, _STEPS), context.solids.radius[kind] + context.cloud.link
    for _ in range(_ROUNDS):
        judged = judge(context, tried, weights)
        best = np.argsort(1e3 * (np.abs(judged.fitted.position - place) > reach) - _rank(judged))[:_REFINED]
        tried = judged.fitted.take(best).but(covariance=tried.covariance[best])
        tried.pose[:, 3:] = 1
        tried.covariance[:, :3, :3] /= 4
    return judge(context, tried, weights)


def _finding(
    context: Context, judged: Judged, row: int, weights: Weights, time: float, published: list[TrackedObject]
) -> Finding:
    one, tables = np.array([row]), context.patches
    candidate, weighed = judged.fitted.take(one), judged.weighed.take(one)
    weighted = weighed.terms[0] * weights.evidence[weighed.family[0]]
    turn = unit(np.array([weighed.memory[0].heading]))
    rays = render(context.cloud, tables, placed_at(candidate, frames_of(candidate), turn, context.solids))
    return Finding(
        cloud=context.cloud,
        candidate=candidate,
        followed=not candidate.fresh[0],
        returns=int(weighed.returns[0] * context.cloud.thinning),
        odds=float(weighed.odds[0]),
        weighted=dict(zip(TERMS, weighted.tolist(), strict=True)),
        faces=rays.take((tables.rim[candidate.kind[0], rays.slot] == NONE) & (rays.ray != NONE)),
        time=time,
        published=published,
    )
