"""The commands `rrpcp` and `rrpcp-figures`."""

from experiments.cli.command import CONF, main, task

__all__ = ["CONF", "main", "task"]
