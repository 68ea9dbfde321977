"""floreo demo"""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ..bags import jsonl
from ..config import Config, load_config
from ..core import Pipeline, Scan, TrackedObject
from ..core.navigation.facing import Pose
from ..core.navigation.targets import Targets
from ..evaluation import scoring, story, topview
from ..evaluation.report import Report
from ..explanation.witness import Witness
from ..files import mark, write_text
from ..messages.intake import Result
from ..node import interfaces
from ..node.loopback import Answer, through_node
from ..simulation import dock
from ..simulation.frames import Frame
from ..simulation.scenarios import SCENARIOS, Options
from ..simulation.sensors import SENSORS
from .common import say
from .outputs import add_force, check_output, is_report, is_simulated_truth, is_tracks, marked

_Step = tuple[Frame, list[TrackedObject]]
# Metres across the animation.
_SPANS = {"street": 64.0, "hall": 26.0, "warehouse": 26.0, "flight": 70.0, "formation": 320.0}
_LONGEST = 12.0  # s
_FIGURES = ("truths", "recall", "precision", "mota", "iou", "centre_m", "speed_mps", "label_right")
_OUTPUTS = {
    "demo.gif": marked("demo"),
    "report.html": is_report,
    "truth.jsonl": is_simulated_truth,
    "tracks.jsonl": is_tracks,
}


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scenario", choices=SCENARIOS, default="street")
    parser.add_argument("--sensor", choices=SENSORS, default=Options.sensor, help="warehouse (default: laser)")
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("floreo-demo"), metavar="DIR", help="default: floreo-demo"
    )
    add_force(parser)
    parser.add_argument("--no-ros", action="store_true", help="run on the core, even where ROS 2 is installed")
    parser.epilog = "example: floreo demo --scenario formation -o demo"
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    name, scenario, folder = arguments.scenario, SCENARIOS[arguments.scenario], arguments.output
    config, duration = load_config(*scenario.sources_for(arguments.sensor)), min(scenario.duration, _LONGEST)
    for file, is_own in _OUTPUTS.items():
        check_output(folder / file, is_own, force=arguments.force)
    folder.mkdir(parents=True, exist_ok=True)
    docking = dock.Docking(np.random.default_rng(0)) if name == "dock" else None
    options = Options(duration=duration, sensor=arguments.sensor)
    frames = docking.frames(duration) if docking else scenario.frames(config, options)
    with _tracker(config, {dock.LABEL: docking.goal} if docking else {}, scenario.about, arguments.no_ros) as update:
        steps, poses = _followed(frames, round(duration * Options.rates[0]), update, docking)
    if docking:
        told = [(frame.scan, objects, pose) for (frame, objects), pose in zip(steps, poses, strict=True)]
        story.animate(told, config, folder / "demo.gif")
        say(_outcome(docking))
    else:
        _animate(name, config, steps, folder / "demo.gif")
    _write(folder, name, config, steps, poses)
    say(f"Watch {folder / 'demo.gif'}, or open {folder / 'report.html'} in a browser.")


def _write(folder: Path, name: str, config: Config, steps: Sequence[_Step], poses: Sequence[Pose | None]) -> None:
    """The report, the truth and the tracks; and their figures, to standard output."""
    truth, gate = [{"source": mark("simulate"), **frame.as_json()} for frame, _ in steps], SCENARIOS[name].gate
    tracks = [
        {"stamp_ns": frame.scan.stamp_ns, "objects": list(map(jsonl.as_json, objects))} for frame, objects in steps
    ]
    _report(name, config, steps, poses).write(folder / "report.html", (truth, tracks), gate)
    for stem, lines in (("truth", truth), ("tracks", tracks)):
        text = "".join(jsonl.line(frame_id=config.tracking_frame, **line) for line in lines)
        write_text(folder / f"{stem}.jsonl", text)
    print(scoring.table(scoring.score([(truth, tracks)], gate), _FIGURES))


def _tracker(
    config: Config, goals: Mapping[str, complex], about: str, no_ros: bool
) -> AbstractContextManager[Callable[[Scan], Answer]]:
    """The real node where ROS is installed, and else the core."""
    if no_ros or not interfaces.has_ros():
        say(f"Running without ROS 2 ({'as asked' if no_ros else 'not installed'}), on the core alone.")
        return nullcontext(_on_core(config, goals))
    interfaces.prepare(say)
    say(f"Sending {about} over DDS through the real ROS 2 node.")
    return through_node(config, goals)


def _on_core(config: Config, goals: Mapping[str, complex]) -> Callable[[Scan], Answer]:
    pipeline = Pipeline(config)
    targets = Targets(pipeline, say)
    for name, goal in goals.items():
        targets.aim(name, goal)

    def update(scan: Scan) -> Answer:
        objects = pipeline.update(scan)
        return objects, {name: target.pose for name, target in targets.update(scan, objects).items()}

    return update


def _followed(
    frames: Iterable[Frame], scans: int, update: Callable[[Scan], Answer], docking: dock.Docking | None
) -> tuple[list[_Step], list[Pose | None]]:
    """Each frame with its objects, and the pose that a docking robot was steered by."""
    steps, poses = [], []
    for frame in tqdm(frames, total=scans, unit="scan", leave=False, disable=None):
        objects, targets = update(frame.scan)
        steps.append((frame, objects))
        poses.append(targets.get(dock.LABEL))
        if docking:
            docking.steer(poses[-1])
    return steps, poses


def _outcome(docking: dock.Docking) -> str:
    metres, radians = docking.error
    verb = "docked" if docking.has_docked else "did not dock, and ended"
    return f"The robot {verb} {1e3 * metres:.1f} mm and {np.degrees(radians):.2f}° from where it should."


def _report(name: str, config: Config, steps: Sequence[_Step], poses: Sequence[Pose | None]) -> Report:
    report = Report(f"floreo demo: {name}", config, len(steps))
    for (frame, objects), pose in zip(steps, poses, strict=True):
        report.add(Result(config.tracking_frame, frame.scan, objects), {dock.LABEL: pose} if pose else None)
    if any(sensor.model == "lidar" for sensor in config.sensors):  # The node keeps its reasons, so track once more.
        witness = Witness(config)
        for frame, _ in steps:
            witness.update(frame.scan)
        report.explain(witness.explanations(), (), smoothed=False)
    return report


def _animate(name: str, config: Config, steps: Sequence[_Step], path: Path) -> None:
    stills = [_still(frame, objects, steps[0][0].scan.stamp_ns) for frame, objects in steps]
    topview.animate(stills, [entry.name for entry in config.dictionary], _SPANS[name], path)


def _still(frame: Frame, objects: Sequence[TrackedObject], start_ns: int) -> topview.Still:
    """About the sensor, or about the first aircraft."""
    scan, on_sensor = frame.scan, frame.region is not None
    centre = np.asarray(scan.origin)[:2] if on_sensor else np.array([frame.truth[0][axis] for axis in "xy"])
    return topview.Still(
        (scan.stamp_ns - start_ns) / 1e9, centre, topview.visible_points(scan, 6000), objects, on_sensor
    )
