"""The reader of image files that hold one frame each. It keeps their full bit depth."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image, ImageOps

from experiments.data.readers.clip import Clip, Hints
from experiments.data.readers.tiff import pixels, read_tiff
from experiments.data.readers.tiff.pages import ORIENTATION, Decoder
from experiments.data.readers.video.damage import Damage
from experiments.data.readers.video.decoding import decode
from experiments.data.readers.video.opening import open_video
from rrpcp.base.arrays import Array

TIFFS = (".tif", ".tiff", ".btf", ".tf8")
IMAGES = (".png", ".jpg", ".jpeg", ".bmp", ".pgm", ".ppm", ".pnm", ".pbm", ".gif", ".webp", *TIFFS)
TURNED = (5, 6, 7, 8)  # These values of the Orientation tag swap rows and columns.


@contextmanager
def reading_image(path: Path) -> Iterator[None]:
    """Turn an image library's error into a ValueError that names the file."""
    try:
        yield
    except (OSError, SyntaxError, ValueError) as error:
        raise ValueError(f"{path.name} is not a readable image; remove or replace it") from error


def read_images(paths: Sequence[Path]) -> Clip:
    """Return a clip that has one frame for each of `paths`, in their order."""
    shape, names = _shape(paths[0]), [path.name for path in paths]
    return Clip(shape, lambda: map(read_image, paths), len(paths), pictures=True, names=names)


def is_still(path: Path) -> bool:
    """Return whether `path` is a single image, and not a stack or an animation."""
    if path.suffix.lower() not in IMAGES:
        return False
    with reading_image(path):
        if path.suffix.lower() in TIFFS:
            with tifffile.TiffFile(path) as tiff:
                return _has_one_plane(tiff)
        with Image.open(path) as image:
            return not _is_animated(image)


def read_image(path: Path) -> Array:
    """Return the pixels of an image file.

    Raises:
        ValueError: The file is unreadable, or holds several frames.
    """
    with reading_image(path):
        frame = _tiff_pixels(path) if path.suffix.lower() in TIFFS else _pixels(path)
    if frame is None:
        raise ValueError(
            f"{path.name} holds several frames, unlike the images before it; leave it out with "
            "data.pattern"
        )
    return frame


def _pixels(path: Path) -> Array | None:
    """Return the pixels of an image other than a TIFF, or None if it is animated."""
    with Image.open(path) as image:
        if _is_animated(image):
            return None
        if _is_deep_colour(image):
            return next(decode(path, 0, Damage(path)))
        frame = pixels(ImageOps.exif_transpose(image))
        return frame.astype(np.uint16) if (image.format, image.mode) == ("PPM", "I") else frame


def _tiff_pixels(path: Path) -> Array | None:
    """Return the pixels of a TIFF file, or None if it holds several frames."""
    with tifffile.TiffFile(path) as tiff:
        if not _has_one_plane(tiff):
            return None
        page = tiff.pages.first
        lacks_codec = page.compression not in tifffile.TIFF.DECOMPRESSORS
        if lacks_codec and page.bitspersample == 16 and page.samplesperpixel > 1:
            return _deep_tiff(path, "gray16le" if page.samplesperpixel == 2 else "rgb48le")
        if tiff.is_ome:  # An OME header describes all the files of its set, not this one alone.
            with Decoder(tiff) as decoder:
                plane = decoder.decode(page, page, palette=False)
            return np.moveaxis(plane, 0, -1) if page.axes[0] == "S" else plane
    return next(read_tiff(path, Hints()).frames())


def _deep_tiff(path: Path, form: str) -> Array:
    """Decode with FFmpeg a TIFF that Pillow would cut to 8 bits, ignoring its Orientation tag."""
    with open_video(path) as container:
        for frame in container.decode(video=0):
            return frame.to_ndarray(format=form)
    raise ValueError("it holds no picture")


def _has_one_plane(tiff: tifffile.TiffFile) -> bool:
    if len(tiff.pages) == 1 and tiff.is_ome:
        return True
    shape = tiff.pages.first.shape
    if len(tiff.pages) == 1:  # ImageJ and MetaMorph can store a whole stack behind one page.
        return tiff.series[0].size == np.prod(shape)
    return sum(page.shape == shape for page in tiff.pages[:3]) == 1  # Other pages are thumbnails.


def _is_animated(image: Image.Image) -> bool:
    # A camera's JPEG may have a preview as its second picture.
    return image.format != "MPO" and getattr(image, "is_animated", False)


def _is_deep_colour(image: Any) -> bool:
    """Return whether `image` has 16-bit colour, of which Pillow would keep only 8 bits."""
    if not image.mode.startswith("RGB") or image.format not in ("PNG", "PPM"):
        return False
    layout = image.tile[0][3]
    if image.format == "PPM":
        largest = layout[-1]
        return isinstance(largest, int) and largest > 255
    return ";16" in layout


def _shape(path: Path) -> tuple[int, ...]:
    """Return an image's height and width from its header, without decoding it."""
    with reading_image(path):
        if path.suffix.lower() in TIFFS:
            with tifffile.TiffFile(path) as tiff:
                return tiff.pages.first.imagelength, tiff.pages.first.imagewidth
        with Image.open(path) as image:
            # Pillow would decode a whole PNG to find its Exif data.
            if image.format != "PNG" and image.getexif().get(ORIENTATION) in TURNED:
                return image.width, image.height
            return image.height, image.width
