"""Runs the trials in rounds, and keeps them in the sweep's folder `tuning/`.

That folder's `sweep.json` lists the trials' run folders, and holds every finished trial.
"""

import hashlib
import json
import math
import statistics
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict
from pathlib import Path
from typing import Any

import pandas as pd

from experiments.errors import warn
from experiments.running.assignments import assignment
from experiments.running.config import Config
from experiments.running.folders import TRIALS, job_name, series_values
from experiments.running.tuning.sampler import propose
from experiments.running.tuning.series import Series, SweepJob
from experiments.running.tuning.validation import Budget
from experiments.scores import all_scores, score_name
from experiments.store import files
from experiments.store.claim import REMEDY
from experiments.store.collect import as_csv
from experiments.store.files import PLAN, SUMMARY, TUNING, read_json, status_of
from experiments.store.inputs import Inputs
from experiments.store.record import Record
from experiments.store.replacement import replacing

FRUGAL = {"save": [], "figures": False, "png_masks": False, "training_masks": False}
Trial = dict[str, Any]  # It has the keys settings, metric, score, status and error.


class Tuning:
    """The search for the best settings of each series of the sweep in `out`.

    Args:
        out: The sweep's folder.
        plan: The sweep's plan.
        budget: The number of trials, and the validation data.
        series: What to tune. It is empty if the sweep is not tuned.
    """

    def __init__(self, out: Path, plan: Config, budget: Budget, series: list[Series]) -> None:
        self._out, self._folder, self._plan = out, out / TRIALS, plan
        self._budget, self._series = budget, series
        scenes = {
            job_name({key: job.values[key] for key in job.values.keys() - one.values.keys()})
            for one in series
            for job, _ in one.validation
        }
        identity = {f"tune.{key}": value for key, value in asdict(budget).items()} | plan["fixed"]
        identity |= {"the swept keys": sorted(plan["keys"]), "the scenes": sorted(scenes)}
        identity["score"] = plan["config"].get("score")
        self._state: Config = {"identity": identity, "series": {}, "jobs": {}}

    def outdated_by(self, stale: Collection[Path]) -> set[Path]:
        """Return the trials and jobs of each series that has changed, or has a run in `stale`."""
        if not (self._folder / PLAN).exists():
            return set()
        runs = {
            place / name: job_name(series_values(values))
            for place in (self._folder, self._out)
            if (place / PLAN).exists()
            for name, values in read_json(place / PLAN)["jobs"].items()
        }
        searches = read_json(self._folder / PLAN)["series"]
        outdated = {runs.get(folder) for folder in stale} & searches.keys()
        outdated |= {one.name for one in self._series if _change(one, searches.get(one.name))}
        return {folder for folder, series in runs.items() if series in outdated}

    def resume(self, outdated: Collection[Path]) -> None:
        """Take up the stored trials, except those of a series with a run among `outdated`.

        Raises:
            ValueError: The stored trials are of another search.
        """
        if not (self._folder / PLAN).exists():
            return
        stored = read_json(self._folder / PLAN)
        self._state["jobs"] = stored["jobs"]
        # If every trial failed, the user has probably mended the cause since.
        searches = {name: one for name, one in stored["series"].items() if _best(one) is not None}
        there, here = stored["identity"], self._state["identity"]
        for key in there | here if searches else ():
            if there.get(key) != here.get(key):
                raise ValueError(
                    f"{self._out} holds a sweep that was tuned differently ({key}: "
                    f"{there.get(key)} there, {here.get(key)} here); {REMEDY}"
                )
        for name, values in stored["jobs"].items():
            if self._folder / name in outdated:
                searches.pop(job_name(values), None)
        for series in self._series:
            if part := _change(series, searches.get(series.name)):
                raise ValueError(
                    f"{series.label} has changed in its {part} since it was tuned in {self._out}; "
                    "add overwrite=stale to tune it again, or choose another out"
                )
        self._state["series"] = searches

    @contextmanager
    def claimed(self, overwrite: bool) -> Iterator[None]:
        """With `overwrite`, set the stored trials aside for as long as the sweep's jobs are."""
        jobs = [f"../{job}" for job in self._plan["jobs"]]
        replaces = overwrite and (self._folder / PLAN).exists()
        with (
            replacing(self._folder, jobs, Inputs(self._plan["config"]))
            if replaces
            else nullcontext()
        ):
            yield
        if replaces and [path.name for path in self._folder.iterdir()] == [files.RECORD]:
            files.remove(self._folder)

    def run(self, launch: Callable[[list[list[str]]], None]) -> None:
        """Run the trials that are not stored, with one trial of each series in each `launch`."""
        for series in self._series:
            if series.space:
                self._state["series"].setdefault(series.name, _start(series) | {"trials": []})
        while proposals := list(self._proposals()):
            number = 1 + min(len(self._trials(series)) for series, _ in proposals)
            print(f"Tuning: trial {number} of {self._budget.trials}", flush=True)
            runs = [self._runs(series, settings) for series, settings in proposals]
            self._state["jobs"] |= {
                name: series.values
                for (series, _), trial in zip(proposals, runs, strict=True)
                for name in trial
            }
            self.save()
            launch([overrides for trial in runs for overrides in trial.values()])
            for (series, settings), names in zip(proposals, runs, strict=True):
                self._trials(series).append(self._outcome(series, settings, list(names)))
            self.save()
        for series in self._series:
            self._announce(series)

    def reported(self, job: SweepJob) -> list[str]:
        """Return the overrides of a reported job, with its series' winning settings."""
        search = self._state["series"].get(job_name(series_values(job.values)))
        if not search or not (best := _best(search)):  # The first trial is the defaults.
            return job.overrides
        return [*job.overrides, assignment(_of_method(search["trials"][best]["settings"]))]

    def _trials(self, series: Series) -> list[Trial]:
        return self._state["series"][series.name]["trials"]

    def _proposals(self) -> Iterator[tuple[Series, Config]]:
        for series in self._series:
            if not series.space or len(trials := self._trials(series)) >= self._budget.trials:
                continue
            history = [(trial["settings"], _loss(trial)) for trial in trials]
            settings = propose(series.space, history) if trials else series.defaults
            if settings is not None:
                yield series, settings

    def _runs(self, series: Series, settings: Config) -> dict[str, list[str]]:
        """Return the overrides of each run of a trial, by the name of its folder."""
        runs = {}
        digest = hashlib.sha256(json.dumps(settings).encode()).hexdigest()[:8]
        for job, changes in series.validation:
            name = f"{job_name(job.values | changes)},trial={digest}"
            changes = changes | _of_method(settings) | FRUGAL
            runs[name] = [*job.overrides, assignment(changes, f"{TRIALS}/{name}")]
        return runs

    def _outcome(self, series: Series, settings: Config, names: list[str]) -> Trial:
        """Return a trial with the mean score of its runs, or raise a `ValueError` if cut short."""
        folders = [self._folder / name for name in names]
        for folder in folders:
            if status_of(folder) not in ("done", "failed"):
                cause = read_json(folder / SUMMARY).get("error") if status_of(folder) else None
                raise ValueError(
                    f"the trial in {folder} did not finish ({cause or 'it stored no result'}); "
                    "repeat the command to resume"
                )
        summaries = [read_json(folder / SUMMARY) for folder in folders]
        trial: Trial = {"settings": settings, "metric": None, "score": None, "status": "failed"}
        for summary in summaries:
            if summary["status"] == "failed":
                return trial | {"error": summary.get("error")}
        earlier = [other["metric"] for other in self._trials(series) if other["metric"]]
        measured = set.intersection(*map(set, summaries))
        metric = earlier[0] if earlier else score_name(series.config, measured)
        if metric is None:
            wanted = series.config.get("score") or "score, as data without a truth gives none"
            raise ValueError(f"{series.label} cannot be tuned: a validation run has no {wanted}")
        scores = [summary.get(metric) for summary in summaries]
        if None in scores or math.isnan(sum(scores)):  # type: ignore[arg-type]
            return trial | {"error": f"{metric} is undefined in a validation run"}
        better = all_scores(series.config)[metric].better
        score = statistics.fmean(scores)  # type: ignore[arg-type]
        return trial | {"metric": metric, "score": score, "status": "done", "better": better}

    def save(self) -> None:
        """Write the state of the search and `tuning.csv`, if the sweep is tuned."""
        if not self._series:
            return
        Record(self._out).check([TUNING])
        self._folder.mkdir(exist_ok=True)
        Record(self._folder).write_json(PLAN, self._state)
        rows = [
            search["columns"]
            | {"trial": number + 1, "settings": json.dumps(trial["settings"], ensure_ascii=False)}
            | {key: trial.get(key) for key in ("metric", "score", "status", "error")}
            | {"winner": number == _best(search)}
            for search in self._state["series"].values()
            for number, trial in enumerate(search["trials"])
        ]
        if rows:
            Record(self._out).write_text(TUNING, as_csv(pd.DataFrame(rows, dtype=object)))

    def _announce(self, series: Series) -> None:
        if not series.space:
            print(f"{series.label} has no settings to search, so it runs with its defaults")
            return
        trials, best = self._trials(series), _best(self._state["series"][series.name])
        if best is None:
            warn(f"every trial of {series.label} failed, so it runs with its defaults")
            return
        winner, failed = trials[best], sum(trial["status"] == "failed" for trial in trials)
        settings = " ".join(f"{key}={json.dumps(v)}" for key, v in winner["settings"].items())
        print(
            f"{series.label}: trial {best + 1} of {len(trials)}{'' if best else ' (the defaults)'} "
            f"wins with {winner['metric']} {winner['score']:.4g}: {settings}"
        )
        if failed:
            print(f"  {failed} of its trials failed; {TUNING} has the causes")
        for key, value in winner["settings"].items():
            if series.space[key].is_at_edge(value):
                print(f"  {key}={value} is at the edge of its range; a wider one may do better")


def _start(series: Series) -> Config:
    """Return what a series' search starts from, which must not change when it resumes."""
    space = {key: asdict(dimension) for key, dimension in series.space.items()}
    start = {"search space": space, "defaults": series.defaults, "settings": series.written}
    return {"columns": series.columns} | start


def _change(series: Series, search: Config | None) -> str | None:
    """Return the name of what has changed since the series' stored `search` started, or None."""
    changed = (key for key, now in _start(series).items() if (search or {}).get(key, now) != now)
    return next(changed, None)


def _of_method(settings: Config) -> Config:
    return {f"method.{key}": value for key, value in settings.items()}


def _loss(trial: Trial) -> float:
    if trial["status"] != "done":
        return math.inf
    return trial["score"] if trial["better"] == "lower" else -trial["score"]


def _best(search: Config) -> int | None:
    """Return the index of the best trial (the earliest of equals), or None if all failed."""
    done = [index for index, trial in enumerate(search["trials"]) if trial["status"] == "done"]
    return min(done, key=lambda index: _loss(search["trials"][index]), default=None)
