"""What is known about the settings of stored jobs, and whether those of two jobs agree."""

from dataclasses import dataclass
from pathlib import Path, PurePath
from typing import Any

from experiments.legacy import upgraded
from experiments.store import files

GROUPS = ("method", "data", "solver")
# No result depends on these keys, or on the name under which a group's settings were chosen.
HARMLESS = ("figures", "save", "png_masks", "score", "names", "hydra", "out", "overwrite")
NOT_SETTINGS = ("seed", "_search_")


@dataclass
class Job:
    """A job of a stored sweep, or a single run.

    Attributes:
        source: The folder of its sweep, or of the run.
        plan: The content of that sweep's `sweep.json`.
        values: Its swept values.
        cells: Its status and scores, as in `results.csv`.
        folder: Its own folder, or None if the sweep was kept without that.
        name: Its name in its sweep.
    """

    source: Path
    plan: dict[str, Any]
    values: dict[str, Any]
    cells: dict[str, Any]
    folder: Path | None
    name: str

    def value(self, key: str) -> Any:
        """Return the job's value of a key, whether that was swept, typed or left at its default.

        Raises:
            ValueError: If the value was not stored.
        """
        known = self.settings() | self.plan["fixed"] | self.values
        if key in GROUPS and key not in known and f"names.{key}" in known:
            return known[f"names.{key}"]
        if key not in known:
            raise ValueError(
                f"{key} is swept in another folder, but {self.source} does not store it"
            )
        return known[key]

    def settings(self) -> dict[str, Any]:
        """Return the job's settings by dotted key: all of them, or those that its sweep stores."""
        variants = _flat({"variants": self.plan["config"].get("variants") or {}})
        shared = _flat(self.plan["fixed"]) | _flat({"tune": self.plan["config"].get("tune") or {}})
        if not shared.get("tune.trials"):
            shared = {key: value for key, value in shared.items() if not key.startswith("tune.")}
        shared = {"tune.trials": 0} | shared | variants
        if self.folder:
            return shared | _flat(upgraded(files.read_yaml(self.folder / files.CONFIG)))
        config = upgraded(self.plan["config"])
        config = _flat(
            {key: config[key] for key in config if key not in (*self.plan["keys"], "tune")}
        )
        resolved = {key: value for key, value in config.items() if "${" not in str(value)}
        return resolved | shared | self.values


def refuse_other_settings(jobs: list[Job], keys: list[str]) -> None:
    """Raise a `ValueError` if jobs of two sweeps differ in a setting that is not among `keys`.

    The settings of a method or a scene are compared only between jobs that have the same one.
    """
    choosers = {
        "method": [key for key in keys if key != "seed"],
        "data": [key for key in keys if key.partition(".")[0] in ("data", "variant")],
        "": [key for key in keys if key == "variant"],
    }
    firsts: dict[tuple[str, str], dict[Path, tuple[Job, dict[str, Any]]]] = {}
    for job in jobs:
        settings = {key: value for key, value in job.settings().items() if _matters(key, keys)}
        for scope, chosen in choosers.items():
            if scope == "method" and not settings["tune.trials"]:  # Only tuning follows the scene.
                chosen = [key for key in chosen if key.partition(".")[0] != "data"]
            own = {key: value for key, value in settings.items() if _scope(key) == scope}
            rivals = firsts.setdefault((scope, str([job.values[key] for key in chosen])), {})
            if job.source not in rivals:
                for rival in rivals.values():
                    _refuse_difference(*rival, job, own)
                rivals[job.source] = job, own


def _refuse_difference(a: Job, of_a: dict[str, Any], b: Job, of_b: dict[str, Any]) -> None:
    is_complete = bool(a.folder and b.folder)
    typed = _flat(a.plan["fixed"] | b.plan["fixed"])
    for key in sorted(of_a | of_b):
        # A study's name stands in for the settings that it may have given the method.
        if key == "study" and (is_complete or _base_method(a) == _base_method(b)):
            continue
        if key not in of_a or key not in of_b:
            is_optional = key.startswith(("metrics", "variants"))
            if is_optional or not (is_complete or key in typed):
                continue
        first, second = of_a.get(key), of_b.get(key)
        if not is_complete and key.endswith("path") and first and second:
            # A sweep stores a path as it was typed, and a job stores it in full.
            short, long = sorted((PurePath(str(path)).parts for path in (first, second)), key=len)
            if long[-len(short) :] == short:
                continue
        if first != second:
            raise ValueError(
                f"the settings differ: {key} is {of_a.get(key, 'not set')} in {a.source}, "
                f"but {of_b.get(key, 'not set')} in {b.source}"
            )


def _base_method(job: Job) -> Any:
    """Return the method's settings in the job's sweep, before any swept value was applied."""
    return upgraded(job.plan["config"].get("method"))


def _matters(key: str, swept: list[str]) -> bool:
    """Return whether `key` is a setting that results depend on, and that is not swept."""
    parts = key.split(".")
    is_swept = any(f"{key}.".startswith(f"{name}.") for name in swept if name not in GROUPS)
    is_label = parts[0] == "metrics" and parts[-1] in ("label", "log")
    is_harmless = parts[0] in HARMLESS or is_label or any(part in NOT_SETTINGS for part in parts)
    is_swept_solver = "solver" in parts and any(name.startswith("solver") for name in swept)
    return not (is_swept or is_swept_solver or is_harmless or key in GROUPS)


def _scope(key: str) -> str:
    """Return "method" or "data" if `key` is a setting of either, and otherwise ""."""
    first = key.partition(".")[0]
    return {"method": "method", "study": "method", "data": "data"}.get(first, "")


def _flat(config: dict[str, Any], prefix: str = "") -> dict[str, Any]:
    """Return the values of a nested config by dotted key."""
    flat: dict[str, Any] = {}
    for key, value in config.items():
        name = f"{prefix}{key}"
        flat |= _flat(value, f"{name}.") if isinstance(value, dict) else {name: value}
    return flat
