"""The reader of video files, which gives the frames that a player shows; see `docs/video.md`."""

from experiments.data.readers.video.decoding import decode, read_video

__all__ = ["decode", "read_video"]
