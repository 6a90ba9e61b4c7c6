"""The kinds of data. Each other module here defines one as `KIND`, and is found by itself."""

import importlib
import pkgutil
from typing import Any

from experiments.kinds.base import Kind


def _discover() -> dict[str, Kind]:
    names = [module.name for module in pkgutil.iter_modules(__path__) if module.name != "base"]
    kinds = [importlib.import_module(f"{__name__}.{name}").KIND for name in names]
    return {kind.name: kind for kind in kinds}


KINDS = _discover()


def named(name: str | None) -> Kind:
    """Return the kind called `name`, or the grid, which shows any data, if there is none such."""
    return KINDS.get(name or "grid", KINDS["grid"])


def shown_as(kind: str | None, scene: Any) -> Kind:
    """Return the kind whose files and report a run of `kind` gets on its source's `scene`.

    That is usually `kind` itself. But a model can be tried on frames that its kind cannot show, as
    the scan's on a movie, and the grid's model says nothing of what the frames are. A table is
    then still shown as its source says, a volume as a scan, and the rest as a grid.
    """
    has_channels = scene.channel_axis is not None
    axes = scene.train.ndim - 1 - has_channels
    for candidate in map(named, (kind, scene.kind, "scan")):
        can_show = axes in candidate.axes and (candidate.channels or not has_channels)
        if can_show and candidate.name != "grid":
            return candidate
    return KINDS["grid"]
