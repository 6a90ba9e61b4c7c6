"""Makes one sweep out of several stored sweeps and runs, and changes none of those."""

import itertools
import math
import os
import shutil
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.errors import warn
from experiments.store import files
from experiments.store.collect import (
    PROVENANCE,
    as_csv,
    collect,
    has_room_for_curves,
    outcome,
    refuse_conflicts,
    shared_facts,
)
from experiments.store.reader import StoredRun, StoredSweep, read_table
from experiments.store.record import Record
from experiments.store.settings import Job, refuse_other_settings

# One of these that each folder fixes at another value becomes a swept key.
MAY_DIFFER = ("data", "data.sequence", "method", "seed")
TIMINGS = ("seconds", "training_seconds")  # These differ between repeats of one job.


def merge(sources: list[Path], target: Path) -> None:
    """Write the sweep that has the jobs of all `sources` to the new folder `target`.

    Raises:
        ValueError: If the target is in use, a source holds no results, the sources' settings or
            fingerprints conflict, or a job is in two of them with different results.
    """
    target = target.resolve()
    if target.exists() and not (target.is_dir() and not any(target.iterdir())):
        raise ValueError(f"{target} already exists; merge into a new folder")
    for source in sources:
        if target.is_relative_to(source.resolve()):
            raise ValueError(f"{target} is inside {source}, which a merge does not change")
    by_source = [_jobs(source) for source in sources]
    keys = _keys([jobs[0] for jobs in by_source])
    jobs = [job for own in by_source for job in own]
    for job in jobs:
        job.values = {key: job.values[key] if key in job.values else job.value(key) for key in keys}
    finished = [job for job in jobs if job.cells["status"] == "done"]
    refuse_other_settings(finished, keys)
    refuse_conflicts(job.folder for job in finished if job.folder)
    plans = {jobs[0].source: jobs[0].plan for jobs in by_source}
    _refuse_other_fingerprints(plans)
    kept = _without_repeats(jobs)
    staging = target.with_name(f".{os.getpid()}.{target.name}")
    staging.mkdir(parents=True)
    try:
        _write(staging, _plan(list(plans.values()), keys, kept), kept)
        _write_tuning(staging, sources)
        if target.exists():
            target.rmdir()
        staging.rename(target)
    finally:
        files.remove(staging)


def _jobs(source: Path) -> list[Job]:
    """Return the jobs of the sweep in `source`, or the run there as a sweep's only job."""
    if (source / files.SUMMARY).exists():
        run = StoredRun(source)
        config = {key: value for key, value in run.config.items() if key != "names"}
        fixed = {key: name for key, name in run.config.get("names", {}).items() if name}
        alone = {"keys": [], "fixed": fixed, "config": config} | shared_facts([run])
        return [Job(source, alone, {}, outcome(source, {}), source, "")]
    if not (source / files.PLAN).exists():
        raise ValueError(f"{source} holds no run and no sweep: no {files.SUMMARY} or {files.PLAN}")
    sweep = StoredSweep(source)
    if not (source / files.RESULTS).exists() or len(sweep.results) < len(sweep.values):
        raise ValueError(f"the sweep in {source} has not ended; repeat its command to finish it")
    plan: dict[str, Any] = sweep.plan | {"shown_as": [kind.name for kind in sweep.shown_as]}
    jobs = []
    for name, values in plan["jobs"].items():
        if (source / name / files.SUMMARY).exists():
            jobs.append(Job(source, plan, values, outcome(source / name, {}), source / name, name))
            continue
        stored = sweep.results.loc[name].drop(plan["keys"]).dropna().to_dict()
        verification = "unverified" if stored["status"] == "done" else None
        cells = {"status": None, "error": None, "verification": verification} | stored
        jobs.append(Job(source, plan, values, cells, None, name))
    return jobs


def _keys(firsts: list[Job]) -> list[str]:
    """Return the swept keys of the merged sweep, given the first job of each source."""
    keys = list(dict.fromkeys(key for job in firsts for key in job.plan["keys"]))
    for key in MAY_DIFFER:
        known = [job.settings() | job.plan["fixed"] for job in firsts]
        values = {str(one.get(key, one.get(f"names.{key}"))) for one in known}
        if key not in keys and len(values - {"None"}) > 1:
            keys.append(key)
    return keys


def _refuse_other_fingerprints(plans: dict[Path, dict[str, Any]]) -> None:
    """Compare the digests that the plans keep, which outlive the job folders."""
    for (a, of_a), (b, of_b) in itertools.combinations(plans.items(), 2):
        others = of_b.get("fingerprints", {})
        for part, digests in of_a.get("fingerprints", {}).items():
            if part in others and set(digests).isdisjoint(others[part]):
                raise ValueError(f"{part} differs between {a} and {b}; run the older one again")


def _without_repeats(jobs: list[Job]) -> dict[str, Job]:
    """Return the jobs by their new names. Of a job that is there twice, the fuller copy is kept."""
    copies: dict[tuple[Any, ...], list[Job]] = {}
    for job in jobs:  # Numbers are compared as numbers, so that 1 is 1.0.
        values = (v if isinstance(v, int | float) else str(v) for v in job.values.values())
        copies.setdefault(tuple(values), []).append(job)
    kept = {}
    for same in copies.values():
        finished = [job for job in same if job.cells["status"] == "done"]
        for a, b in itertools.combinations(finished, 2):
            _refuse_other_results(a, b)
        job = max(finished or same, key=lambda job: job.folder is not None)
        kept[files.job_name(job.values)] = job
    return kept


def _refuse_other_results(a: Job, b: Job) -> None:
    for name, first in a.cells.items():
        second = b.cells.get(name)
        is_number = isinstance(first, int | float) and isinstance(second, int | float)
        if is_number and name not in TIMINGS and not _is_close(first, second):
            raise ValueError(
                f"the job {files.job_name(a.values)} has different results: {name} is {first} in "
                f"{a.source}, but {second} in {b.source}"
            )


def _is_close(first: Any, second: Any) -> bool:
    """Return whether two results agree to the ten digits of `results.csv`."""
    return math.isclose(first, second, rel_tol=2e-9) or (math.isnan(first) and math.isnan(second))


def _plan(plans: list[dict[str, Any]], keys: list[str], jobs: dict[str, Job]) -> dict[str, Any]:
    """Return the content of the merged sweep's `sweep.json`."""
    first = plans[0]
    shared = {
        key: value
        for key, value in first["fixed"].items()
        if key not in keys and all(plan["fixed"].get(key) == value for plan in plans)
    }
    config = dict(first["config"])
    merged = {
        "keys": keys,
        "fixed": shared,
        "jobs": {name: job.values for name, job in jobs.items()},
    }
    merged |= {"config": config} | {key: first[key] for key in PROVENANCE if key in first}
    merged["shown_as"] = sorted({kind for plan in plans for kind in plan["shown_as"]})
    fingerprints: dict[str, list[str]] = {}
    for plan in reversed(plans):
        for key in ("variants", "metrics"):
            config[key] = (config.get(key) or {}) | (plan["config"].get(key) or {})
        config["score"] = plan["config"].get("score") or config.get("score")
        merged["metrics"] = merged.get("metrics", {}) | plan.get("metrics", {})
        for part, digests in plan.get("fingerprints", {}).items():
            fingerprints[part] = sorted({*fingerprints.get(part, ()), *digests})
    origins = [{key: plan.get(key) for key in PROVENANCE} for plan in plans]
    if len({origin["processor"] for origin in origins} - {None}) > 1:
        warn("the sweeps ran on different processors, so their times cannot be compared")
    return merged | {"fingerprints": fingerprints, "merged": origins}


def _write(folder: Path, plan: dict[str, Any], jobs: dict[str, Job]) -> None:
    """Write the plan, a copy of each job's folder, and the sweep's tables."""
    record = Record(folder)
    record.write_json(files.PLAN, plan)
    for name, job in jobs.items():
        if job.folder:
            _copy(job.folder, folder / name)
    if all(job.folder for job in jobs.values() if job.cells["status"] == "done"):
        collect(folder)
    rows = [
        {"job": name}
        | job.values
        | {key: job.cells[key] for key in job.cells if key not in job.values}
        for name, job in jobs.items()
    ]
    record = Record(folder)
    record.write_text(files.RESULTS, as_csv(pd.DataFrame(rows, dtype=object)))
    sweep = StoredSweep(folder)
    if sweep.curves.empty and not sweep.done.empty and has_room_for_curves(sweep):
        if (curves := _stored_curves(sweep, jobs)) is None:
            warn("there are no curves over time, because some of the job folders are missing")
        else:
            record.write_text(files.CURVES, as_csv(curves))


def _copy(source: Path, target: Path) -> None:
    """Copy the files that a run wrote."""
    target.mkdir()
    record = Record(target)
    for name in Record(source).names():
        if (source / name).is_file():
            (target / name).parent.mkdir(exist_ok=True)
            with record.writing(name) as temporary:
                shutil.copyfile(source / name, temporary)


def _stored_curves(sweep: StoredSweep, jobs: dict[str, Job]) -> pd.DataFrame | None:
    """Return the sources' curves, or None unless each setting has one that covers all its seeds."""
    curves = []
    for _, group in sweep.by_setting(sweep.done):
        members = [jobs[name] for name in group.index]
        path = members[0].source / files.CURVES
        if len({job.source for job in members}) > 1 or not path.exists():
            return None
        table = read_table(path, "job")
        curves.append(
            table[table["job"].isin([job.name for job in members])].assign(job=group.index[0])
        )
    table = pd.concat(curves)
    if "seeds" in table:  # The ranges of an earlier release cannot stand beside intervals.
        table.loc[table["seeds"].isna(), table.columns.str.endswith(("_low", "_high"))] = math.nan
    return table


def _write_tuning(folder: Path, sources: list[Path]) -> None:
    """Write the trials of all the sources that were tuned."""
    paths = [path for source in sources if (path := source / files.TUNING).exists()]
    if tables := [pd.read_csv(path, encoding="utf-8-sig", dtype=str) for path in paths]:
        text = pd.concat(tables).drop_duplicates().to_csv(index=False, lineterminator="\n")
        Record(folder).write_text(files.TUNING, text)
