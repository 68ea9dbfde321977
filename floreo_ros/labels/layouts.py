"""The files of each format."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import ClassVar, Protocol

import numpy as np

from ..core.geometry import Array
from .boxes import Box

_TRAINING_SHARE = 0.8
_LONGEST_NAME = 50
_PCD_HEADER = (
    "VERSION 0.7\nFIELDS x y z intensity\nSIZE 4 4 4 4\nTYPE F F F F\nCOUNT 1 1 1 1\n"
    "WIDTH {0}\nHEIGHT 1\nVIEWPOINT 0 0 0 1 0 0 0\nPOINTS {0}\nDATA binary\n"
)


class Layout(Protocol):
    """A frame is one scan, named by its number. A cloud is (m, 4) float32. names: each class's, in the labels."""

    folders: ClassVar[tuple[str, ...]]
    own_names: ClassVar[Mapping[str, str]]  # What the tool calls the usual classes.

    def write_cloud(self, root: Path, frame: str, cloud: Array) -> None: ...
    def read_cloud(self, root: Path, frame: str) -> Array: ...
    def write_boxes(self, root: Path, frame: str, boxes: Sequence[Box], names: Mapping[str, str]) -> None: ...
    def finish(self, root: Path, labelled: Sequence[str]) -> None: ...


class OpenPCDet:
    """Its custom data set. A label has no field for an id, so `ids/` has those, line for line."""

    folders: ClassVar[tuple[str, ...]] = ("points", "labels", "ids", "ImageSets")
    own_names: ClassVar[Mapping[str, str]] = {}

    def write_cloud(self, root: Path, frame: str, cloud: Array) -> None:
        np.save(root / "points" / f"{frame}.npy", cloud)

    def read_cloud(self, root: Path, frame: str) -> Array:
        return np.load(root / "points" / f"{frame}.npy")

    def write_boxes(self, root: Path, frame: str, boxes: Sequence[Box], names: Mapping[str, str]) -> None:
        rows = [[*(f"{n:.4f}" for n in (*box.centre, *box.size, box.heading)), names[box.label]] for box in boxes]
        _write_lines(root / "labels" / f"{frame}.txt", [" ".join(row) for row in rows])
        _write_lines(root / "ids" / f"{frame}.txt", [str(box.id) for box in boxes])

    def finish(self, root: Path, labelled: Sequence[str]) -> None:
        """Its reader fails on a frame with no box. Neighbouring scans are alike, so the split is by time."""
        split = round(_TRAINING_SHARE * len(labelled))
        _write_lines(root / "ImageSets" / "train.txt", labelled[:split])
        _write_lines(root / "ImageSets" / "val.txt", labelled[split:])


class SusTech:
    """One scene of SUSTechPOINTS."""

    folders: ClassVar[tuple[str, ...]] = ("lidar", "label")
    own_names: ClassVar[Mapping[str, str]] = {
        **{name: name.capitalize() for name in ("car", "van", "truck", "bus", "pedestrian", "cone", "unknown")},
        "person": "Pedestrian",
        "cyclist": "BicycleRider",
    }

    def write_cloud(self, root: Path, frame: str, cloud: Array) -> None:
        (root / "lidar" / f"{frame}.pcd").write_bytes(_PCD_HEADER.format(len(cloud)).encode() + cloud.tobytes())

    def read_cloud(self, root: Path, frame: str) -> Array:
        data = (root / "lidar" / f"{frame}.pcd").read_bytes().partition(b"DATA binary\n")[2]
        return np.frombuffer(data, "<f4").reshape(-1, 4)

    def write_boxes(self, root: Path, frame: str, boxes: Sequence[Box], names: Mapping[str, str]) -> None:
        labels = [
            {
                "obj_id": str(box.id),
                "obj_type": names[box.label],
                "psr": {
                    "position": dict(zip("xyz", box.centre.tolist(), strict=True)),
                    "scale": dict(zip("xyz", box.size.tolist(), strict=True)),
                    "rotation": {"x": 0, "y": 0, "z": box.heading},
                },
            }
            for box in boxes
        ]
        _write_lines(root / "label" / f"{frame}.json", [json.dumps(labels)])

    def finish(self, root: Path, labelled: Sequence[str]) -> None:
        """It finds the frames by their files."""


LAYOUTS: dict[str, Layout] = {"openpcdet": OpenPCDet(), "sustech": SusTech()}


def label_names(classes: Sequence[str], layout: Layout) -> dict[str, str]:
    """A name of its own for each class, as one plain word.

    OpenPCDet splits a label at its spaces and makes a file's name of it, and SUSTechPOINTS shows it as HTML.
    """
    plain = {name: layout.own_names.get(name) or re.sub(r"[^\w-]", "_", name)[:_LONGEST_NAME] for name in classes}
    names: dict[str, str] = {}
    for name in sorted(classes, key=lambda name: plain[name] != name):
        word, number = plain[name], 1
        while word in names.values():
            number += 1
            word = f"{plain[name]}_{number}"
        names[name] = word
    return {name: names[name] for name in classes}


def _write_lines(path: Path, lines: Sequence[str]) -> None:
    path.write_bytes("".join(f"{line}\n" for line in lines).encode())
