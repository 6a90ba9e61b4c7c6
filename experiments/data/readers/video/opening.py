"""Opening of videos for reading, in the same way on every supported version of PyAV."""

import warnings
from pathlib import Path
from typing import Any

import av

FILE_OPTIONS = {
    "protocol_whitelist": "file,crypto,data",  # A playlist must not reach the network.
    "merge_pmt_versions": "1",  # Joined transport streams may number their tracks differently.
}
STREAM_OPTIONS = {
    "merge_pmt_versions": "1",
    "analyzeduration": "500000",  # FFmpeg probes this many microseconds before the first frame.
}
PYAV_VERSION = int(av.__version__.partition(".")[0])
# Before version 19, PyAV fails on metadata that is not UTF-8 unless it is given this argument.
# From 19 on, it accepts such metadata and has no such argument.
ANY_METADATA: dict[str, Any] = {"metadata_errors": "replace"} if PYAV_VERSION < 19 else {}


def open_container(source: Any, form: str | None, options: dict[str, str], **more: Any) -> Any:
    """Open an address or an open file. `form` is FFmpeg's name for its container, if known."""
    # The options are chosen before the container is known, so some do not apply to it. The filter
    # stays in place because `catch_warnings` is not safe in the threads that read streams.
    warnings.filterwarnings("ignore", "The demuxer did not use these options", module=__name__)
    return av.open(source, "r", form, container_options=options, **ANY_METADATA | more)


def open_video(path: Path) -> Any:
    """Open a local video file, from which FFmpeg may open only other local files."""
    # The prefix keeps a name such as "12:30.mp4" from being taken for an address.
    return open_container(f"file:{path.absolute()}", None, FILE_OPTIONS)


def open_sealed(file: Any, form: str | None = None) -> Any:
    """Open the video in a file object, from which FFmpeg may open no other file or address."""
    return open_container(file, form, STREAM_OPTIONS | {"protocol_whitelist": "none"})
