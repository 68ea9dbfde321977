"""Finds the floor: a surface that rays end on, with nothing standing on it and nothing solid beneath it.

A plane is found by consensus, the terrain over it follows hills, and local means then follow kerbs and camber.
No mounting height is needed.
"""

from __future__ import annotations

from ... import groups
from ..floor import Floor
from ..image import RayImage
from .bare import Survey
from .buried import sunk
from .plane import find_plane
from .split import find_split
from .stripped import hanging_share
from .surface import fit_surface

# The share of all returns that must lie on a floor, for each share of the view that lacks one.
_LEAST_FLOOR_SHARE = 0.3


def find_floor(
    image: RayImage, noise: float, bumps: float, last: Floor | None = None, assume: bool = False
) -> Floor | None:
    """None where the cloud shows no floor, unless told to `assume` one. last: the floor of the scan before.

    bumps: the height up to which kerbs, grass and the like are floor, m.
    """
    plane = find_plane(image.rays.take(groups.sample(len(image.rays))), noise, last)
    if plane is None:
        return None
    survey = Survey(image, plane, noise, last)
    if not assume and not _is_floor(survey.floor_share(), image):
        return None
    relief, roughness, std = fit_surface(survey.ground(), noise, bumps, last)
    return sunk(Floor(plane, relief, roughness, std, find_split(survey.returns, relief, noise)), image, noise)


def _is_floor(share: float, image: RayImage) -> bool:
    """In a stripped cloud, bonnets and the filter's leavings are level too. share: of the returns that lie on it."""
    return share > _LEAST_FLOOR_SHARE or (share > 0 and share > _LEAST_FLOOR_SHARE * hanging_share(image))
