"""A silhouette in a picture."""

from __future__ import annotations

import io
import warnings
from pathlib import Path

import contourpy
import numpy as np
from PIL import Image, ImageOps

from ...files import read_bytes
from .common import MAX_FILE_BYTES, Drawing

SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".gif", ".tif", ".tiff", ".webp", ".pgm", ".pbm")


def silhouette(path: Path) -> Drawing:
    """The outlines, in pixels, of what differs from the picture's border."""
    data = read_bytes(path, MAX_FILE_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            image = ImageOps.exif_transpose(Image.open(io.BytesIO(data)))
        image = image.convert("F") if image.mode.startswith(("I", "F")) else image.convert("RGBA")
        image.thumbnail((3000, 3000))
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError, Image.DecompressionBombWarning) as error:
        raise ValueError(f"is not a readable image: {error}") from None
    pixels = np.atleast_3d(np.asarray(image, dtype=np.float32))
    if pixels.shape[2] == 4 and pixels[..., 3].min() < 128:
        contrast = pixels[..., 3]
    else:
        corners = pixels[[0, 0, -1, -1], [0, -1, 0, -1]]
        contrast = np.linalg.norm(pixels - np.median(corners, axis=0), axis=2)
    if contrast.max() < 8:
        raise ValueError("is of one colour; it needs a silhouette on a plain or clear background")
    level = float(np.median(contrast[contrast > contrast.max() / 4])) / 2
    rings = contourpy.contour_generator(z=np.pad(contrast[::-1], 1)).lines(level)
    return Drawing([np.asarray(ring) for ring in rings if len(ring) > 3])
