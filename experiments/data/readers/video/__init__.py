"""Video files, as a player shows them; see `docs/video.md`."""

from experiments.data.readers.video.decoding import decode, read_video

__all__ = ["decode", "read_video"]
