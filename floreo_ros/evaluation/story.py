"""The animation of a docking: the class's model on the left, and the scan with the pose on the right."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from ..core import Scan, TrackedObject
from ..core.geometry import Array, as_complex
from ..core.navigation.facing import Pose
from ..core.navigation.sieve import Sieve
from ..core.settings import Config
from ..core.shapes.parts import Part, parts_of
from .topview import BACKGROUND, INK, OVERSAMPLING, POINT, Colour, rgb, write_gif

_WIDTH, _HEIGHT, _PANEL, _HEAD, _BORDER = 900, 450, 270, 48, 14  # Pixels.
POSE, MOVING = (70, 230, 150), (255, 105, 97)
_TURN, _TILT = np.exp(0.6j), 0.4  # How the model is turned, and by how many radians it is seen from above.
_ARROW, _ROBOT = 0.8, 0.2  # m: the length of the pose's arrow, and the robot's radius.


def animate(steps: Sequence[tuple[Scan, Sequence[TrackedObject], Pose | None]], config: Config, path: Path) -> None:
    """steps: a laser's scans, their objects and the pose, in a room that fits. The class is `output.poses[0]`."""
    name, classes = config.output.poses[0], [entry.name for entry in config.dictionary]
    sieve = Sieve(config, config.sensors[0])
    backdrop, frames = _backdrop(config, name, rgb(name, classes)), []
    room = np.concatenate([_places(scan) for scan, *_ in steps])
    for scan, objects, target in steps:
        plan, sensor = _Plan(backdrop.copy(), room), complex(*np.asarray(scan.origin, dtype=float)[:2])
        for each in objects:
            plan.thing(each, rgb(each.label, classes))
        plan.returns(_places(scan), sieve.moving(scan, objects))
        plan.robot(sensor, scan.yaw)
        if target:
            plan.pose(target)
        frames.append(plan.image.reduce(OVERSAMPLING))
    step = (steps[-1][0].stamp_ns - steps[0][0].stamp_ns) / 1e9 / max(len(steps) - 1, 1)
    # The last frame comes first too, since a viewer that does not play shows that one alone.
    write_gif([frames[-1], *frames], [POSE, MOVING, *(rgb(label, classes) for label in classes)], step, path)


class _Canvas:
    """Places are complex, in pixels of the finished picture, with y downwards."""

    def __init__(self, image: Image.Image) -> None:
        self.image, self._pen = image, ImageDraw.Draw(image, "RGBA")

    def text(self, place: complex, text: str, colour: Colour, size: int = 17, anchor: str = "mm") -> None:
        self._pen.text(_fine([place])[0], text, colour, ImageFont.load_default(size * OVERSAMPLING), anchor)

    def polygon(self, corners: Iterable[complex], fill: Colour, edge: Colour, width: int = 2) -> None:
        points = _fine(corners)
        self._pen.polygon(points, fill)
        self._pen.line(points + points[:2], edge, width * OVERSAMPLING, "curve")

    def dot(self, place: complex, radius: float, colour: Colour) -> None:
        self._pen.ellipse(_fine([place - radius * (1 + 1j), place + radius * (1 + 1j)]), colour)


class _Plan(_Canvas):
    """The right panel. Its own methods take places in metres."""

    def __init__(self, image: Image.Image, room: Array) -> None:
        super().__init__(image)
        low, high = complex(room.real.min(), room.imag.min()), complex(room.real.max(), room.imag.max())
        width, height = _WIDTH - _PANEL - 2 * _BORDER, _HEIGHT - _HEAD - _BORDER
        self._middle, self._scale = (low + high) / 2, min(width / (high - low).real, height / (high - low).imag)

    def thing(self, each: TrackedObject, colour: Colour) -> None:
        corners = self._pixels(as_complex(each.polygon))
        self.polygon(corners, (*colour, 70), colour)
        # Things stand in rows, so a label goes within an outline that has room for it.
        self.text(
            complex(corners.real.mean(), corners.imag.min() + (12 if np.ptp(corners.imag) > 45 else -14)),
            each.label,
            colour,
            19,
        )

    def returns(self, places: Array, moving: Array) -> None:
        for pixel, moves in zip(self._pixels(places), moving, strict=True):
            self.dot(pixel, 2, MOVING if moves else INK)

    def robot(self, place: complex, yaw: float) -> None:
        nose = place + _ROBOT * np.exp(1j * yaw) * np.array([1.2, -0.8 + 0.8j, -0.4, -0.8 - 0.8j])
        self.polygon(self._pixels(nose), POINT, INK, 1)
        self.text(self._pixel(place) - 1.4 * _ROBOT * self._scale, "robot", INK, anchor="rm")

    def pose(self, target: Pose) -> None:
        half = np.array([0.025j, 0.75 + 0.025j, 0.75 + 0.11j])
        arrow = target.place + _ARROW * np.exp(1j * target.heading) * np.concatenate([half, [1], half[::-1].conj()])
        self.polygon(self._pixels(arrow), POSE, POSE, 1)
        self.dot(self._pixel(target.place), 6, POSE)

    def _pixel(self, place: complex) -> complex:
        return complex(self._pixels(np.array(place)))

    def _pixels(self, places: Array) -> Array:
        return np.conj(places - self._middle) * self._scale + complex(_PANEL + _WIDTH, _HEAD + _HEIGHT - _BORDER) / 2


def _backdrop(config: Config, name: str, colour: Colour) -> Image.Image:
    canvas = _Canvas(Image.new("RGB", (_WIDTH * OVERSAMPLING, _HEIGHT * OVERSAMPLING), BACKGROUND))
    canvas.text(complex(_PANEL, _HEAD) / 2, f"A model of the {name}", INK, 21)
    canvas.text(complex(_PANEL + _WIDTH, _HEAD) / 2, "A laser scan, and what is found in it", INK, 21)
    faces = list(_faces(parts_of(next(entry for entry in config.dictionary if entry.name == name))))
    every = np.concatenate([corners for corners, _ in faces])
    middle = complex(every.real.min() + every.real.max(), every.imag.min() + every.imag.max()) / 2
    scale = 0.8 * _PANEL / max(np.ptp(every.real), np.ptp(every.imag))
    for corners, light in faces:
        shade = tuple(np.add(BACKGROUND, np.subtract(colour, BACKGROUND) * light).astype(int).tolist())
        canvas.polygon(np.conj(corners - middle) * scale + complex(_PANEL / 2, 0.44 * _HEIGHT), shade, shade, 1)
    for row, (text, ink) in enumerate(
        [("the docking pose", POSE), ("returns of the scenery", INK), ("returns of what moves", MOVING)]
    ):
        canvas.dot(complex(44, _HEIGHT - 90 + 28 * row), 4, ink)
        canvas.text(complex(58, _HEIGHT - 90 + 28 * row), text, ink, anchor="lm")
    return canvas.image


def _faces(parts: Sequence[Part]) -> Iterator[tuple[Array, float]]:
    """The corners on the screen (complex, y upwards) and the brightness of each face in view, lowest first.

    Parts are cut at every height where one begins or ends, so that a shelf hides the legs beneath it alone.
    """
    heights = sorted({height for part in parts for height in (part.bottom, part.top)})
    for bottom, top in zip(heights, heights[1:], strict=False):
        sections = [as_complex(part.vertices) * _TURN for part in parts if part.bottom <= bottom and top <= part.top]
        for section in sorted(sections, key=lambda each: (np.ptp(each.real), -each.imag.mean())):
            low, high = (section.real + 1j * (section.imag * np.sin(_TILT) + z * np.cos(_TILT)) for z in (bottom, top))
            for k in np.flatnonzero(section.real > np.roll(section.real, 1)):
                yield (
                    np.array([low[k - 1], low[k], high[k], high[k - 1]]),
                    0.65 if low[k].imag > low[k - 1].imag else 0.3,
                )
            yield high, 0.85


def _places(scan: Scan) -> Array:
    return as_complex(np.asarray(scan.points, dtype=float))


def _fine(places: Iterable[complex]) -> list[tuple[float, float]]:
    return [(OVERSAMPLING * place.real, OVERSAMPLING * place.imag) for place in places]
