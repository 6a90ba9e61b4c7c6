"""Compares stored jobs with today's code and input files, and refuses those that are stale."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from experiments.errors import warn
from experiments.running.config import Config
from experiments.running.fingerprint import fingerprint
from experiments.running.recomposition import changed_settings
from experiments.store import files
from experiments.store.fingerprints import stored_fingerprint
from experiments.store.lock import locked
from experiments.store.record import Record

MISSING = "cannot be found"
LISTED = 4  # A message names at most this many changes.
FINGERPRINTED = ("method", "data", "metrics", "model")  # A fingerprint depends on these keys alone.


def refuse_stale(folder: Path) -> None:
    """Check the finished job in `folder`, if it has one. Warn if it has no fingerprint.

    Raises:
        ValueError: The job's code or input files have changed since it ran.
    """
    if changes := changes_of(folder):
        _refuse_missing({folder: changes})
        raise ValueError(
            f"{folder} holds a stale result: since it ran, {_listed(changes)}; "
            "add overwrite=true to run it again, or choose another out"
        )
    if _is_unverified(folder):
        warn(f"{folder} is unverified: an earlier release stored it, with no fingerprint")


def refuse_stale_sweep(out: Path, cfg: DictConfig | None = None, warns: bool = True) -> None:
    """Check every finished job under the sweep's folder `out`.

    Args:
        out: The sweep's folder.
        cfg: Hydra's config of the sweep. With it, edits to the config files are found too.
        warns: Whether to warn of jobs that have no fingerprint.

    Raises:
        ValueError: The code, the settings or the input files of a job have changed since it ran.
    """
    jobs = finished_jobs(out)
    if stale := stale_jobs(out, cfg):
        _refuse_missing(stale)
        changes = list(dict.fromkeys(change for found in stale.values() for change in found))
        raise ValueError(
            f"{_counted(stale, jobs, out)} in {out} are stale, such as "
            f"{next(iter(stale)).name}: since they ran, {_listed(changes)}; add overwrite=stale "
            "to run those again and keep the others, or choose another out"
        )
    if warns and (count := sum(map(_is_unverified, jobs))):
        warn(
            f"{count} of the {len(jobs)} finished jobs in {out} are unverified: an earlier release "
            "stored them, with no fingerprint"
        )


def stale_jobs(out: Path, cfg: DictConfig | None = None) -> dict[Path, list[str]]:
    """Return what has changed for each stale job under the sweep's folder `out`, by its folder."""
    taken: dict[str, dict[str, str]] = {}
    settings = {} if cfg is None else changed_settings(out, cfg)
    changes = {job: settings.get(job, []) + changes_of(job, taken) for job in finished_jobs(out)}
    return {folder: found for folder, found in changes.items() if found}


def discard(stale: dict[Path, list[str]]) -> None:
    """Remove the results of the jobs that `stale_jobs` found. The caller holds the sweep's lock.

    Raises:
        ValueError: A job could not run again, as its code or input is missing. Nothing is removed.
    """
    _refuse_missing(stale)
    for folder in stale:
        with locked(folder, wait=True):  # A worker can outlive a sweep that was killed.
            record = Record(folder)
            record.remove(sorted(record.names(), key=lambda name: name != files.SUMMARY))


def finished_jobs(out: Path) -> list[Path]:
    """Return the folders of the finished jobs under `out`, including the trials of tuning."""
    summaries = [*out.glob(f"*/{files.SUMMARY}"), *out.glob(f"tuning/*/**/{files.SUMMARY}")]
    folders = sorted(path.parent for path in summaries if path.parent.name != files.STAGING)
    return [folder for folder in folders if files.status_of(folder) == "done"]


def changes_of(folder: Path, taken: dict[str, dict[str, str]] | None = None) -> list[str]:
    """Return a phrase on each part of a finished job that has changed since it ran.

    Args:
        folder: The job's folder. Nothing has changed for a job with no fingerprint.
        taken: Today's fingerprints of other jobs, which this call uses and adds to.
    """
    if (stored := stored_fingerprint(folder)) is None:
        return []
    config, taken = _stored_config(folder), {} if taken is None else taken
    key = json.dumps([config.get(name) for name in FINGERPRINTED], default=str)
    if key not in taken:
        taken[key] = fingerprint(config, as_imported=False)
    today = taken[key]
    # An edit can also add or drop the parts that the edited code uses, so it is named alone.
    return (
        [f"{part} has changed" for part in stored if today.get(part, stored[part]) != stored[part]]
        or [f"{part} {MISSING}" for part in stored if part not in today]
        or [f"{part} has been added" for part in today if part not in stored]
    )


def _refuse_missing(stale: dict[Path, list[str]]) -> None:
    for folder, changes in stale.items():
        if changes and changes[0].endswith(MISSING):
            raise ValueError(
                f"the result in {folder} cannot be checked: {changes[0]}; restore that or run the "
                "command from the same folder as before, or else delete this result or choose "
                "another out"
            )


def _stored_config(folder: Path) -> Config:
    """Return a job's config with the escapes of `${` undone."""
    stored = OmegaConf.create(files.read_yaml(folder / files.CONFIG))
    config: Any = OmegaConf.to_container(stored, resolve=True)
    return config


def _is_unverified(folder: Path) -> bool:
    return files.status_of(folder) == "done" and stored_fingerprint(folder) is None


def _counted(stale: Iterable[Path], finished: list[Path], out: Path) -> str:
    """Return how many are stale, of the sweep's own jobs and of its runs for tuning."""
    jobs = {folder for folder in finished if folder.parent == out}
    groups = {"finished jobs": jobs, "validation runs": set(finished) - jobs}
    return " and ".join(
        f"{count} of the {len(folders)} {noun}"
        for noun, folders in groups.items()
        if (count := len(folders.intersection(stale)))
    )


def _listed(changes: list[str]) -> str:
    more = [f"{len(changes) - LISTED} more"] if len(changes) > LISTED else []
    return ", and ".join([*changes[:LISTED], *more])
