"""The reader, through Pillow, of animations that FFmpeg misreads: WebP, and GIFs with no delays."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from PIL import Image, ImageSequence

from experiments.data.readers.clip import Clip
from experiments.data.readers.video.truncation import is_truncated
from rrpcp.base.arrays import Array

# Our own size limit is checked from the header, and has a clearer message than Pillow's.
Image.MAX_IMAGE_PIXELS = None


def is_webp(path: Path) -> bool:
    """Return whether the file starts with WebP's signature."""
    with path.open("rb") as file:
        header = file.read(12)
    return header.startswith(b"RIFF") and header.endswith(b"WEBP")


def read_animation(path: Path) -> Clip:
    """Return the clip of an animation, with RGBA frames.

    Raises:
        ValueError: The file is a truncated GIF.
    """
    with Image.open(path) as image:
        if image.format == "GIF" and is_truncated(path, "gif"):
            raise ValueError("the animation is truncated; copy or export it again")
        shape, count = (image.height, image.width), getattr(image, "n_frames", 1)

    def frames() -> Iterator[Array]:
        with Image.open(path) as image:
            for frame in ImageSequence.Iterator(image):
                yield np.asarray(frame.convert("RGBA"))

    return Clip(shape, frames, count, pictures=True)
