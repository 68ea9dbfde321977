"""What the benchmarks share."""

from __future__ import annotations

import argparse
import multiprocessing
import os
import sys
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

from tqdm import tqdm

from floreo_ros.bags.reader import Bag
from floreo_ros.bags.replay import Replay
from floreo_ros.config import Config
from floreo_ros.messages.intake import Result

DATA = Path(os.environ.get("FLOREO_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def parser(about: str | None) -> argparse.ArgumentParser:
    made = argparse.ArgumentParser(description=about)
    made.add_argument("--quick", action="store_true", help="a short run, which shows little more than that it works")
    made.add_argument("--plots", type=Path, metavar="DIR", help="draw the plots into this folder")
    return made


def replayed(name: str, config: Config) -> list[Result]:
    with Bag(DATA / name, lambda _: None) as bag:
        return list(Replay(bag, config, lambda _: None))


def on_all_cores(work: Callable[..., Any], jobs: Sequence[Any]) -> list[Any]:
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return list(tqdm(pool.map(work, jobs), total=len(jobs), leave=False, disable=None))


def table(head: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print Markdown, as the docs hold it."""
    for row in [head, ["---"] * len(head), *rows]:
        print("| " + " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in row) + " |")
    print(flush=True)


def new_figure(rows: int, columns: int, width: float, height: float) -> tuple[Any, Any]:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), dpi=90, layout="constrained")
    return figure, figure.subplots(rows, columns)


def finish(failures: Sequence[str]) -> None:
    sys.exit("\n".join(f"below its floor: {failure}" for failure in failures) if failures else 0)
