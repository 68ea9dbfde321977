"""A map server's YAML and its image, read as Nav2's map server reads them."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..core.geometry import Array
from ..files import InputError, read_text
from . import reader
from .schema import ConfigError

MAX_CELLS = 100_000_000
UNKNOWN_CELL = -1
_MODES = ("trinary", "scale", "raw")
_TRUTH = {"0": False, "false": False, "no": False, "off": False, "1": True, "true": True, "yes": True, "on": True}


@dataclass(frozen=True)
class MapFile:
    """resolution: m a pixel. origin: x, y and yaw of the image's lower left corner."""

    path: Path
    image: Path
    resolution: float
    origin: tuple[float, ...]
    mode: str
    negate: bool
    free_thresh: float
    occupied_thresh: float

    @classmethod
    def read(cls, name: str) -> MapFile:
        """Raises ConfigError, as `cells` does."""
        path = Path(os.path.abspath(os.path.expanduser(name)))
        if path.suffix.lower() in (".pgm", ".png", ".bmp"):
            raise ConfigError(f"input.map_file: {path}: is the map's image; name the YAML file beside it")
        try:
            text = read_text(path, reader.MAX_FILE_BYTES)
        except InputError as error:
            raise ConfigError(f"input.map_file: {error}") from None
        try:
            return cls._of(path, reader.mapping(text))
        except ConfigError as error:
            raise ConfigError(f"input.map_file: {path}: {error}") from None

    @classmethod
    def _of(cls, path: Path, keys: Mapping[str, Any]) -> MapFile:
        image, origin = _given(keys, "image"), _given(keys, "origin")
        mode, negate = (str(keys.get(key) or usual).lower() for key, usual in (("mode", "trinary"), ("negate", "0")))
        resolution, free, occupied = (
            _number(key, _given(keys, key)) for key in ("resolution", "free_thresh", "occupied_thresh")
        )
        for key, is_right, rule in (
            ("image", isinstance(image, str), "a file's name"),
            ("resolution", 1e-4 <= resolution <= 1e4, "from 0.0001 to 10000 m"),
            ("origin", isinstance(origin, list) and len(origin) == 3, "[x, y, yaw]"),
            ("mode", mode in _MODES, f"one of {', '.join(_MODES)}"),
            ("negate", negate in _TRUTH, "0 or 1"),
            ("occupied_thresh", 0 < occupied <= 1, "above 0, and at most 1"),
            ("free_thresh", 0 <= free <= occupied, "from 0 to occupied_thresh"),
        ):
            if not is_right:
                raise ConfigError(f"{key}: must be {rule}, not {keys[key]!r:.60}")
        pose = tuple(_number("origin", each) for each in origin)
        return cls(path, path.parent / image, resolution, pose, mode, _TRUTH[negate], free, occupied)

    def cells(self) -> Array:
        """(rows, columns) int8, as an OccupancyGrid has them: from the bottom row up, 0 to 100 or UNKNOWN_CELL."""
        grey, opaque = self._pixels()
        cells = self._by_shade()[grey]
        if self.mode != "raw":
            cells[~opaque] = UNKNOWN_CELL
        return cells[::-1]

    def _by_shade(self) -> Array:
        shade = np.arange(256)
        if self.mode == "raw":
            return np.where(shade <= 100, shade, UNKNOWN_CELL).astype(np.int8)
        chance, free, occupied = (shade if self.negate else 255 - shade) / 255, self.free_thresh, self.occupied_thresh
        between = np.rint(np.interp(chance, (free, occupied), (0, 100))) if self.mode == "scale" else UNKNOWN_CELL
        return np.select([chance <= free, chance >= occupied], [0, 100], between).astype(np.int8)

    def _pixels(self) -> tuple[Array, Array]:
        """Each one's shade of grey, 0 to 255, and whether it is opaque."""
        from PIL import Image  # A node with no map file is spared its loading.

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                with Image.open(self.image) as image:
                    if image.width * image.height > MAX_CELLS:
                        raise ValueError(f"{image.width} x {image.height} pixels are past the limit of {MAX_CELLS:,}")
                    if image.mode.startswith("I"):  # 16 bits, which the library would clip and not scale.
                        return (np.asarray(image) >> 8).astype(np.uint8), np.ones(image.size[::-1], dtype=bool)
                    grey, alpha = image.convert("LA").split()
                    return np.asarray(grey), np.asarray(alpha) == 255
        except MemoryError:
            raise
        except Exception as error:  # The library fails on a broken image in many ways.
            cause = getattr(error, "strerror", None) or error
            raise ConfigError(f"input.map_file: {self.path}: image: {self.image} cannot be read: {cause}") from None


def _given(keys: Mapping[str, Any], key: str) -> Any:
    if keys.get(key) in (None, ""):
        raise ConfigError(f"{key}: is missing; the file must be a map server's YAML")
    return keys[key]


def _number(key: str, text: Any) -> float:
    try:
        value = float(text)
    except (TypeError, ValueError):
        value = math.nan
    if not abs(value) < 1e9:
        raise ConfigError(f"{key}: {text!r:.60} is not a usable number")
    return value
