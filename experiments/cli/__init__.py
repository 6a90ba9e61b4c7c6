"""The commands `rrpcp` and `rrpcp-figures`."""

from experiments.cli.command import main

__all__ = ["main"]
