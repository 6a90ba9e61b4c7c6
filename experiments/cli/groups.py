"""Keeps Hydra from mistaking a folder for a config group when it is named like a key.

A stored run has `figures/`, and its user may have added `data/` or `model/`.
"""

from contextlib import suppress
from functools import cache
from pathlib import Path

from hydra._internal.core_plugins import file_config_source
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.plugins import Plugins

from experiments.running.config import CONF
from experiments.store.files import CONFIG, read_yaml


def tell_keys_from_groups() -> None:
    """Replace Hydra's source of config files with `FileConfigSource`."""
    Plugins.instance()  # This registers Hydra's own sources first.
    SourcesRegistry.instance().types["file"] = FileConfigSource


class FileConfigSource(file_config_source.FileConfigSource):
    """A source of config files in which a folder that is named like a key is not a group.

    Hydra accepts a second source for a scheme only if it has the first one's class name.
    """

    def is_group(self, config_path: str) -> bool:
        if not super().is_group(config_path):
            return False
        key = config_path.partition("/")[0].partition(".")[0]
        return key not in _own_keys() | _stored_keys(Path(self.path))


@cache
def _own_keys() -> set[str]:
    return set(read_yaml(CONF / CONFIG)) - {"defaults", "hydra"}


def _stored_keys(folder: Path) -> set[str]:
    """Return the keys of the config in `folder` if it is a stored run's, which has no groups."""
    with suppress(OSError, ValueError):
        config = read_yaml(folder / CONFIG)
        if "names" in config and "defaults" not in config:
            return set(config)
    return set()
