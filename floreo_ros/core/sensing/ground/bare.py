"""Which returns may be floor: those that the rays round them end level with.

That leaves out the sides of objects, what a wet road mirrors beneath itself, and the lower of the two floors that
two lidars show when they are merged askew.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ... import groups
from ...fast import clip
from ...geometry import Array, which
from ...robust import FEWEST_RETURNS, FIT_SAMPLE, reach_of
from ...table import Table
from ..floor import CELLS, HIGHEST_KERB, PLANE_ERROR, Floor, Slope, cell_of, on_plane
from ..image import RayImage
from ..rays import Rays
from .plane import thickness

_DRAWN_RETURNS, _KEPT_RETURNS = 12000, 1800  # Returns that the sample is chosen from, and the most in it.
# Returns are wanted most at the scan's reach, or at so many metres. The nearest and farthest keep this chance.
_FARTHEST_M, _LEAST_CHANCE = 32.0, 0.04
# Returns that lie higher over the floor than so many metres, and metres per metre of range, have this much the chance.
_ALOFT, _ALOFT_CHANCE = (0.3, 0.02), 0.1
# Rows up and columns aside.
_ABOVE = np.array([(0, -2), (0, -1), (0, 1), (0, 2), (1, -1), (1, 0), (1, 1), (2, 0)])
_BELOW = np.array([(-1, 0), (-1, 1), (-2, 0)])
_AROUND = np.vstack([(0, 0), _ABOVE, _BELOW])  # The first is lifted by a kerb: near the sensor, rows lie close.
_GRADE = 0.15  # The most that the floor rises over its plane, per metre.
_LEVEL_ERROR = 0.001  # m per metre of range.
_CELL_RISE = 0.006  # The same, for how far the floor rises within a cell.
_AGREEING = 3  # Returns.
_LEAST_BARE = 0.1  # Beside those on its plane that are not bare.


@dataclass(frozen=True, eq=False)
class Ground(Table):
    cell: Array
    distance: Array
    height: Array  # Above the plane.


class Survey:
    """A sample that is about even over the floor, where rays crowd round the sensor. last: the floor a scan ago."""

    def __init__(self, image: RayImage, plane: Slope, noise: float, last: Floor | None) -> None:
        rows, self._stands_for = _even_sample(image.rays, plane, last)
        some, self._noise = image.rays.take(rows), noise
        self._bare = _bare(image, some, image.pixel[rows], plane, noise)
        height = some.z - on_plane(plane, some.x, some.y)
        self.returns = Ground(cell_of(some.bearing, some.distance), some.distance, height)

    def floor_share(self) -> float:
        """Of all returns, those that lie bare on the plane. Zero where that is no floor.

        A plane through the sides of objects has bare returns where it grazes their edges, but more that it cuts.
        """
        off = self.returns.height / thickness(self._noise, self.returns.distance, PLANE_ERROR)
        on_it, cut, beneath = (
            self._stands_for[among].sum()
            for among in ((np.abs(off) < 1) & self._bare, (np.abs(off) < 1) & ~self._bare, off < -3)
        )
        against = max(beneath / 2, min(1.5 * beneath, cut), _LEAST_BARE * cut)
        return float(on_it / self._stands_for.sum()) if on_it >= max(FEWEST_RETURNS, against) else 0.0

    def ground(self) -> Ground:
        """The lowest returns of each cell that are bare or level."""
        ground = self.returns.take(self._bare | self._in_level_cell())
        lowest = -groups.maximum(ground.cell, -ground.height, CELLS)[ground.cell]
        return ground.take(ground.height - lowest < thickness(self._noise, ground.distance, _CELL_RISE))

    def _in_level_cell(self) -> Array:
        """Returns that all agree are a surface, whatever lies before them."""
        cell, height = self.returns.cell, self.returns.height
        count, total, squares = (np.bincount(cell, each)[cell] for each in (None, height, height * height))
        leeway = thickness(self._noise, self.returns.distance, _LEVEL_ERROR) / 2
        return (count >= _AGREEING) & (squares - total * total / count < count * leeway * leeway)


def _even_sample(rays: Rays, plane: Slope, last: Floor | None) -> tuple[Array, Array]:
    """Rows of the rays, and how many drawn ones each stands for. Few are spent on trees and houses."""
    drawn = groups.sample(len(rays), _DRAWN_RETURNS)
    distance = rays.distance[drawn]
    height = rays.z[drawn] - on_plane(plane, rays.x[drawn], rays.y[drawn])
    if last is not None:
        height -= np.maximum(last.relief, 0)[cell_of(rays.bearing[drawn], distance)]
    far = min(reach_of(distance[groups.sample(len(drawn), FIT_SAMPLE)]), _FARTHEST_M)
    ratio = np.square(distance / far)
    chance = clip(np.minimum(ratio, 1 / ratio), _LEAST_CHANCE, 1)
    chance *= 1 - np.float32(1 - _ALOFT_CHANCE) * (height > _ALOFT[0] + _ALOFT[1] * distance)
    chance *= _KEPT_RETURNS / chance.sum()
    kept = which(groups.draws(len(drawn)) < chance)
    return drawn[kept], 1 / np.minimum(chance[kept], 1)


def _bare(image: RayImage, some: Rays, pixel: Array, plane: Slope, noise: float) -> Array:
    """No ray beside or above ends higher than a slope explains, and not all those beneath end lower."""
    lift = np.ceil(HIGHEST_KERB / (some.distance * image.lattice.row_height))
    step = image.lattice.columns
    pixels = pixel + (_AROUND @ (step, 1))[:, None]
    pixels[0] += step * lift.astype(np.intp)
    z, distance = image.ends_in(pixels)
    further = distance - some.distance
    rise = z - some.z - further * ((plane[1] * some.x + plane[2] * some.y) / some.distance)
    leeway, above = thickness(noise, some.distance, _LEVEL_ERROR), len(_ABOVE) + 1
    higher = rise[:above] > leeway + _GRADE * np.maximum(further[:above], 0)
    fall = -rise[above:] - leeway - _GRADE * np.abs(further[above:])
    return ~higher.any(axis=0) & ~(np.fmin.reduce(fall, axis=0) > 0)
