"""Reserves an output folder for one command, and protects the results that are stored in it."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from experiments.legacy import upgraded
from experiments.store import files
from experiments.store.files import CONFIG, LIVE, PLAN, escaped, read_json, read_yaml, status_of
from experiments.store.inputs import Inputs
from experiments.store.lock import locked
from experiments.store.record import Record
from experiments.store.replacement import has_results, replacing

REMEDY = "choose another out, or add overwrite=true"


@contextmanager
def claim_run(
    folder: Path, config: dict[str, Any], overwrite: bool, wait: bool = False
) -> Iterator[bool]:
    """Lock `folder` for a run of `config`, and yield whether that run is already finished.

    Raises:
        ValueError: If the folder is busy or holds a sweep, or if it holds a live run or a run with
            another configuration and `overwrite` is false.
    """
    with locked(folder, wait):
        if (folder / PLAN).exists():
            raise ValueError(f"{folder} holds a sweep, not a single run; choose another out")
        if (folder / LIVE).exists() and not overwrite:
            raise ValueError(f"{folder} holds a live run, which cannot be repeated; {REMEDY}")
        status = status_of(folder)
        if status in ("done", "interrupted") and not overwrite:
            stored = upgraded(read_yaml(folder / CONFIG))
            _refuse_different(folder, "run", stored, upgraded(escaped(config)))
        yield status == "done" and not overwrite


@contextmanager
def claim_sweep(folder: Path, plan: dict[str, Any], overwrite: bool) -> Iterator[None]:
    """Lock `folder` for a sweep, and store its `plan`.

    A plan with more values for the same keys extends the stored sweep.

    Raises:
        ValueError: If the folder is busy, holds a single run, or holds a different sweep and
            `overwrite` is false, or if an input or a user's file would be replaced.
    """
    with locked(folder, wait=False), ExitStack() as ending:
        if status_of(folder) is not None:
            raise ValueError(f"{folder} holds a single run, not a sweep; choose another out")
        stored = read_json(folder / PLAN) if (folder / PLAN).exists() else None
        replaces = stored is not None and (overwrite or not has_results(folder))
        if stored is not None and not replaces:
            _refuse_different(folder, "sweep", _identity(stored), _identity(plan))
        inputs = Inputs(plan["config"], *plan["jobs"].values())
        names = [*files.SWEEP_TABLES, *files.drawings(files.SWEEP_FIGURES)]
        Record(folder).check(names)
        inputs.refuse(folder, names)
        for job, values in plan["jobs"].items():
            if replaces or status_of(folder / job) != "done":
                config = plan["config"] | values
                Record(folder / job).check(outputs(folder / job, config) + files.data_files(config))
        if replaces:
            ending.enter_context(replacing(folder, list(plan["jobs"]), inputs))
        elif stored is not None:
            plan = plan | {"jobs": stored["jobs"] | plan["jobs"]}
        Record(folder).write_json(PLAN, plan)
        yield


def outputs(folder: Path, config: dict[str, Any]) -> list[str]:
    """Return the names of the files that a run of `config` may write for any kind of data."""
    names = [files.SUMMARY, CONFIG, files.METRICS, files.FRAMES, files.PREVIEW]
    if isinstance(saved := config.get("save"), list) and "model" in saved:
        names.append(files.MODEL)
    if config.get("png_masks"):
        names += [files.mask_name(1), *files.masks_in(folder)]
    if config.get("figures"):
        names += files.drawings(files.RUN_FIGURES)
    return names


def _identity(plan: dict[str, Any]) -> dict[str, Any]:
    """Return the settings that two plans must share to be the same sweep."""
    return {"the swept keys": sorted(plan["keys"]), **plan["fixed"]}


def _refuse_different(folder: Path, kind: str, stored: Any, wanted: Any, key: str = "") -> None:
    """Raise a `ValueError` that names the first key at which two configs differ."""
    if isinstance(stored, dict) and isinstance(wanted, dict):
        for name in sorted(stored | wanted, key=lambda name: (name != "names", name)):
            inner = f"{key}.{name}" if key else name
            _refuse_different(folder, kind, stored.get(name), wanted.get(name), inner)
    elif stored != wanted:
        raise ValueError(
            f"{folder} holds a {kind} with a different configuration "
            f"({key}: {stored} there, {wanted} here); {REMEDY}"
        )
