"""The hook by which Hydra opens a sweep. Its launchers then run the jobs."""

from contextlib import ExitStack
from typing import Any

from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf, read_write

from experiments.addresses import concealed
from experiments.errors import one_line_errors
from experiments.running.config import refuse_names_as_settings

# Hydra calls no hook after a job has raised, so the command closes the sweep with this stack.
OPEN = ExitStack()


class OpenSweep(Callback):
    """Hydra's callback that claims the sweep's folder before the first job starts."""

    def on_multirun_start(self, config: DictConfig, **kwargs: Any) -> None:
        from experiments.running.lifecycle import open_sweep  # It is too slow to load for --help.

        with one_line_errors():  # Hydra would turn an exception into a warning, and carry on.
            refuse_names_as_settings(config)
            _conceal_urls(config)
            OPEN.enter_context(open_sweep(config, may_overwrite(config)))


def _conceal_urls(cfg: DictConfig) -> None:
    """Mask the URLs from a user's config files, before Hydra stores and prints them."""
    for node in (cfg.get("data"), cfg.get("variants"), cfg.hydra.sweeper.get("params")):
        plain: Any = OmegaConf.to_container(node) if node else {}
        for key, value in plain.items():
            if concealed(value) != value:
                with read_write(node):
                    node[key] = concealed(value)


def may_overwrite(cfg: DictConfig) -> bool | str:
    """Return the config's `overwrite`, or raise a `ValueError` unless it is a flag or "stale"."""
    overwrite = cfg.get("overwrite", False)
    if not isinstance(overwrite, bool) and overwrite != "stale":
        raise ValueError(f"overwrite must be true or false, or stale; got {overwrite!r}")
    return overwrite
