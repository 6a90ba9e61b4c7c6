"""Folders of images or of parts, and labelled sequences; see `docs/video.md`."""
