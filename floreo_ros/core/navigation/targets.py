"""For each class in `output.poses`, the member to dock to, and its pose for as long as that can be vouched for."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..geometry import Array, as_complex, as_pairs, contains, contour_distance
from ..objects import TrackedObject
from ..pipeline import Pipeline
from ..robust import FEWEST_SCANS
from ..sensing.clock import SEARCH_INTERVAL, SEARCH_ROUND
from ..sensing.scan import Scan
from ..settings import ClassSettings
from ..shapes.symmetry import Symmetry, symmetry_in_sight
from ..tracking.systematic import systematic_error
from .facing import Facing, Pose
from .lock import MOST_STD, Lock, Observation

_CONFIRM_S = SEARCH_INTERVAL / 2  # For a name to last.
# With no goal, a nearer object is waited for from these log odds on, and for so many seconds.
_SUSPECT_ODDS, _SUSPECT_WAIT_S = -2.0, 2.0


@dataclass(frozen=True)
class Target:
    """A member's area centroid and base, in the tracking frame. anchors: in its own."""

    id: int
    pose: Pose
    z: float
    velocity: complex
    anchors: Mapping[str, Pose]

    def later(self, seconds: float) -> Target:
        return replace(self, pose=self.pose._replace(place=self.pose.place + seconds * self.velocity))


class Targets:
    """say: takes a line for the log, whenever a target is chosen or given up."""

    def __init__(self, pipeline: Pipeline, say: Callable[[str], None] = lambda _: None) -> None:
        self._pipeline, self.say = pipeline, say
        self._searches: dict[str, _Search] = {}
        self._goals: dict[str, complex | str] = {}
        self._sensor: complex | None = None  # The first one's place.

    @property
    def status(self) -> dict[str, tuple[int | None, str]]:
        """By class: the id of the track that a pose is given for, or None; and the same in words, or why not."""
        searches = {name: self._searches.get(name) for name in self._pipeline.config.output.poses}
        return {name: search.status if search else (None, "no scan has come") for name, search in searches.items()}

    def aim(self, name: str, goal: complex | str, afresh: bool = True) -> None:
        """goal: in the tracking frame, or what is wrong with it. Not afresh: the same goal, whose frame has moved."""
        self._goals[name] = goal
        if afresh and name in self._searches:
            self._searches[name].release()

    def reset(self) -> None:
        """The goals stay."""
        self._searches.clear()

    def update(self, scan: Scan, objects: Sequence[TrackedObject]) -> dict[str, Target]:
        """By class, those that can be vouched for. scan, objects: the pipeline's last."""
        pipeline, config, found = self._pipeline, self._pipeline.config, {}
        if not config.output.poses:
            return {}
        x, y, z = np.append(scan.origin, 0.0)[:3]
        if self._sensor is None or scan.sensor in (None, config.sensors[0].name):
            self._sensor = complex(x, y)
        # A camera that is close enough sees nothing at all. A scanner always sees something beside.
        is_blind = not np.size(scan.points) and pipeline.sensor(scan.sensor).type == "laser_scan"
        for entry in (each for each in config.dictionary if each.name in config.output.poses):
            name, members = entry.name, [each for each in objects if each.label == entry.name]
            if name not in self._searches or self._searches[name].entry.vertices != entry.vertices:
                self._searches[name] = _Search(pipeline, entry, z, self.say)
            observed = Observation(
                scan.stamp_ns, Pose(complex(x, y), scan.yaw), members, partial(pipeline.inspect, name), is_blind
            )
            if target := self._searches[name].update(observed, scan.sensor, self._sensor, self._goals.get(name)):
                found[name] = target
        return found


class _Search:
    """Chooses the target of one class, and keeps it. z: a sensor's height in the tracking frame."""

    def __init__(self, pipeline: Pipeline, entry: ClassSettings, z: float, say: Callable[[str], None]) -> None:
        self._pipeline, self.entry, self._say = pipeline, entry, say
        dictionary, kind = pipeline.dictionary, pipeline.dictionary.names.index(entry.name)
        period, in_sight = float(dictionary.period[kind]), symmetry_in_sight(entry, pipeline.config, z)
        self._facing = Facing(entry, min(Symmetry(period), in_sight, key=lambda each: each.period), period)
        error = systematic_error(dictionary, np.array([kind]), np.zeros(1))[0, :2, :2]
        self._size = dictionary.size[kind]
        self._tolerance = float(np.sqrt(error.max())) if dictionary.alike[kind] else None
        self._sure_since: dict[int, int] = {}  # By id.
        self.release()
        self.status: tuple[int | None, str] = None, ""

    def release(self) -> None:
        self._lock: Lock | None = None
        self._begun_ns: int | None = None  # When the first of the members in question was named.
        self._suspicions, self._hidden_ns, self._occupied_ns = 0, -np.inf, -np.inf

    def update(
        self, observed: Observation, sensor: str | None, first: complex, goal: complex | str | None
    ) -> Target | None:
        """first: where the first sensor is."""
        output, name = self._pipeline.config.output, self.entry.name
        sure = [each for each in observed.members if each.classes[name] >= output.pose_probability]
        self._sure_since = {each.id: self._sure_since.get(each.id, observed.stamp_ns) for each in sure}
        if self._lock is not None:
            self._lock.follow(observed, sensor)
            if goal is None and self._lock.unseen > output.target_patience:
                self._say(f"target '{name}': track {self._lock.member.id} is given up, after output.target_patience")
                self.release()
        aim = None if isinstance(goal, str) else goal
        place = first if aim is None else aim
        self._pipeline.attend(name, None if self._lock else place, aim)
        if self._lock is None:
            choice = goal if isinstance(goal, str) else self._choose(observed, place, aim)
            if isinstance(choice, str):
                self.status = None, choice
                return None
            self._lock = Lock(choice, observed, self._facing, self._size, self._tolerance)
            self._say(f"target '{name}': track {choice.id} is chosen, at ({choice.x:.2f}, {choice.y:.2f})")
        lock, number = self._lock, self._lock.member.id
        if doubt := lock.doubt(output.target_patience):
            self.status = None, f"track {number} is the target, but {doubt}"
            return None
        self.status = number, f"track {number} is the target"
        return Target(number, lock.pose, lock.member.z, lock.velocity, lock.anchors)

    def _choose(self, observed: Observation, place: complex, goal: complex | None) -> TrackedObject | str:
        """The member that is nearest to the place, once nothing nearer may yet prove one. Or else why none is."""
        output = self._pipeline.config.output
        reach = np.inf if goal is None else output.goal_radius
        members = [each for each in observed.members if abs(complex(each.x, each.y) - place) <= reach]
        if not members:
            self._begun_ns = None
            return "no member is in view" if goal is None else _none_near(goal, reach)
        self._begun_ns = observed.stamp_ns if self._begun_ns is None else self._begun_ns
        waited = (observed.stamp_ns - self._begun_ns) / 1e9
        # With no goal, a nearer object that stays doubtful is passed over.
        if goal is None and waited > _SUSPECT_WAIT_S:
            members = [each for each in members if each.id in self._sure_since] or members
        member = min(members, key=lambda each: abs(complex(each.x, each.y) - place))
        is_at_goal = goal is not None and contains(member.polygon, as_pairs(np.array([goal])))[0]
        rival = None if is_at_goal else self._rival(observed, member, place, goal, waited)
        if observed.stamp_ns - self._sure_since.get(member.id, observed.stamp_ns) < _CONFIRM_S * 1e9:
            return f"track {member.id} is the nearest member, but has not stayed as likely as output.pose_probability"
        if not member.is_stationary and observed.stamp_ns - member.first_seen_ns < SEARCH_ROUND * 1e9:
            return f"track {member.id} is the nearest member, but is new, and may only seem to move"
        return rival or member

    def _rival(
        self, observed: Observation, member: TrackedObject, place: complex, goal: complex | None, waited: float
    ) -> str | None:
        """Why another than this member may be meant."""
        if goal is not None and (doubt := self._doubt_at_goal(observed, member, goal)):
            return doubt
        is_patient = goal is None and waited <= _SUSPECT_WAIT_S
        if is_patient and _is_nearer(self._pipeline.suspects(self.entry.name, _SUSPECT_ODDS), member, place):
            return f"something that may be a member stands nearer than track {member.id}"
        return "the view is being searched" if waited < SEARCH_ROUND else None

    def _doubt_at_goal(self, observed: Observation, member: TrackedObject, goal: complex) -> str | None:
        """Of a member that the goal lies outside of. A search may miss the one that is meant, or lose it again."""
        pipeline, name, now = self._pipeline, self.entry.name, observed.stamp_ns
        self._suspicions += _is_nearer(pipeline.suspects(name, -np.inf), member, goal)
        sight = as_pairs(np.linspace(observed.sensor.place, goal, 100))
        if pipeline.hides(name, goal) and not contains(member.polygon, sight).any():
            self._hidden_ns = now
        if _is_another_nearest(pipeline.obstacles(name), member, goal):
            self._occupied_ns = now
        if now - self._hidden_ns < SEARCH_ROUND * 1e9:
            return f"the goal's place is hidden, and a member may stand there, nearer than track {member.id}"
        if self._suspicions >= FEWEST_SCANS or now - self._occupied_ns < SEARCH_ROUND * 1e9:
            return (
                f"something that may be a member stands nearer than track {member.id} to the goal. "
                "Send a goal within the outline of the one that is meant"
            )
        return None


def _none_near(goal: complex, reach: float) -> str:
    return f"no member is within output.goal_radius, {reach:g} m, of the goal at ({goal.real:.2f}, {goal.imag:.2f})"


def _is_nearer(suspects: Array, member: TrackedObject, place: complex) -> bool:
    """Whether a suspect that is clear of the member is nearer to the place. suspects: (n, 2)."""
    nearer = np.abs(as_complex(suspects) - place) < abs(complex(member.x, member.y) - place)
    return bool((nearer & ~contains(member.polygon, suspects)).any())


def _is_another_nearest(obstacles: Array, member: TrackedObject, goal: complex) -> bool:
    """Whether the obstacle that is nearest to the goal is no part of the member, and nearer than its centre."""
    distance = np.abs(as_complex(obstacles) - goal)
    if distance.min(initial=np.inf) >= abs(complex(member.x, member.y) - goal):
        return False
    nearest = obstacles[[distance.argmin()]]
    return not contains(member.polygon, nearest)[0] and contour_distance(member.polygon, nearest)[0] > MOST_STD
