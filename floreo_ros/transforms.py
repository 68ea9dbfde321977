"""A buffer of rigid transforms between frames, with interpolation."""

from __future__ import annotations

from bisect import bisect_left
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from transforms3d.quaternions import quat2mat

from .core.geometry import Array

_KEEP_NS = 30 * 10**9
_MAX_SAMPLES = 30_000
_MAX_FRAMES = 10_000


class TransformError(LookupError):
    """No transform is known between two frames at a time."""


@dataclass
class _Link:
    parent: str
    static: bool
    stamps: list[int] = field(default_factory=list)
    poses: list[Array] = field(default_factory=list)  # x, y, z, then the quaternion w, x, y, z


def frame_name(name: str) -> str:
    """ROS 1 wrote frames with a leading slash; it is the same frame."""
    return name.strip().lstrip("/")


class TransformBuffer:
    """The last 30 s of a tree of frames."""

    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}

    def add(
        self, parent: str, child: str, stamp_ns: int, translation: ArrayLike, rotation: ArrayLike, static: bool = False
    ) -> None:
        """Store the pose of `child` in `parent`. rotation: a quaternion x, y, z, w, as in ROS."""
        parent, child = frame_name(parent), frame_name(child)
        x, y, z, w = np.asarray(rotation, dtype=float).tolist()
        pose = np.array([*np.asarray(translation, dtype=float).tolist(), w, x, y, z])
        if not (np.abs(pose) < 1e12).all() or not 0.5 < (norm := w * w + x * x + y * y + z * z) < 2:
            raise ValueError(f"the transform from '{parent}' to '{child}' is not finite or has no unit quaternion")
        if not parent or not child or parent == child:
            raise ValueError(f"the transform from '{parent}' to '{child}' does not join two named frames")
        pose[3:] /= norm**0.5
        link = self._links.get(child)
        if link is None and len(self._links) >= _MAX_FRAMES:
            raise ValueError(f"the frame '{child}' is past the limit of {_MAX_FRAMES} frames")
        if link is None or static or link.static or link.parent != parent:
            link = self._links[child] = _Link(parent, static)
        at = bisect_left(link.stamps, stamp_ns)
        end = at + (link.stamps[at : at + 1] == [stamp_ns])
        link.stamps[at:end], link.poses[at:end] = [stamp_ns], [pose]
        old = max(bisect_left(link.stamps, stamp_ns - _KEEP_NS) - 1, len(link.stamps) - _MAX_SAMPLES, 0)
        del link.stamps[:old], link.poses[:old]

    def forget_ahead(self, stamp_ns: int, child: str | None = None) -> None:
        """The clock has gone back: empty the moving links, or that of `child`, that reach past `stamp_ns`."""
        for link in self._links.values() if child is None else [self._links.get(frame_name(child))]:
            if link and not link.static and link.stamps and link.stamps[-1] > stamp_ns:
                link.stamps.clear()
                link.poses.clear()

    def connect(self, parent: str, child: str) -> None:
        """Note that two frames are linked, with no pose yet."""
        self._links.setdefault(frame_name(child), _Link(frame_name(parent), static=False))

    def connects(self, first: str, second: str) -> bool:
        return self.ancestors(frame_name(first))[-1] == self.ancestors(frame_name(second))[-1]

    def lookup(self, target: str, source: str, stamp_ns: int, tolerance_ns: int = 0) -> Array:
        """The 4 x 4 matrix that takes points from `source` into `target`.

        A time up to `tolerance_ns` outside a link's samples continues its motion from the nearest two.
        """
        target, source = frame_name(target), frame_name(source)
        up, down = self.ancestors(source), self.ancestors(target)
        common = next((frame for frame in up if frame in down), None)
        if common is None:
            raise TransformError(f"no transform from '{source}' to '{target}': the frames are not connected")
        matrices = []
        for chain in (up, down):
            matrix = np.eye(4)
            for frame in chain[: chain.index(common)]:
                link = self._links[frame]
                pose = _interpolate(link, stamp_ns, tolerance_ns)
                if pose is None:
                    known = f"{link.stamps[0] / 1e9:.3f} to {link.stamps[-1] / 1e9:.3f} s" if link.stamps else "no time"
                    raise TransformError(
                        f"no transform from '{source}' to '{target}' at {stamp_ns / 1e9:.3f} s: "
                        f"'{frame}' in '{link.parent}' is known for {known}"
                    )
                matrix = rigid(quat2mat(pose[3:]), pose[:3]) @ matrix
            matrices.append(matrix)
        return inverse(matrices[1]) @ matrices[0]

    def frames(self) -> list[str]:
        """Those that have a parent."""
        return list(self._links)

    def newest(self, target: str, source: str) -> int | None:
        """The last time for which every moving link between two frames is known. None where there is no such link."""
        between = set(self.ancestors(frame_name(source))) ^ set(self.ancestors(frame_name(target)))
        links = [self._links[frame] for frame in between if frame in self._links]
        return min((link.stamps[-1] for link in links if link.stamps and not link.static), default=None)

    def ancestors(self, frame: str) -> list[str]:
        """The frame, its parent, and so on to the root."""
        chain = [frame]
        while (link := self._links.get(chain[-1])) and link.parent not in chain:
            chain.append(link.parent)
        return chain


def rigid(rotation: Array, translation: ArrayLike) -> Array:
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = rotation, translation
    return matrix


def inverse(pose: Array) -> Array:
    back = pose[:3, :3].T
    return rigid(back, -back @ pose[:3, 3])


def _interpolate(link: _Link, stamp_ns: int, tolerance_ns: int) -> Array | None:
    stamps = link.stamps
    if link.static:
        return link.poses[0]
    if not stamps or not stamps[0] - tolerance_ns <= stamp_ns <= stamps[-1] + tolerance_ns:
        return None
    at = min(bisect_left(stamps, stamp_ns), len(stamps) - 1)
    if stamps[at] == stamp_ns or len(stamps) == 1:
        return link.poses[at]
    at = max(at, 1)
    share = (stamp_ns - stamps[at - 1]) / (stamps[at] - stamps[at - 1])
    share = min(max(share, -2.0), 3.0)  # Two samples close together say little about times far from them.
    first, second = link.poses[at - 1], link.poses[at]
    alignment = float(first[3:] @ second[3:])
    angle = np.arccos(min(abs(alignment), 1.0))
    weights = np.array([1 - share, share])
    weights = weights * np.sinc(weights * angle / np.pi) / np.sinc(angle / np.pi)
    rotation = weights[0] * first[3:] + np.copysign(1.0, alignment) * weights[1] * second[3:]
    return np.concatenate([first[:3] + share * (second[:3] - first[:3]), rotation])
