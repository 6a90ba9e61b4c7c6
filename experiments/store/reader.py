"""Stored runs and sweeps, as plain data. Nothing that a stored config names is imported."""

import re
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from experiments import kinds, legacy
from experiments.kinds.base import Kind
from experiments.scores import Score, all_scores, own_scores, score_name
from experiments.store import files, thinning
from experiments.store.preview import Glimpse, load_arrays, load_glimpses
from experiments.store.record import Record

UNIT_KEYS = ("data.path", "data.sequence")
SCENE_KEYS = ("data", *UNIT_KEYS)


class StoredRun:
    """The run that is stored in `folder`. Its tables and arrays are read on first use.

    Attributes:
        summary: The content of `summary.json`.
        config: The content of `config.yaml`.
        method: The name of the method.
        scores: How each metric that can be compared is shown, the user's included.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.summary = files.read_json(folder / files.SUMMARY)
        self.config = files.read_yaml(folder / files.CONFIG)
        self.method = str(self.config.get("names", {}).get("method", "method"))
        self.scores = all_scores(self.config)

    @cached_property
    def shown_as(self) -> Kind:
        """The kind of data whose files the run has, and whose figures and report it gets."""
        return kinds.named(self.summary.get("shown_as") or legacy.kind_of_run(self.has))

    @cached_property
    def metrics(self) -> pd.DataFrame:
        """The non-empty columns of `metrics.csv`, downsampled if the run is very long."""
        path = self.folder / files.METRICS
        if not self.summary.get("frames"):
            return pd.DataFrame()
        table = thinning.busiest(path) if thinning.is_long(path) else read_table(path, "frame")
        return table.dropna(axis="columns", how="all")

    @cached_property
    def busy_share(self) -> float:
        """The share of all frames whose mask is not empty."""
        if thinning.is_long(path := self.folder / files.METRICS):
            return thinning.busy_share(path)
        return float((self.metrics["support"] > 0).mean())

    @cached_property
    def glimpses(self) -> list[Glimpse]:
        """The preview frames, in order of time."""
        return load_glimpses(self.folder / files.PREVIEW) if self.has(files.PREVIEW) else []

    @cached_property
    def events(self) -> pd.DataFrame | None:
        """The rows of `events.csv`, with names and times as text, or None without that file."""
        if not self.has(files.EVENTS):
            return None
        texts = dict.fromkeys(("start", "end", "sensors"), files.plain_text)
        return read_table(self.folder / files.EVENTS, "first_row", converters=texts)

    @cached_property
    def tracks(self) -> pd.DataFrame:
        """The rows of `tracks.csv`, or for a very long run, a sample of the longest tracks."""
        if not self.has(files.TRACKS):
            return pd.DataFrame()
        if thinning.is_long(path := self.folder / files.TRACKS):
            return thinning.longest_tracks(path, self.track_lengths)
        return read_table(path, "identity")

    @cached_property
    def track_lengths(self) -> pd.Series:
        """The number of frames in each track, by identity, longest first."""
        if thinning.is_long(path := self.folder / files.TRACKS):
            return thinning.track_lengths(path)
        return self.tracks["identity"].value_counts()

    def arrays(self, name: str) -> dict[str, Any]:
        """Return the arrays of the run's `.npz` file `name`, or nothing if it has no such file."""
        return load_arrays(self.folder / name) if self.has(name) else {}

    def has(self, name: str) -> bool:
        """Return whether the file or folder `name` exists, and the run wrote it."""
        return name in self._written and (self.folder / name).exists()

    @cached_property
    def _written(self) -> set[str]:
        return {name.partition("/")[0] for name in Record(self.folder).names()}


class StoredSweep:
    """Everything here comes from the sweep's own files, so it opens without its job folders.

    Attributes:
        values: Each job's swept values, with a row per job. Lists and nulls are given as text.
        scenes: The swept keys that choose the scene.
        parameters: The swept keys with numbers for values, except the seed.
        series: The other swept keys, except the seed: those that tell lines apart.
        units: The swept keys that choose a sequence or a file. If there are any, those are the
            replicates of an interval, and otherwise the seeds are.
        scene_keys: The other swept keys that change the data. Only jobs that agree on them compete.
        rival_keys: The rest of the swept keys, except the seed: those that tell competitors apart.
        scores: How each metric that can be compared is shown, the user's included.

    Args:
        folder: The sweep's folder.
        score: The metric to rank by, in place of the one that the sweep was run with.
    """

    def __init__(self, folder: Path, score: str | None = None) -> None:
        self.folder = folder
        self.plan = files.read_json(folder / files.PLAN)
        jobs = self.plan["jobs"]
        self.values = pd.DataFrame(list(jobs.values()), list(jobs), self.plan["keys"], dtype=object)
        self.keys = [key for key in self.plan["keys"] if key != "seed"]
        self.parameters = [key for key in self.keys if self.values[key].map(_is_number).all()]
        self.scenes = [key for key in self.keys if key in SCENE_KEYS]
        self.series = [key for key in self.keys if key not in self.parameters + self.scenes]
        for key in self.keys:
            column = self.values[key]
            self.values[key] = pd.to_numeric(column) if key in self.parameters else column.map(str)
        self._config = dict(self.plan["config"])
        self._config["metrics"] = self.plan.get("metrics") or self._config.get("metrics")
        self._config["score"] = score or self._config.get("score")
        self.scores: dict[str, Score] = all_scores(self._config)
        self.units = [key for key in self.keys if key in UNIT_KEYS]
        others = [key for key in self.keys if key not in self.units]
        self.scene_keys = [key for key in others if self._changes_data(key)]
        self.rival_keys = [key for key in others if key not in self.scene_keys]

    def _changes_data(self, key: str) -> bool:
        if key == "variant":
            overrides = " ".join(map(str, (self._config.get("variants") or {}).values()))
            return bool(re.search(r"(^|[\s+~])data[.=]", overrides))
        return key.partition(".")[0] == "data"

    @cached_property
    def results(self) -> pd.DataFrame:
        """`results.csv`, indexed by job, with the swept values as they were given."""
        table = read_table(self.folder / files.RESULTS, "job").set_index("job")
        return self.values.join(table.drop(columns=self.plan["keys"], errors="ignore"), how="inner")

    @cached_property
    def done(self) -> pd.DataFrame:
        """The rows of `results` for the finished jobs, without empty columns."""
        return self.results[self.results["status"] == "done"].dropna(axis="columns", how="all")

    @cached_property
    def failed(self) -> pd.Series:
        """Whether each job failed or was interrupted."""
        return self.results["status"] != "done"

    @cached_property
    def unverified(self) -> int:
        """The number of finished jobs that were stored without a fingerprint."""
        if "verification" not in self.done:
            return len(self.done)
        return int((self.done["verification"] != "verified").sum())

    @cached_property
    def score(self) -> str | None:
        """The metric that ranks the jobs, or None if they have none."""
        return score_name(self._config, [name for name in self.scores if name in self.done])

    @cached_property
    def metrics(self) -> list[str]:
        """The metrics that the finished jobs can be compared by, with the score first."""
        measured = [name for name in self.scores if name in self.done]
        return sorted(measured, key=lambda name: name != self.score)

    @cached_property
    def own_metrics(self) -> list[str]:
        """Those of `metrics` that are the user's."""
        return [name for name in self.metrics if name in own_scores(self._config)]

    @cached_property
    def replicate(self) -> pd.Series:
        """A number for each job's sequence or file where those are swept, or else for its seed."""
        return self.numbered(self.units or [key for key in self.values if key == "seed"])

    @cached_property
    def tuning(self) -> pd.DataFrame | None:
        """The rows of `tuning.csv`, or None if the sweep has no readable one."""
        try:
            return pd.read_csv(self.folder / files.TUNING, encoding="utf-8-sig")
        except (OSError, ValueError):
            return None

    def measured(self, metric: str) -> pd.Series:
        """Return each job's value of `metric`, which is NaN unless the job finished."""
        return self.done[metric].astype(float).reindex(self.results.index)

    def numbered(self, keys: list[str]) -> pd.Series:
        """Return a number for each job, which is shared by the jobs that agree on `keys`."""
        values = self.results[keys].astype(str)
        return values.groupby(keys or (lambda job: 0), sort=False).ngroup()

    def labels(self, keys: list[str]) -> pd.Series:
        """Return the `label` of each job."""
        rows = self.results[self.keys].to_dict("index")
        return pd.Series({job: self.label(row, keys) for job, row in rows.items()})

    @cached_property
    def shown_as(self) -> list[Kind]:
        """The kinds of data that the finished jobs are shown as."""
        names = self.plan.get("shown_as") or [legacy.kind_of_sweep(self.done)]
        return [kinds.named(name) for name in names]

    @cached_property
    def curves(self) -> pd.DataFrame:
        """`curves.csv` with each row's swept values; empty if the sweep keeps no curves."""
        if not (path := self.folder / files.CURVES).exists():
            return pd.DataFrame()
        return read_table(path, "job").join(self.values, on="job")

    @cached_property
    def glimpses(self) -> list[Glimpse]:
        """The preview frames of the `pictured` jobs, one job after another."""
        return load_glimpses(self.folder / files.PREVIEW)

    def by_setting(self, jobs: pd.DataFrame) -> Any:
        """Return `jobs` in groups that differ only in seed."""
        return jobs.groupby(self.keys or (lambda job: 0), sort=False)

    def label(self, row: Any, keys: list[str]) -> str:
        """Return the legend label of the job `row`, among jobs that differ in `keys`."""
        named = ("method", "variant", *SCENE_KEYS)
        keys = sorted(keys, key=lambda key: key != "method")  # The first word picks the colour.
        return ", ".join(str(row[key]) if key in named else f"{key}={row[key]}" for key in keys)

    def pictured(self) -> list[str]:
        """Return the jobs whose frames are shown side by side: the first of each series."""
        if self.scenes or self.parameters or self.done.empty:
            return []
        firsts = self.done.drop_duplicates(self.series) if self.series else self.done[:1]
        return list(firsts.index)


def read_table(path: Path, needs: str, **options: Any) -> pd.DataFrame:
    """Return a stored CSV table, or raise a `ValueError` if it lacks the column `needs`."""
    try:
        table = pd.read_csv(path, encoding="utf-8-sig", **options)
    except ValueError:
        table = pd.DataFrame()
    if needs not in table:
        raise ValueError(f"{path} is damaged: it must be comma-separated, with a column {needs!r}")
    return table


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
