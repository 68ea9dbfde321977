"""Which of the ray tracker's constants matter: three short scenes, with each at a quarter and at four times its value.

Whole numbers are left out: most are budgets, or the sizes of tables.
"""

from __future__ import annotations

import argparse
import ast
import inspect
import multiprocessing
import sys
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from floreo_ros.core import Pipeline
from floreo_ros.evaluation import scoring

from . import cases
from .common import DATA, table

_CORE = "floreo_ros.core."
_FOLDERS = tuple(_CORE + each for each in ("robust", "shapes", "sensing", "models.state", "models.rays", "tracking"))
_FACTORS = (0.25, 4.0)
_MOTA_LOSS, _ERROR_GROWTH = 0.05, 1.5  # In any one scene, from which a constant matters.
_SCANS = 30

_scenes: list[cases.Case] = []  # The workers inherit them.


class Constant(NamedTuple):
    module: str
    name: str

    def __str__(self) -> str:
        return f"{self.module.removeprefix(_CORE)}.{self.name}"


def constants() -> Iterator[Constant]:
    for path, module in sorted(sys.modules.items()):
        if path.startswith(_FOLDERS):
            statements = (each for each in ast.parse(inspect.getsource(module)).body if isinstance(each, ast.Assign))
            for node in (node for statement in statements for node in ast.walk(statement.targets[0])):
                if isinstance(node, ast.Name) and isinstance(getattr(module, node.id), float):
                    yield Constant(path, node.id)


def _scale(constant: Constant, factor: float) -> None:
    """Also where it was imported. What was worked out from it at import stays as it is."""
    value = getattr(sys.modules[constant.module], constant.name)
    for path, module in list(sys.modules.items()):
        if path.startswith(_CORE) and getattr(module, constant.name, None) is value:
            setattr(module, constant.name, value * factor)


def figures(change: tuple[Constant, float] | None) -> np.ndarray:
    """(scenes, 2): the MOTA and the centre error. It changes the core for good, so each call needs its own process."""
    if change:
        _scale(*change)
    try:
        with np.errstate(all="ignore"):
            runs = [(each.run(Pipeline(each.config())), each) for each in _scenes]
    except (ValueError, IndexError, ArithmeticError):  # As from a share that is now above one. That shows nothing.
        return np.full((len(_scenes), 2), np.nan)
    scores = [scoring.score([run], each.gate, each.skip)["all"] for run, each in runs]
    return np.array([(each["mota"], each.get("centre_m") or np.inf) for each in scores])


def verdict(usual: np.ndarray, changed: np.ndarray) -> tuple[str, float, float]:
    """With the greatest loss of MOTA and growth of the centre error. changed: (factors, scenes, 2)."""
    changed = changed[~np.isnan(changed).any(axis=(1, 2))]
    if not len(changed):
        return "cannot be scaled", np.nan, np.nan
    loss, growth = float((usual - changed)[..., 0].max()), float((changed / usual)[..., 1].max())
    if loss > _MOTA_LOSS or growth > _ERROR_GROWTH:
        return "matters", loss, growth
    return "changes nothing" if (changed == usual).all() else "changes little", loss, growth


def scenes() -> Iterator[cases.Case]:
    yield cases.random_warehouse("laser", 100, _SCANS / 10)
    yield cases.random_warehouse("spinning", 101, _SCANS / 10)
    if DATA.is_dir():
        drive = cases.recording("kitti_0009")
        yield replace(drive, scans=drive.scans[:_SCANS], truth=drive.truth[:_SCANS])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", nargs="?", default="", help="only the constants whose module or name holds this")
    part = parser.parse_args().part
    if not (chosen := [each for each in constants() if part in str(each)]):
        parser.error(f"no constant has {part!r} in its module or name")
    _scenes.extend(scenes())
    changes = [None, *((each, factor) for each in chosen for factor in _FACTORS)]
    with multiprocessing.get_context("fork").Pool(maxtasksperchild=1) as pool:
        usual, *changed = tqdm(pool.imap(figures, changes), total=len(changes), leave=False, disable=None)
    verdicts = [verdict(usual, each) for each in np.reshape(changed, (len(chosen), len(_FACTORS), *usual.shape))]
    rows = ([f"`{each}`", *found] for each, found in zip(chosen, verdicts, strict=True))
    table(["constant", "verdict", "loss of MOTA", "times the centre error"], rows)
    table(["verdict", "constants"], Counter(found[0] for found in verdicts).most_common())


if __name__ == "__main__":
    main()
