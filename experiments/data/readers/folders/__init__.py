"""Readers of folders of images, of multi-file recordings and of CDnet; see `docs/video.md`."""
