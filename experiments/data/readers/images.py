"""Folders of images."""

import re
from collections import defaultdict
from pathlib import Path

from natsort import natsorted, ns
from PIL import Image, ImageOps

from experiments.data.readers.clip import Clip, Hints
from experiments.data.readers.tiff import pixels, read_tiff
from experiments.data.readers.video import decode
from rrpcp.base.arrays import Array

SUFFIXES = (".png", ".jpg", ".jpeg", ".bmp", ".tif", ".tiff", ".pgm", ".ppm", ".gif", ".webp")
Image.MAX_IMAGE_PIXELS = None  # our own limit is checked from the header, with a clearer message


def read_folder(folder: Path, hints: Hints) -> Clip:
    paths, skipped = series_in(folder, hints.pattern)
    if not paths:
        raise ValueError(
            f"the folder holds no images ({', '.join(SUFFIXES)}); point data.path at a file, at a "
            "folder of frames or at one CDnet sequence"
        )
    return Clip(
        _shape(paths[0]),
        lambda: map(read_image, paths),
        len(paths),
        pictures=True,
        names=[path.name for path in paths],
        notes=[f"left out {len(skipped)} named otherwise, such as {skipped[0].name}"]
        if skipped
        else [],
    )


def series_in(folder: Path, pattern: str | None) -> tuple[list[Path], list[Path]]:
    """The images whose names differ only in their numbers, in order; and the other images."""
    images = natsorted(
        (
            path
            for path in folder.glob(pattern or "*")
            if path.suffix.lower() in SUFFIXES and not path.name.startswith(".") and path.is_file()
        ),
        key=lambda path: path.stem,
        alg=ns.IGNORECASE,
    )
    groups = defaultdict(list)
    for path in images:
        groups[re.sub(r"\d+", "*", path.stem.lower())].append(path)
    names = sorted(groups, key=lambda name: -len(groups[name]))
    if pattern or not names or len(groups[names[0]]) == 1:
        return images, []
    series = groups[names[0]]
    rival = len(names) > 1 and len(groups[names[1]]) > max(len(series) // 2, 1)
    if rival or len({path.stem for path in series}) < len(series):
        found = " and ".join(names[:2]) if rival else f"{names[0]} with different suffixes"
        raise ValueError(f"it holds two series of images, {found}; choose one with data.pattern")
    return series, [path for name in names[1:] for path in groups[name]]


def read_image(path: Path) -> Array:
    try:
        if path.suffix.lower() in (".tif", ".tiff"):
            return next(read_tiff(path, Hints()).frames())
        with Image.open(path) as image:
            if image.mode.startswith("RGB") and ";16" in str(image.tile):
                return next(decode(path))  # Pillow would drop the low byte
            return pixels(ImageOps.exif_transpose(image))
    except (OSError, SyntaxError, ValueError) as error:
        raise ValueError(f"{path.name} is not a readable image; remove or replace it") from error


def _shape(path: Path) -> tuple[int, ...]:
    try:
        with Image.open(path) as image:
            return image.height, image.width
    except OSError:
        return read_image(path).shape[:2]
