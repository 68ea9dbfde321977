"""The survey, a line a step. Each step sees the recording as the steps before it have mended it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import combinations, islice

import numpy as np
from transforms3d.euler import euler2mat, mat2euler

from ...calibration import body, mounting
from ...calibration.agreement import misalignment
from ...calibration.floor import FloorPlane
from ...calibration.odometry import scenery_moves
from ...calibration.snapshots import Snapshot, on_the_move
from ...calibration.tilt import Tilt, find_tilt
from ...calibration.top_view import TopView
from ...core.geometry import Array
from ...core.sensing.noise import NoiseGauge
from ...core.settings import Config
from ...files import InputError
from ..reader import Bag
from ..wiring import Wiring
from . import messages, motion, origin, others, sparse, timing, topics
from .findings import Findings
from .head import Head

_MOST_SNAPSHOTS = 30
_NOISIER = 2.0  # Times `noise_std`, from which it is raised. A preset's also covers what its classes leave out.
_NOISE_SCANS = 50
_SMALL_ROBOT, _LARGE_MIN_RANGE = 1.0, 1.0  # m: a sensor's height, and a `min_range` that does not suit it.


@dataclass(frozen=True, eq=False)
class _Surroundings:
    """A sensor's snapshots once it is turned by `rotation`, and the floor in them. tilt: as it was before."""

    snapshots: list[Snapshot]
    floor: FloorPlane | None
    tilt: Tilt | None
    rotation: Array | None

    @property
    def pose_moves(self) -> bool:
        return len(on_the_move(self.snapshots)) > 2


def survey(bag: Bag, config: Config, say: Callable[[str], None], adds_sensors: bool = True) -> Findings:
    """adds_sensors: whether a single configured sensor is joined by the recording's others."""
    findings = Findings(config, say)
    chosen = topics.find_sensors(bag, findings)
    topics.find_transforms(bag, findings, next(iter(chosen.values())))
    topics.find_pose(bag, findings, chosen)
    added = others.find_others(bag, findings, chosen, adds_sensors and len(config.sensors) == 1)
    surveys = {name: _Survey(bag, findings, name) for name in chosen | added}
    for name in list(surveys):
        try:
            surveys[name].run()
        except InputError as error:
            if name not in added:
                raise
            say(f"Not used: {added[name]}. {error}.")
            findings.drop_sensor(name)
            del surveys[name]
    lidars = {name: each for name, each in surveys.items() if findings.sensor(name).model == "lidar"}
    if len(lidars) > 1:
        frame = next(iter(lidars.values())).frame()
        _compare({name: each.views(frame) for name, each in lidars.items()}, findings)
    return findings


def _compare(views: dict[str, list[TopView]], findings: Findings) -> None:
    findings.say("Mountings")
    for first, second in combinations(views, 2):
        pair, error = f"'{first}' and '{second}'", misalignment(views[first], views[second])
        if error is None:
            findings.tell("unknown", f"{pair} see too few of the same walls at one time to be compared.")
            continue
        shift, degrees = error.shift, np.degrees(error.turn)
        size = f"{abs(degrees):.1f}° and {abs(shift):.2f} m"
        if error.is_significant:
            findings.tell(
                "disagree",
                f"{pair} disagree by {size}. They would agree with '{second}' turned by {degrees:+.1f}° and moved by "
                f"x {shift.real:+.2f} m, y {shift.imag:+.2f} m along the axes of '{first}'. "
                "Mend the transform of one of them.",
            )
        else:
            findings.tell("agree", f"{pair}, to {size}.")


class _Survey:
    """Of one sensor."""

    def __init__(self, bag: Bag, findings: Findings, name: str) -> None:
        self._bag, self._findings, self._name = bag, findings, name
        self._floor: FloorPlane | None = None

    def run(self) -> None:
        findings = self._findings
        messages.describe(self._head(), findings)
        if findings.sensor(self._name).model == "lidar":
            sparse.recognise(self._head(), findings)
        if findings.sensor(self._name).model != "lidar":
            self._follow_doppler()
            self._settle_frame()
            return
        origin.find_origin(self._head(), findings)
        scene = self._follow_motion(self._scene(self._head()))
        self._floor = scene.floor
        self._tell_mounting(scene)
        if scene.pose_moves:
            self._check_motion()
        self._tell_body(scene)
        self._tell_size(scene)
        self._tell_noise()

    def frame(self) -> str:
        """The one that its scans are placed in."""
        head = self._head()
        next(head.sweeps())
        return head.frames.frame

    def views(self, frame: str) -> list[TopView]:
        return [TopView.of(snapshot, self._floor) for snapshot in self._beyond_body(self._head(frame).snapshots())]

    def _head(self, frame: str | None = None) -> Head:
        """Under lidar odometry a sensor is surveyed in its own frame, which that takes to be level."""
        config = self._findings.config
        wiring = Wiring.of(self._bag, config, lambda _: None)
        frame = frame if frame is not None else "" if config.input.has_own_odometry else wiring.frame
        return Head(self._bag, config, replace(wiring, frame=frame), self._findings.sensor(self._name))

    def _scene(self, head: Head) -> _Surroundings:
        snapshots = head.snapshots()
        if not snapshots:
            raise InputError(
                f"{self._bag.path}: no scan of the sensor '{self._name}' has a pose in '{head.frames.frame}'. Its "
                "transforms are missing or of another time; give it a mounting, or --set tracking_frame="
            )
        some = [
            snapshot.beyond(head.sensor.min_range)
            for snapshot in max(snapshots[:5], on_the_move(snapshots), key=len)[:_MOST_SNAPSHOTS]
        ]
        tilt = find_tilt(some, head.sensor)
        if tilt is None or not mounting.is_tilted(tilt, some):
            return _Surroundings(snapshots, tilt.floor if tilt else None, tilt, None)
        rotation = mounting.levelling(tilt, some)
        return _Surroundings([each.turned(rotation) for each in snapshots], tilt.floor.turned(rotation), tilt, rotation)

    def _follow_motion(self, scene: _Surroundings) -> _Surroundings:
        findings = self._findings
        if findings.config.input.has_own_odometry:
            findings.tell("odometry", "It is taken from the scans.")
            return scene
        if scene.pose_moves:
            return self._faced(scene)
        stands, seconds = motion.stands(self._head(), scene.floor, scene.rotation)
        if stands is False:
            motion.use_lidar_odometry(findings)
            return self._scene(self._head()) if findings.config.input.lidar_odometry else scene
        unsure = "No pose says that the sensor moves, and its scans cannot tell. If it does, record its odometry too."
        findings.tell("odometry", f"The sensor stands still for the {seconds:.0f} s read." if stands else unsure)
        return self._fixed(scene)

    def _check_motion(self) -> None:
        findings = self._findings
        timing.measure(self._head(), findings, self._floor)
        snapshots = self._beyond_body(self._head().snapshots())
        motion.describe(snapshots, findings, findings.config.tracking_frame, scenery_moves(snapshots, self._floor))

    def _follow_doppler(self) -> None:
        head = self._head()
        if head.sensor.doppler_field:
            has_odometry = self._findings.config.input.has_own_odometry or len(on_the_move(head.snapshots())) > 2
            sparse.follow_doppler(head, self._findings, has_odometry)

    def _beyond_body(self, snapshots: list[Snapshot]) -> list[Snapshot]:
        return [snapshot.beyond(self._findings.sensor(self._name).min_range) for snapshot in snapshots]

    def _faced(self, scene: _Surroundings) -> _Surroundings:
        up = scene.snapshots[0].pose[2, :3] if scene.floor is None else scene.floor.normal
        turn = mounting.facing(self._beyond_body(on_the_move(scene.snapshots)), scene.floor, up)
        if turn is None:
            return scene
        rotation = turn if scene.rotation is None else turn @ scene.rotation
        snapshots = [each.turned(turn) for each in scene.snapshots]
        tilt = find_tilt(self._beyond_body(snapshots[:_MOST_SNAPSHOTS]), self._findings.sensor(self._name))
        return _Surroundings(snapshots, tilt.floor if tilt else None, tilt, rotation)

    def _fixed(self, scene: _Surroundings) -> _Surroundings:
        """A tilted sensor's own frame is a poor one to track in, where a fixed transform leads to a level one."""
        head = self._head()
        if not head.wiring.frame and scene.rotation is not None:
            frame = next(head.sweeps()).frame
            root = head.frames.transforms.ancestors(frame)[-1]
            if root != frame and (rooted := self._scene(self._head(root))).rotation is None:
                self._findings.set("tracking_frame", root, "The sensor stands still, and this frame is level.")
                return rooted
        self._settle_frame()
        return scene

    def _settle_frame(self) -> None:
        if not self._head().wiring.frame and not self._findings.config.input.has_own_odometry:
            self._findings.set("tracking_frame", "", "Nothing leads to another frame: track in the sensor's own.")

    def _tell_mounting(self, scene: _Surroundings) -> None:
        findings, sensor, tilt = self._findings, self._findings.sensor(self._name), scene.tilt
        if tilt is not None:
            findings.tell(
                "floor", f"{tilt.floor.distance:.2f} m from the sensor, {np.degrees(tilt.angle):.1f}° from level."
            )
        elif scene.snapshots[0].planar:
            height = f"{sensor.height:g} m up" if sensor.height else f"at z = {scene.snapshots[0].position[2]:.2f} m"
            findings.tell("floor", f"A plane of rays, {height}, shows none. `height` gives its height over the floor.")
        else:
            findings.tell("floor", "None is seen, so the sensor's tilt cannot be checked.")
        if scene.rotation is not None:
            angles = np.array(mat2euler(scene.rotation @ euler2mat(*sensor.rotation or (0, 0, 0))))
            roll, pitch, yaw = np.degrees(angles).round(1) + 0.0
            reason = f"The sensor is turned, and no transform says so: roll {roll:g}°, pitch {pitch:g}°, yaw {yaw:g}°."
            findings.mend(self._name, "mounting", "rotation", angles.round(4) + 0.0, reason)

    def _tell_body(self, scene: _Surroundings) -> None:
        findings, snapshots = self._findings, on_the_move(scene.snapshots)
        if not body.has_left_its_place(snapshots, scene.floor):
            findings.tell("body", "Its own returns cannot be told from the scenery without a drive by odometry.")
            return
        reach, min_range = body.body_reach(snapshots, scene.floor), findings.sensor(self._name).min_range
        seen = f"Returns from the robot's own body reach {reach:.2f} m"
        if reach > min_range:
            findings.mend(self._name, "body", "min_range", round(reach, 2), f"{seen}.")
        else:
            findings.tell("body", f"{seen}, within min_range." if reach else "No returns come from the robot itself.")

    def _tell_size(self, scene: _Surroundings) -> None:
        min_range = self._findings.sensor(self._name).min_range
        is_small = scene.floor.distance < _SMALL_ROBOT if scene.floor else scene.snapshots[0].planar
        if is_small and min_range > _LARGE_MIN_RANGE:
            self._findings.tell(
                "preset", f"Nothing within {min_range:g} m is seen. On a small robot, try --params indoor."
            )

    def _tell_noise(self) -> None:
        head, findings = self._head(), self._findings
        gauge, sensor = NoiseGauge(), head.sensor
        for points in islice(head.rays(), _NOISE_SCANS):
            gauge.add(points)
            if gauge.is_ready:
                break
        if gauge.scatter is None:
            return
        seen = f"Ranges scatter by about {1e3 * gauge.scatter:.0f} mm"
        if sensor.lacks_noise or (_NOISIER * sensor.sigma < gauge.scatter and not sensor.noise_covariance):
            findings.mend(self._name, "noise", "noise_std", gauge.noise_std, f"{seen}.")
        else:
            findings.tell("noise", f"{seen}; noise_std stays at {head.sensor.sigma:g} m.")
