"""floreo demo"""

from __future__ import annotations

import argparse
from contextlib import nullcontext
from pathlib import Path

import numpy as np
from tqdm import tqdm

from ..bags import jsonl
from ..config import load_config
from ..core import Pipeline
from ..evaluation import scoring, topview
from ..evaluation.report import Report
from ..files import write_text
from ..messages.intake import Result
from ..node import interfaces
from ..node.loopback import through_node
from ..simulation.scenarios import SCENARIOS, Options
from ..simulation.sensors import SENSORS
from .common import say

# Metres across the animation.
_SPANS = {"street": 64.0, "hall": 26.0, "warehouse": 26.0, "flight": 70.0, "formation": 320.0}
_LONGEST = 12.0  # s
_FIGURES = ("truths", "recall", "precision", "mota", "iou", "centre_m", "speed_mps", "label_right")


def declare(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scenario", choices=SCENARIOS, default="street")
    parser.add_argument("--sensor", choices=SENSORS, default=Options.sensor, help="warehouse (default: laser)")
    parser.add_argument(
        "-o", "--output", type=Path, default=Path("floreo-demo"), metavar="DIR", help="default: floreo-demo"
    )
    parser.add_argument("--no-ros", action="store_true", help="run on the core, even where ROS 2 is installed")
    parser.epilog = "example: floreo demo --scenario formation -o demo"
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> None:
    scenario, folder = SCENARIOS[arguments.scenario], arguments.output
    config, duration = load_config(*scenario.sources_for(arguments.sensor)), min(scenario.duration, _LONGEST)
    folder.mkdir(parents=True, exist_ok=True)
    live = interfaces.has_ros() and not arguments.no_ros
    if live:
        interfaces.prepare(say)
        say(f"Sending {scenario.about} over DDS through the real ROS 2 node.")
    else:
        say(f"Running without ROS 2 ({'as asked' if arguments.no_ros else 'not installed'}), on the core alone.")
    frames = scenario.frames(config, Options(duration=duration, sensor=arguments.sensor))
    scans = round(duration * Options.rates[0])
    report, truth, tracks, stills = Report(f"floreo demo: {arguments.scenario}", config, scans), [], [], []
    with through_node(config) if live else nullcontext(Pipeline(config).update) as update:
        for frame in tqdm(frames, total=scans, unit="scan", leave=False, disable=None):
            scan, objects = frame.scan, update(frame.scan)
            report.add(Result(config.tracking_frame, scan, objects))
            truth.append(frame.as_json())
            tracks.append({"stamp_ns": scan.stamp_ns, "objects": [jsonl.as_json(each) for each in objects]})
            centre = (
                np.asarray(scan.origin)[:2]
                if frame.region is not None
                else np.array([frame.truth[0][axis] for axis in "xy"])
            )
            seconds = (scan.stamp_ns - truth[0]["stamp_ns"]) / 1e9
            stills.append(
                topview.Still(seconds, centre, topview.visible_points(scan, 6000), objects, frame.region is not None)
            )

    topview.animate(
        stills, [entry.name for entry in config.dictionary], _SPANS[arguments.scenario], folder / "demo.gif"
    )
    report.write(folder / "report.html", (truth, tracks), scenario.gate)
    for name, lines in (("truth", truth), ("tracks", tracks)):
        write_text(
            folder / f"{name}.jsonl", "".join(jsonl.line(frame_id=config.tracking_frame, **line) for line in lines)
        )
    print(scoring.table(scoring.score([(truth, tracks)], scenario.gate), _FIGURES))
    say(f"Watch {folder / 'demo.gif'}, or open {folder / 'report.html'} in a browser.")
