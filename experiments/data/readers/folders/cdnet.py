"""Labelled sequences in the layout of CDnet (changedetection.net)."""

import re
from pathlib import Path

import numpy as np
from PIL import Image

from experiments.data.readers.clip import Annotations, Clip, Hints
from experiments.data.readers.folders.images import read_images
from experiments.data.readers.folders.series import no_recording, series_in
from experiments.data.readers.tables import decode_text
from experiments.data.scene import Truth
from rrpcp.base.arrays import Array
from rrpcp.base.checks import format_shape

STATIC, SHADOW, MOVING = 0, 50, 255  # the labels that are scored; 85 and 170 are not


def input_folder(folder: Path) -> Path | None:
    return next((path for name in ("input", "in") if (path := _entry(folder, name)).is_dir()), None)


def find_sequences(root: Path) -> list[str]:
    """The sequences in `root` or in its categories, as paths relative to it."""
    found = sorted(
        path for depth in ("*", "*/*") for path in root.glob(depth) if input_folder(path)
    )
    if not found:
        raise ValueError(
            f"{root} holds no CDnet sequences; data.path must be the folder above them"
        )
    return [path.relative_to(root).as_posix() for path in found]


def read_sequence(folder: Path, hints: Hints) -> Clip:
    paths, notes = series_in(input_folder(folder) or folder, hints.pattern)
    if not paths:
        raise no_recording(hints.pattern)
    clip = read_images(paths)
    clip.notes += notes
    numbers = clip.numbers = [_number(name) for name in clip.names or ()]
    labels = {
        _number(path.name): path for path in series_in(_entry(folder, "groundtruth"), None).paths
    }
    first, last = _temporal_roi(_entry(folder, "temporalROI.txt")) or (numbers[0], numbers[-1])
    if first > numbers[-1]:
        raise ValueError(
            f"temporalROI.txt starts at frame {first}, after the last ({numbers[-1]}); correct it"
        )
    region: Array | bool = True
    if (roi := _entry(folder, "ROI.bmp")).exists():
        region = _grey(roi) > 127
        if region.shape != clip.shape:  # it belongs to some other video, as in CDnet's "traffic"
            clip.notes.append(f"ROI.bmp is {format_shape(region.shape)}, so it is not used")
            region = True

    def truth(number: int) -> Truth:
        if number not in labels or not first <= number <= last:
            return Truth()
        label = _grey(labels[number])
        if label.shape != clip.shape:
            raise ValueError(
                f"{labels[number].name} is {format_shape(label.shape)}, but the frames are "
                f"{format_shape(clip.shape)}; labels must be the same size"
            )
        moving = label == MOVING
        return Truth(mask=moving, scored=(moving | (label == STATIC) | (label == SHADOW)) & region)

    clip.annotations = Annotations(lambda: map(truth, numbers), first_scored=first)
    return clip


def _entry(folder: Path, name: str) -> Path:
    """`folder / name`, in whatever letter case it is stored."""
    return next(
        (path for path in folder.glob("*") if path.name.lower() == name.lower()), folder / name
    )


def _grey(path: Path) -> Array:
    try:
        with Image.open(path) as image:
            return np.asarray(image.convert("L"))
    except (OSError, SyntaxError) as error:
        raise ValueError(f"{path.name} is not a readable image; remove or replace it") from error


def _number(name: str) -> int:
    if not (digits := re.findall(r"\d+", Path(name).stem)):
        raise ValueError(f"{name} has no frame number in its name, which labels are matched by")
    return int(digits[-1])


def _temporal_roi(path: Path) -> tuple[int, int] | None:
    if not path.exists():
        return None
    text = decode_text(path.read_bytes())
    found = re.fullmatch(r"\s*(\d+)[\s,;]+(\d+)\s*", text)
    if not found or int(found[1]) > int(found[2]):
        raise ValueError(
            f"{path.name} must hold the first and the last scored frame; got {text.strip()[:40]!r}"
        )
    return int(found[1]), int(found[2])
