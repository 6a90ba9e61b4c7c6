"""The reader of TIFF, BigTIFF, OME and ImageJ stacks.

Axes have tifffile's letters: T is time, Z depth, C channel, E wavelength, Y row, X column and S the
samples of a pixel, such as RGB. I and Q are axes that the file does not name.
"""

import logging
import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from experiments.data.readers.clip import Clip, Hints
from experiments.data.readers.tiff.choice import chosen_series, may_be_grey_frames
from experiments.data.readers.tiff.pages import (
    ORIENTATION,
    UNDO_ORIENTATION,
    Decoder,
    is_inverted,
    is_palette_picture,
    pixels,
)
from experiments.data.readers.tiff.series import UNNAMED, Series, open_tiff
from rrpcp.base.arrays import Array
from rrpcp.base.checks import format_shape
from rrpcp.base.limits import check_loaded_size

__all__ = ["pixels", "read_tiff"]

# The faults that tifffile would log are reported here as errors.
logging.getLogger("tifffile").setLevel(logging.CRITICAL)

MOST_CHANNELS = 4  # More "channels" than this, with no other axis, are taken as unlabelled frames.
TIFFFILE_AS_IMAGEJ = "1.11a"  # tifffile writes this ImageJ version into its files.
CHANNELS = "CE"
GREY = (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.MINISWHITE, PHOTOMETRIC.PALETTE)


def read_tiff(path: Path, hints: Hints, *, alone: bool = False) -> Clip:
    """Return the clip of a TIFF file.

    Args:
        path: The file.
        hints: The user's settings, of which `series` chooses among several recordings.
        alone: Whether the file is the whole input, and so is unlikely to be a single picture.

    Raises:
        ValueError: The file is truncated, holds several recordings, or has too many axes.
    """
    with open_tiff(path) as tiff:
        series = chosen_series(tiff, hints.series)
        time = _time_axis(series, alone, hints.may_be_one_frame)
        order = _frame_axes(series, time)
        palette = is_palette_picture(series.keyframe)
        notes = [*series.notes, *_axis_notes(series, time), *_value_notes(series, palette)]
    axes = "".join(series.axes[axis] for axis in order)
    shape = tuple(series.shape[axis] for axis in order)
    if palette:
        axes, shape = axes + "S", (*shape, 3)
    if time is not None and time >= series.planes.ndim:
        check_loaded_size(math.prod(series.shape))

    def frames() -> Iterator[Array]:
        with open_tiff(path) as tiff, Decoder(tiff) as decoder:
            reopened = chosen_series(tiff, hints.series)
            for frame in _time_steps(reopened, time, order, decoder, palette):
                yield frame.reshape(shape)

    count = 1 if time is None else series.shape[time]
    clip = Clip(shape, frames, count, notes=notes)
    _set_channels(clip, axes, series, palette)
    return clip


def _time_axis(series: Series, alone: bool, may_be_one_frame: bool) -> int | None:
    """Return the axis of `series` that is time, or None if the series is a single frame."""
    long_axes = {letter: axis for axis, letter in reversed(_long_axes(series))}
    for letter in "T" + UNNAMED + "Z":
        if letter in long_axes:
            return long_axes[letter]
    if alone and may_be_grey_frames(series):
        return 0
    outer = [axis for axis, letter in _long_axes(series) if letter not in "YXS"]
    if not outer:
        return None
    if series.axes[outer[0]] not in CHANNELS or series.shape[outer[0]] > MOST_CHANNELS:
        return outer[0]
    return outer[0] if alone and not _is_composite(series, may_be_one_frame) else None


def _is_composite(series: Series, may_be_one_frame: bool) -> bool:
    """Return whether the ImageJ description says that the planes are channels of one picture.

    Recent versions of tifffile say so of every stack whose axes were not named. In their files it
    is believed only if the channels have lookup tables, or if a single frame would be usable.
    """
    imagej = series.keyframe.parent.imagej_metadata or {}
    may_be_default = imagej.get("ImageJ") == TIFFFILE_AS_IMAGEJ and "LUTs" not in imagej
    return imagej.get("mode") == "composite" and (may_be_one_frame or not may_be_default)


def _long_axes(series: Series) -> list[tuple[int, str]]:
    """Return the index and letter of Y, X and each other axis that is longer than one."""
    axes = enumerate(series.axes)
    return [(axis, letter) for axis, letter in axes if series.shape[axis] > 1 or letter in "YX"]


def _frame_axes(series: Series, time: int | None) -> list[int]:
    """Return the axes of a frame in the order depth, channel, row, column, sample."""
    place = {"C": 1, "E": 1, "Y": 2, "X": 3, "S": 4}
    axes = [axis for axis, _ in _long_axes(series) if axis != time]
    depths = [axis for axis in axes if series.axes[axis] not in place]
    if len(depths) > 1 and series.shape[axes[-1]] > MOST_CHANNELS:
        raise ValueError(
            f"it has axes {series.axes} ({format_shape(series.shape)}), more than time, depth "
            "and channels; save it with fewer, or as an OME-TIFF that names them"
        )
    return sorted(axes, key=lambda axis: place.get(series.axes[axis], 0))


def _time_steps(
    series: Series, time: int | None, order: list[int], decoder: Decoder, palette: bool
) -> Iterator[Array]:
    """Yield each time step with its axes in `order`, followed by any others of length one."""
    colour = (3,) if palette else ()

    def values(planes: Array) -> Array:
        decoded = [decoder.decode(plane, series.keyframe, palette) for plane in planes.flat]
        return np.stack(decoded).reshape(planes.shape + series.plane_shape + colour)

    steps: Iterator[Array]
    if time is None:
        steps = iter([values(series.planes)])
    elif time < series.planes.ndim:
        steps = (values(series.planes.take([at], time)) for at in range(series.shape[time]))
    else:  # Time is an axis within each page, so all pages must be loaded.
        whole = values(series.planes)
        steps = (whole.take([at], time) for at in range(series.shape[time]))
    for step in steps:
        yield np.moveaxis(step, order, range(len(order)))


def _set_channels(clip: Clip, axes: str, series: Series, palette: bool) -> None:
    """Set the channel axis of `clip`. RGB stays undecided, to be tested for colour later."""
    page = series.keyframe
    has_alpha = bool({EXTRASAMPLE.ASSOCALPHA, EXTRASAMPLE.UNASSALPHA} & set(page.extrasamples))
    is_picture = palette or page.photometric not in GREY or (has_alpha and clip.shape[-1] == 2)
    channels = [axis for axis, letter in enumerate(axes) if letter in CHANNELS]
    if axes == "YXS" and has_alpha and clip.shape[-1] == 2:
        with_alpha = clip.frames
        clip.frames = lambda: (frame[..., 0] for frame in with_alpha())
    if axes == "YX" or (axes == "YXS" and is_picture):
        clip.shape, clip.pictures = clip.shape[:2], True
    elif channels and "S" in axes:
        _merge_channels(clip, channels[0])
    elif channels:
        clip.channel_axis = channels[0]
    elif "S" in axes and not is_picture:
        clip.channel_axis = -1
    elif axes == "ZYX":
        clip.channel_axis = None


def _merge_channels(clip: Clip, axis: int) -> None:
    """Merge the channels on `axis` and the colour samples of each into one last axis."""
    stored, frames = clip.shape, clip.frames
    shape = (*stored[:axis], *stored[axis + 1 : -1], stored[axis] * stored[-1])
    clip.frames = lambda: (np.moveaxis(frame, axis, -2).reshape(shape) for frame in frames())
    clip.shape, clip.channel_axis = shape, -1


def _axis_notes(series: Series, time: int | None) -> list[str]:
    """Return a note on which axis was taken as time, unless that is obvious."""
    axes = "".join(letter for _, letter in _long_axes(series))
    if time is None:
        return []
    letter = series.axes[time]
    if letter == "S":
        return ["the planes of its one RGB page are taken as frames"]
    if letter not in "T" + UNNAMED:
        return [f"axes {axes}, with {letter} taken as time"]
    if len(axes.replace("S", "")) == 3:
        return []
    if letter == "T":
        return [f"axes {axes}"]
    return [f"stored as {format_shape(series.shape)}, with the first unnamed axis taken as time"]


def _value_notes(series: Series, palette: bool) -> list[str]:
    """Return notes on inverted values, and on display settings that were not applied."""
    page, notes = series.keyframe, []
    if is_inverted(page):
        notes.append("inverted, as zero is white")
    if page.photometric == PHOTOMETRIC.PALETTE and not palette:
        notes.append("its lookup table is not applied")
    if page.tags.valueof(ORIENTATION) in UNDO_ORIENTATION:
        notes.append("its Orientation tag is not applied")
    return notes
