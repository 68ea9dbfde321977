"""What a scenario yields."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..core import Scan
from ..core.geometry import Array, place
from .trajectories import State

START_NS = 10**18


@dataclass(frozen=True, eq=False)
class Frame:
    """One scan in the tracking frame, with the truth in the JSON form and the region in which that counts.

    owners: (m,), for a ray sensor, the body that each point lies on. That of a true object is its id.
    """

    scan: Scan
    truth: list[dict[str, Any]]
    region: Array | None = None
    owners: Array | None = None

    def as_json(self) -> dict[str, Any]:
        region = {} if self.region is None else {"region": self.region.tolist()}
        return {"stamp_ns": self.scan.stamp_ns, **region, "objects": self.truth}


def stamp(time: float) -> int:
    return START_NS + round(time * 1e9)


def truth_of(number: int, label: str, outline: Array, state: State, **more: Any) -> dict[str, Any]:
    """outline: (n, 2), about its area centroid."""
    polygon = place(outline, state.x, state.y, state.heading).round(4).tolist()
    return {
        "id": number,
        "label": label,
        **{name: float(value) for name, value in vars(state).items()},
        "polygon": polygon,
        **more,
    }
