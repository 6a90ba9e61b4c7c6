"""The commands `rrpcp` and `rrpcp-figures`."""

from typing import Any

__all__ = ["CONF", "main", "task"]


def __getattr__(name: str) -> Any:
    """Import the `rrpcp` command on first use, because `rrpcp-figures` must not load Hydra."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from experiments.cli import command

    return getattr(command, name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
