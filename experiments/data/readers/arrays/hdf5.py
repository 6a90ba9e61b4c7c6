"""The reader of HDF5, NWB and netCDF-4 files. Time is first unless a dataset labels its axes."""

import errno
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from experiments.data.readers.arrays.choice import choice_note, choose, with_sequences
from experiments.data.readers.arrays.packing import nwb_type, unpacked
from experiments.data.readers.arrays.stored import LazyArray, time_axis, time_first_clip
from experiments.data.readers.clip import Clip, Hints
from rrpcp.base.arrays import Array
from rrpcp.base.checks import format_shape
from rrpcp.base.limits import check_loaded_size

# The number of values read at once: normally, and at most in order to read whole chunks.
BLOCK, LARGEST_BLOCK = 2**22, 2**27
TIME = {"t", "time", "times", "timestamps", "timepoint", "timepoints", "frame", "frames"}
CHANNEL = {"c", "ch", "channel", "channels", "color", "colour", "rgb", "band"}
AXES_ATTRIBUTES = ("axes", "dims", "dimensions", "axis_order", "dimension_order", "axistags")
ENOTSUPP = 524  # This is Linux's internal "not supported", which the errno module does not name.
NWB_VIDEOS = ("ImageSeries", "OpticalSeries")  # These types of series may hold RGB frames.


def open_hdf5(path: Path) -> h5py.File:
    """Open an HDF5 file for reading. It stays open for as long as its datasets are in use.

    Raises:
        ValueError: Another program has locked the file for writing.
    """
    try:
        return h5py.File(path, "r")
    except BlockingIOError:
        raise ValueError("another program has it open for writing; close it there") from None
    except OSError as error:
        if error.errno not in (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP, ENOTSUPP):
            raise
    return h5py.File(path, "r", locking=False)  # Some network file systems have no locks.


def read_hdf5(path: Path, hints: Hints) -> Clip:
    """Return the recording in an HDF5 file, in physical units and with NaN for missing values.

    Raises:
        ValueError: No dataset is clearly the recording, and `hints.variable` does not name one.
    """
    file = open_hdf5(path)
    datasets, links = _contents(file)
    arrays = with_sequences({name: _labelled(dataset) for name, dataset in datasets.items()})
    linked = ", ".join(f"{name} in {link.filename}" for name, link in links.items())
    try:
        name = choose(arrays, _without_soft_links(file, hints.variable))
    except ValueError as error:
        if not links:
            raise
        raise ValueError(f"{error}, or open the file that it links to ({linked})") from None
    parts = {part: unpacked(arrays[part], datasets[part]) for part in arrays[name].parts or [name]}
    clip = time_first_clip(with_sequences(parts)[name], name, hints)
    clip.notes.insert(0, choice_note(name, arrays, hints.variable))
    if links and hints.variable is None:
        clip.notes.append(f"links not followed: {linked}")
    return clip


def stored_dataset(dataset: h5py.Dataset, time: int) -> LazyArray:
    """Return `dataset` as a lazy array, with the axis `time` moved to the front."""
    frame = dataset.shape[:time] + dataset.shape[time + 1 :]
    shape = dataset.shape[time : time + 1] + frame
    return LazyArray(shape, dataset.dtype, lambda: _slices(dataset, time))


def _slices(dataset: h5py.Dataset, time: int) -> Iterator[Array]:
    """Yield each time step. Whole chunks are read if they fit, so each is decompressed once."""
    _check_readable(dataset)
    count = dataset.shape[time]
    frame_size = dataset.size // count
    step = max(BLOCK // frame_size, 1)
    if dataset.chunks:
        whole_chunks = math.ceil(step / dataset.chunks[time]) * dataset.chunks[time]
        step = min(whole_chunks, max(LARGEST_BLOCK // frame_size, 1))
    for start in range(0, count, step):
        block = dataset[(slice(None),) * time + (slice(start, start + step),)]
        yield from np.moveaxis(block, time, 0)


def _check_readable(dataset: h5py.Dataset) -> None:
    """Refuse a dataset that is stored in other files, has huge chunks or lacks its codec."""
    files = [name for name, _, _ in dataset.external or ()]
    if dataset.is_virtual:
        files += [part.file_name for part in dataset.virtual_sources() if part.file_name != "."]
    if files:
        raise ValueError(
            f"{dataset.name} keeps its values in other files, such as {files[0]}, which are not "
            "followed; point data.path at those, or copy the values into one file"
        )
    check_loaded_size(math.prod(dataset.chunks or ()))
    storage = dataset.id.get_create_plist()
    for code, *_ in map(storage.get_filter, range(storage.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise ValueError(
                f"{dataset.name} is compressed with HDF5 filter {code}, which is not installed; "
                "add it to HDF5_PLUGIN_PATH, or save the file with gzip"
            )


def _contents(file: h5py.File) -> tuple[dict[str, h5py.Dataset], dict[str, h5py.ExternalLink]]:
    """Return the datasets (each only once) and the links to other files, both by path."""
    datasets, links, seen = {}, {}, set()

    def visit(name: str, link: object) -> None:
        if isinstance(link, h5py.ExternalLink):
            links[f"/{name}"] = link
        elif isinstance(link, h5py.HardLink):
            node = file[name]
            if isinstance(node, h5py.Dataset) and node.shape and node not in seen:
                seen.add(node)
                datasets[f"/{name}"] = node

    file.visititems_links(visit)
    return datasets, links


def _without_soft_links(file: h5py.File, variable: str | None) -> str | None:
    """Return the path `variable` with absolute soft links resolved, or unchanged if that fails."""
    if variable is None:
        return None
    path = ""
    for step in filter(None, str(variable).split("/")):
        link = file.get(f"{path}/{step}", getlink=True)
        if isinstance(link, h5py.SoftLink) and link.path.startswith("/"):
            path = link.path
        elif isinstance(link, h5py.HardLink):
            path = f"{path}/{step}"
        else:
            return variable
    return path


def _labelled(dataset: h5py.Dataset) -> LazyArray:
    """Return `dataset` with time first, and with the channel axis that its axis labels name."""
    labels = _labels(dataset) if dataset.ndim > 1 else []
    time = next((axis for axis, label in enumerate(labels) if label in TIME), None)
    if time is None:
        return _unlabelled(dataset)
    array = stored_dataset(dataset, time)
    lengths = zip(labels[:time] + labels[time + 1 :], array.shape[1:], strict=True)
    frame = [(label, length) for label, length in lengths if length > 1] or [("", 1)]
    array = array.with_frame_shape(tuple(length for _, length in frame))
    note = f"axes {', '.join(label or '?' for label in labels)}"
    return replace(array, channel_axis=_channel_axis([label for label, _ in frame]), notes=(note,))


def _unlabelled(dataset: h5py.Dataset) -> LazyArray:
    """Return a dataset with no time label, without the leading axes that only wrap it."""
    time = time_axis(dataset.shape)
    array = stored_dataset(dataset, time).with_frame_shape(dataset.shape[time + 1 :])
    return replace(array, notes=(f"stored as {format_shape(dataset.shape)}",)) if time else array


def _channel_axis(labels: list[str]) -> int | str | None:
    """Return the `Clip.channel_axis` of a frame whose axes have these labels."""
    if len(labels) < 3:  # Without a picture, the "channels" of a data logger are its sensors.
        return None
    for axis, label in enumerate(labels):
        if label in CHANNEL:
            return axis
    return None if labels[-1] else "auto"


def _labels(dataset: h5py.Dataset) -> list[str]:
    """Return each axis's name in lower case, from an attribute or HDF5's labels and scales."""
    for key in dataset.attrs:
        if key.lower() in AXES_ATTRIBUTES:
            names = _names(dataset.attrs[key])
            if len(names) == dataset.ndim:
                return [name.lower() for name in names]
    labels = [(axis.label or _scale_name(axis)).lower() for axis in dataset.dims]
    if _is_nwb_volume(dataset) and not any(labels[1:]):
        return ["time", "x", "y", "z"]
    return labels


def _is_nwb_volume(dataset: h5py.Dataset) -> bool:
    """Return whether `dataset` is an NWB series of volumes.

    NWB defines the fourth axis of a series as depth, but videos store red, green and blue there.
    """
    if dataset.ndim != 4 or (kind := nwb_type(dataset)) is None:
        return False
    return not (kind in NWB_VIDEOS and dataset.shape[-1] == 3)


def _scale_name(axis: h5py.Dataset) -> str:
    return axis[0].name.rpartition("/")[2] if len(axis) else ""


def _names(attribute: object) -> list[str]:
    """Parse axis names from "tyx", from "time, y, x", from a list or from ilastik's JSON."""
    items = np.ravel(np.asarray(attribute)).tolist()
    texts = (item.decode("latin-1") if isinstance(item, bytes) else str(item) for item in items)
    text = " ".join(texts)
    if text.startswith("{"):
        return re.findall(r'"key":\s*"(\w+)"', text)
    words = re.findall(r"\w+", text)
    return list(words[0]) if len(words) == 1 else words
