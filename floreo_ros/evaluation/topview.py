"""Scans and objects from above: which points to draw, and an animation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..core import Scan, TrackedObject
from ..core.geometry import Array
from ..core.sensing.ground import find_floor
from ..core.sensing.image import RayImage
from ..core.sensing.lattice import spatial_lattice
from ..core.sensing.rays import Rays
from ..files import mark, replacing
from ..messages.markers import colour

Colour = tuple[int, ...]
_WIDTH, _HEIGHT, OVERSAMPLING = 900, 450, 2
BACKGROUND, POINT, INK = (18, 21, 27), (120, 128, 140), (235, 235, 235)
_SHOWN_HEIGHTS = (0.25, 2.5)  # m above the ground.
_NOISE = 0.03  # m, of a usual lidar.


def visible_points(scan: Scan, most: int) -> Array:
    """(m, 2): at most `most` of the points, with no ground or treetops, spread evenly over the plane."""
    points, origin = np.asarray(scan.points, dtype=float), np.append(scan.origin, 0.0)[:3]
    if len(points) > 1000 and points.shape[1] == 3 and scan.misses is None:
        rays = Rays.to(points, origin, 0.0)
        floor = find_floor(RayImage(rays, spatial_lattice(rays)), _NOISE, _SHOWN_HEIGHTS[0])
        if floor is not None:
            height, clear = floor.above(rays, _SHOWN_HEIGHTS[0], rough=True)
            points = points[rays.source[clear & (height < _SHOWN_HEIGHTS[1])]]
    points, cell = points[:, :2], 0.1
    while len(points) > most:
        cells = np.floor((points - points[0]) / cell).astype(np.int64)
        points = points[np.unique(cells[:, 0] * 2**31 + cells[:, 1], return_index=True)[1]]
        cell *= 1.4
    return points


@dataclass(frozen=True, eq=False)
class Still:
    """One frame of an animation. centre: (2,), the place at the middle of the picture."""

    seconds: float
    centre: Array
    points: Array
    objects: Sequence[TrackedObject]
    has_sensor: bool


def animate(stills: Sequence[Still], classes: Sequence[str], span: float, path: Path) -> None:
    """Write a GIF that shows `span` metres across."""
    labels = [*dict.fromkeys(each.label for still in stills for each in still.objects)][:20]
    step = (stills[-1].seconds - stills[0].seconds) / max(len(stills) - 1, 1)
    write_gif([draw(still, classes, span) for still in stills], [rgb(label, classes) for label in labels], step, path)


def write_gif(frames: Sequence[Image.Image], colours: Sequence[Colour], step: float, path: Path) -> None:
    """colours: those beside POINT and INK. A few shades of each keep the file small. step: s a frame."""
    ramp = [
        np.add(BACKGROUND, np.subtract(shade, BACKGROUND) * share)
        for shade in [POINT, INK, *colours]
        for share in (0, 0.3, 0.65, 1)
    ]
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.array(ramp).astype(np.uint8).tobytes())
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    with replacing(path) as draft:
        first.save(
            draft,
            "GIF",
            save_all=True,
            append_images=rest,
            duration=max(round(1000 * step), 20),
            loop=0,
            comment=mark("demo"),
        )


def draw(still: Still, classes: Sequence[str], span: float) -> Image.Image:
    size = np.array([_WIDTH, _HEIGHT]) * OVERSAMPLING
    image = Image.new("RGB", (int(size[0]), int(size[1])), BACKGROUND)
    pen, font = ImageDraw.Draw(image, "RGBA"), ImageFont.load_default(11 * OVERSAMPLING)

    def pixels(places: Array) -> list[tuple[float, float]]:
        return [(x, y) for x, y in ((places - still.centre) * (1, -1) * size[0] / span + size / 2).tolist()]

    for x, y in pixels(still.points):
        pen.rectangle((x - 1, y - 1, x + 1, y + 1), POINT)
    for tracked in still.objects:
        shade, corners = rgb(tracked.label, classes), pixels(tracked.polygon)
        pen.polygon(corners, (*shade, 70 if tracked.point_count else 0))
        pen.line(corners + corners[:1], shade, 3)
        ahead = complex(tracked.speed, tracked.sideways_speed) * np.exp(1j * tracked.heading)
        ahead *= min(1.0, span / 14 / max(abs(ahead), 1e-9))
        pen.line(pixels(np.array([[0, 0], [ahead.real, ahead.imag]]) + (tracked.x, tracked.y)), shade, 3)
        middle, top = np.mean([x for x, _ in corners]), min(y for _, y in corners)
        pen.text((float(middle), top - 4), f"{tracked.label} {tracked.classes[tracked.label]:.0%}", shade, font, "mb")
    if still.has_sensor:
        pen.regular_polygon((size[0] / 2, size[1] / 2, 12), 4, fill=INK)
    pen.text((16, size[1] - 12), f"{still.seconds:.1f} s    {span:.0f} m across", INK, font, "lb")
    return image.reduce(OVERSAMPLING)


def rgb(label: str, classes: Sequence[str]) -> Colour:
    return tuple(round(255 * part) for part in colour(label, classes))
