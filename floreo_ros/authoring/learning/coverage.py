"""Which sides of a thing a recording has shown."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ...core import geometry, groups
from ...core.geometry import Array, as_complex, as_pairs

_SIDES = ("front", "left", "back", "right")
_UNSEEN = 0.05  # A side with more than this share unseen is named.
_GRAZING = 0.1  # The cosine of incidence below which a face does not show.


@dataclass(frozen=True)
class Coverage:
    """unseen: the share of each side's contour that no return came from. roughness: of the rest, m."""

    unseen: dict[str, float]
    roughness: float

    @classmethod
    def of(cls, normals: Array, distance: Array, reach: float, least_roughness: float) -> Coverage:
        """For samples of the contour: their normals, and the way to the nearest return. Within `reach` it is seen."""
        seen, side = distance < reach, np.rint(np.angle(normals) / (np.pi / 2)).astype(int) % 4
        unseen = dict(zip(_SIDES, np.nan_to_num(groups.mean(side, 1.0 * ~seen, 4)).tolist(), strict=True))
        return cls(unseen, max(float(np.sqrt(np.mean(distance[seen] ** 2))) if seen.any() else 0.0, least_roughness))

    def hidden(self, *sides: str) -> float:
        return max(self.unseen[side] for side in sides)

    def __str__(self) -> str:
        unseen = ", ".join(f"{side} ({share:.0%})" for side, share in self.unseen.items() if share > _UNSEEN)
        return f"Never seen, and closed with straight lines: {unseen}." if unseen else "All sides were seen."


def contour_samples(vertices: Array, count: int) -> tuple[Array, Array]:
    """Evenly spaced places on a counter-clockwise polygon (n, 2), and their outward normals. Both are complex."""
    samples, edge = geometry.along_contour(vertices, (np.arange(count) + 0.5) / count)
    normals = -1j * as_complex(np.roll(vertices, -1, axis=0) - vertices)[edge]
    return as_complex(samples), normals / np.abs(normals)


def nearest_returns(samples: Array, normals: Array, scans: Iterable[tuple[Array, complex | None]]) -> Array:
    """From each sample to the nearest return of a sensor that it faced, m. The back of a thin leg is near its front.

    scans: the returns and the sensor's place, complex; None for a sensor that sees all sides.
    """
    distance = np.full(len(samples), np.inf)
    for returns, sensor in scans:
        way = normals if sensor is None else sensor - samples
        faces = (way * np.conj(normals)).real > _GRAZING * np.abs(way)
        if len(returns) and faces.any():
            distance[faces] = np.minimum(distance[faces], cKDTree(as_pairs(returns)).query(as_pairs(samples[faces]))[0])
    return distance
