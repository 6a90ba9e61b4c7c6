"""The reader of labelled sequences in the layout of CDnet (changedetection.net)."""

import re
from pathlib import Path

import numpy as np
from PIL import Image

from experiments.data.readers.clip import Annotations, Clip, Hints
from experiments.data.readers.folders.images import read_images, reading_image
from experiments.data.readers.folders.series import no_recording, series_in
from experiments.data.readers.tables import decode_text
from experiments.data.scene import Truth
from rrpcp.base.arrays import Array
from rrpcp.base.checks import format_shape

# These labels are scored. CDnet's other two, 85 (outside the region) and 170 (unknown), are not.
STATIC, SHADOW, MOVING = 0, 50, 255


def input_folder(folder: Path) -> Path | None:
    """Return the subfolder that holds a sequence's frames, or None if `folder` is no sequence."""
    return next((path for name in ("input", "in") if (path := _entry(folder, name)).is_dir()), None)


def find_sequences(root: Path) -> list[str]:
    """Return the sequences in `root` or in its category folders, as paths relative to `root`.

    Raises:
        ValueError: There are no sequences.
    """
    paths = [*root.glob("*"), *root.glob("*/*")]
    found = sorted(filter(input_folder, paths))
    if not found:
        raise ValueError(
            f"{root} holds no CDnet sequences; data.path must be the folder above them"
        )
    return [path.relative_to(root).as_posix() for path in found]


def sequence_files(folder: Path, pattern: str | None) -> list[Path]:
    """Return the files that `read_sequence` reads: the frames, the labels and the two regions."""
    frames = series_in(input_folder(folder) or folder, pattern).paths
    labels = series_in(_entry(folder, "groundtruth"), None).paths
    regions = (_entry(folder, name) for name in ("temporalROI.txt", "ROI.bmp"))
    return [*frames, *labels, *filter(Path.is_file, regions)]


def read_sequence(folder: Path, hints: Hints) -> Clip:
    """Return a sequence's frames, with its labels within the temporal and spatial ROI.

    Raises:
        ValueError: It has no frames, a file name has no frame number, or `temporalROI.txt` is
            invalid.
    """
    paths, notes = series_in(input_folder(folder) or folder, hints.pattern)
    if not paths:
        raise no_recording(hints.pattern)
    clip = read_images(paths)
    clip.notes += notes
    numbers = clip.numbers = [_number(name) for name in clip.names or ()]
    label_paths = series_in(_entry(folder, "groundtruth"), None).paths
    labels = {_number(path.name): path for path in label_paths}
    first, last = _temporal_roi(_entry(folder, "temporalROI.txt")) or (numbers[0], numbers[-1])
    if first > numbers[-1]:
        raise ValueError(
            f"temporalROI.txt starts at frame {first}, after the last ({numbers[-1]}); correct it"
        )
    region: Array | bool = True
    if (roi := _entry(folder, "ROI.bmp")).exists():
        region = _grey(roi) > 127
        if region.shape != clip.shape:  # CDnet's "traffic" has the ROI of another video.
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
    """Return `folder / name`, in whatever letter case it is stored."""
    matches = (path for path in folder.glob("*") if path.name.lower() == name.lower())
    return next(matches, folder / name)


def _grey(path: Path) -> Array:
    with reading_image(path), Image.open(path) as image:
        return np.asarray(image.convert("L"))


def _number(name: str) -> int:
    """Return the frame number, which is the last number in a file name."""
    if not (digits := re.findall(r"\d+", Path(name).stem)):
        raise ValueError(f"{name} has no frame number in its name, which labels are matched by")
    return int(digits[-1])


def _temporal_roi(path: Path) -> tuple[int, int] | None:
    """Return the first and the last scored frame, or None if the file does not exist."""
    if not path.exists():
        return None
    text = decode_text(path.read_bytes())
    found = re.fullmatch(r"\s*(\d+)[\s,;]+(\d+)\s*", text)
    if not found or int(found[1]) > int(found[2]):
        raise ValueError(
            f"{path.name} must hold the first and the last scored frame; got {text.strip()[:40]!r}"
        )
    return int(found[1]), int(found[2])
