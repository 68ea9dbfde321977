"""The paper's classification test and tracking test: its figures, its method, its baselines and our default."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from floreo_ros.config import Config, load_config
from floreo_ros.core import Pipeline, contour_log_likelihood, geometry, surface_log_likelihood
from floreo_ros.core.geometry import Array
from floreo_ros.core.shapes.likelihood import count_log_likelihood, monte_carlo_log_likelihood
from floreo_ros.evaluation import metrics
from floreo_ros.simulation import air
from floreo_ros.simulation.frames import Frame
from floreo_ros.simulation.trajectories import State

from .baselines import GaussianProcess, RandomHypersurface, Tuning
from .common import DATA, finish, new_figure, on_all_cores, parser, table

Setting = tuple[str, int, float]  # Model, resolution and noise.
SETTINGS: list[Setting] = list(itertools.product(("contour", "surface"), (1, 10), (0.1, 1.0)))
FLOORS = dict(zip(SETTINGS, (0.95, 0.88, 0.92, 0.74, 0.93, 0.87, 0.81, 0.70), strict=True))
# Mean IoU in the order of SETTINGS, from the tables of Tesori, Battistelli and Chisci.
PUBLISHED = {
    "FL:OREO": (0.66, 0.66, 0.55, 0.55, 0.76, 0.75, 0.63, 0.62),
    "random hypersurface": (0.29, 0.60, 0.23, 0.50, 0.25, 0.53, 0.24, 0.45),
    "Gaussian process": (0.41, 0.48, 0.38, 0.39, 0.16, 0.24, 0.17, 0.26),
}
BASELINES = {"random hypersurface": RandomHypersurface, "Gaussian process": GaussianProcess}
TUNINGS = [Tuning(*values) for values in itertools.product((60.0, 150.0), (0.01, 0.05, 0.25), (0.7, 2.0, 5.0))]
DEFAULT, AS_PUBLISHED = "our default", "`paper.yaml`"
SKIP, SCORE_EVERY, TUNING_SEED = 20, 4, 10**6
FIGURES = ("iou", "centre_m", "npe", "chamfer_m", "label_right", "inside_95")


def configured(preset: str, setting: Setting, *more: Any) -> Config:
    model, resolution, sigma = setting
    sampled = {"shaper.likelihood": "monte_carlo"} if preset == "paper" and model == "surface" else {}
    return load_config(
        preset, *more, {"sensors.main": {"model": model, "resolution": resolution, "noise_std": sigma}}, sampled
    )


def estimates(
    method: str, setting: Setting, tuning: Tuning | None, frames: Sequence[Frame], more: Sequence[str]
) -> Iterator[Any]:
    """For each scan, the estimate nearest the truth in the JSON form, or None."""
    if tuning is None:
        pipeline = Pipeline(configured("aircraft" if method == DEFAULT else "paper", setting, *more))
        for frame in frames:
            objects = [vars(each) for each in pipeline.update(frame.scan)]
            yield objects[int(metrics.distances(frame.truth, objects).argmin())] if objects else None
        return
    start = frames[0].truth[0]  # As in the paper, the baselines are given the true position and velocity.
    velocity = start["speed"] * np.exp(1j * start["heading"])
    tracker = BASELINES[method](complex(start["x"], start["y"]), velocity, setting[0] == "surface", setting[2], tuning)
    for frame in frames:
        tracker.correct(np.asarray(frame.scan.points))
        polygon = tracker.polygon()
        x, y = geometry.area_centroid(polygon)
        yield {"x": x, "y": y, "polygon": polygon, "heading": 0.0, "speed": 0.0, "label": None}
        tracker.predict()


def fly(job: tuple[Setting, dict[str, Tuning | None], int, float, Sequence[str]]) -> dict[str, Array]:
    """Each method on the same flight: (scans, FIGURES). A lost scan has an IoU of zero and no other figure."""
    setting, methods, seed, duration, more = job
    frames = list(air.flight(configured("aircraft", setting, *more), np.random.default_rng(seed), duration, [10]))
    results = {}
    for method, tuning in methods.items():
        pairs = list(zip(frames, estimates(method, setting, tuning, frames, more), strict=True))[SKIP::SCORE_EVERY]
        errors = [metrics.errors(frame.truth[0], each, 0.0) if each else {"iou": 0.0} for frame, each in pairs]
        results[method] = np.array([[error.get(name, np.nan) for name in FIGURES] for error in errors])
    return results


def tuned(
    settings: Sequence[Setting], candidates: Sequence[Tuning], duration: float
) -> dict[Setting, dict[str, Tuning]]:
    """Each baseline's best tuning for each setting, on a flight that is not among those scored."""
    jobs = [
        (setting, dict.fromkeys(BASELINES, tuning), TUNING_SEED, duration, ())
        for setting in settings
        for tuning in candidates
    ]
    scores = np.reshape(
        [[run[name][:, 0].mean() for name in BASELINES] for run in on_all_cores(fly, jobs)], (len(settings), -1, 2)
    )
    return {
        setting: dict(zip(BASELINES, (candidates[i] for i in best), strict=True))
        for setting, best in zip(settings, scores.argmax(axis=1), strict=True)
    }


def tracking_test(runs: int, rival_runs: int, quick: bool, plots: Path | None) -> list[str]:
    duration = 10.0 if quick else 60.0
    tunings = tuned(SETTINGS, TUNINGS[4:5] if quick else TUNINGS, min(duration, 20.0))
    jobs = [
        (
            setting,
            {DEFAULT: None} | ({AS_PUBLISHED: None, **tunings[setting]} if seed < rival_runs else {}),
            seed,
            duration,
            (),
        )
        for setting in SETTINGS
        for seed in range(runs)
    ]
    flown = on_all_cores(fly, jobs)
    series = {
        (method, setting): np.array(
            [run[method] for job, run in zip(jobs, flown, strict=True) if job[0] == setting and method in run]
        )
        for method in (DEFAULT, AS_PUBLISHED, *BASELINES)
        for setting in SETTINGS
    }

    def means(method: str, figure: str) -> list[float]:
        return [float(np.nanmean(series[method, setting][..., FIGURES.index(figure)])) for setting in SETTINGS]

    head = [f"{model} r {resolution} σ {sigma:g}" for model, resolution, sigma in SETTINGS]
    rows = [[DEFAULT, *means(DEFAULT, "iou")]]
    if DATA.is_dir() and not quick:
        others = on_all_cores(
            fly,
            [
                (setting, {DEFAULT: None}, seed, duration, [str(DATA / "flight.yaml")])
                for setting in SETTINGS
                for seed in range(rival_runs)
            ],
        )
        rows.append(
            [
                f"{DEFAULT}, the dictionary of `flight.yaml`",
                *np.reshape([run[DEFAULT][:, 0].mean() for run in others], (8, -1)).mean(axis=1),
            ]
        )
    failures = [
        f"{row[0]}, {setting}: IoU {value:.3f}"
        for row in rows
        for setting, value in zip(SETTINGS, row[1:], strict=True)
        if value < FLOORS[setting]
    ]
    for ours, theirs in zip((AS_PUBLISHED, *BASELINES), PUBLISHED, strict=True):
        rows += [[ours, *means(ours, "iou")], [f"*{theirs}, published*", *PUBLISHED[theirs]]]
    print(f"Tracking test: {runs} runs of our default and {rival_runs} of the others, {duration:.0f} s each.\n")
    table(["mean IoU", *head], rows)
    for figure in FIGURES[1:]:
        methods = (DEFAULT, AS_PUBLISHED) if figure in FIGURES[-2:] else (DEFAULT, AS_PUBLISHED, *BASELINES)
        table(
            [f"`{figure}`", *head],
            [[method, *(f"{value:.3f}" for value in means(method, figure))] for method in methods],
        )
    if plots:
        figure, axes = new_figure(2, 4, 13, 5.5)
        for axis, setting, title in zip(axes.flat, SETTINGS, head, strict=True):
            for method in (DEFAULT, AS_PUBLISHED, *BASELINES):
                curve = series[method, setting][..., 0].mean(axis=0)
                axis.plot(
                    (SKIP + SCORE_EVERY * np.arange(len(curve))) / 10, curve, label=method.strip("`"), linewidth=1
                )
            axis.axhline(
                PUBLISHED["FL:OREO"][SETTINGS.index(setting)], color="black", linestyle=":", label="FL:OREO, published"
            )
            axis.set(title=title, ylim=(0, 1), xlabel="s", ylabel="mean IoU")
        figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
        figure.savefig(plots / "tracking.png")
    return failures


def classify(job: tuple[str, int, int]) -> Array:
    """(likelihoods, classes): how often single scans of one class, at a known pose, are most likely of each class."""
    model, kind, trials = job
    config, rng = configured("aircraft", (model, 5, 1.0)), np.random.default_rng(kind)
    shapes = [air.shape_of(config, entry.name) for entry in config.dictionary]
    scans = [air.scatter(shapes[kind], State(0, 0, 0), config.sensors[0], rng) for _ in range(trials)]
    points, counts = np.vstack(scans), np.array([len(scan) for scan in scans])
    if model == "contour":
        densities = [[contour_log_likelihood(points, shape, np.eye(2)) for shape in shapes]]
    else:
        densities = [
            [monte_carlo_log_likelihood(points, shape.sample_surface(1000, rng), np.eye(2)) for shape in shapes],
            [surface_log_likelihood(points, shape, np.eye(2)) for shape in shapes],
        ]
    cells = np.rint([[(shape.perimeter if model == "contour" else shape.area) / 5] for shape in shapes])
    scores = np.array(densities) @ (
        np.repeat(np.arange(trials), counts)[:, None] == np.arange(trials)
    ) + count_log_likelihood(counts, cells, 0.9)
    return np.array([np.bincount(best, minlength=len(shapes)) / trials for best in scores.argmax(axis=1)])


def classification_test(trials: int, plots: Path | None) -> None:
    names = [entry.name for entry in load_config("aircraft").dictionary]
    rows = on_all_cores(
        classify, [(model, kind, trials) for model in ("contour", "surface") for kind in range(len(names))]
    )
    confusion = np.concatenate([rows[: len(names)], rows[len(names) :]], axis=1).swapaxes(0, 1)
    titles, right = (
        ["contour, exact", "surface, Monte Carlo", "surface, closed form"],
        100 * np.diagonal(confusion, axis1=1, axis2=2).T,
    )
    print(f"Classification test: {trials} scans a class.\n")
    lines = [
        [name, *(f"{value:.0f} %" for value in values)]
        for name, values in zip([*names, "**mean**"], [*right, right.mean(axis=0)], strict=True)
    ]
    table(["class", *titles], [*lines, ["*published, one delta-wing fighter*", "86 %", "79 %", ""]])
    if plots:
        figure, axes = new_figure(1, 2, 12, 6)
        for axis, matrix, title in zip(axes, confusion, titles, strict=False):
            axis.imshow(matrix**0.5, cmap="Blues")
            for (row, column), share in np.ndenumerate(matrix):
                axis.text(
                    column,
                    row,
                    f"{100 * share:.0f}" * bool(share >= 0.02),
                    ha="center",
                    va="center",
                    fontsize=6,
                    color="white" if share > 0.4 else "black",
                )
            axis.set_xticks(range(len(names)), names, rotation=90, fontsize=8)
            axis.set_yticks(range(len(names)), names, fontsize=8)
            axis.set(title=f"{title}, %", xlabel="named", ylabel="true")
        figure.savefig(plots / "confusion.png")


def main() -> None:
    options = parser(__doc__)
    options.add_argument("--runs", type=int, default=100, help="flights a setting (default: 100)")
    options.add_argument("--rival-runs", type=int, help="of those, how many the slower rivals fly too (default: all)")
    arguments = options.parse_args()
    runs = 1 if arguments.quick else arguments.runs
    classification_test(3 if arguments.quick else 100, arguments.plots)
    finish(tracking_test(runs, min(arguments.rival_runs or runs, runs), arguments.quick, arguments.plots))


if __name__ == "__main__":
    main()
