"""Names the folders of a sweep's jobs."""

from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import QuotedString

from experiments.running.assignments import trial_folder
from experiments.running.config import NOT_STORED, parsed
from experiments.store.files import PLAN, job_name, read_json
from experiments.store.lock import locked
from experiments.store.record import Record

TRIALS = "tuning"  # The trials of a tuned sweep are in this subfolder.


def job_folder(out: Path, overrides: list[str]) -> Path:
    """Return the folder of the job with `overrides`, which is named by its swept values.

    If a sweeper chooses its jobs as it goes, this also adds the job to the sweep's plan.
    """
    if trial := trial_folder(overrides):
        return out / trial
    given = {item.key_or_group: plain_value(item.value()) for item in parsed(overrides)}
    plan = read_json(out / PLAN)
    if "sweeper" not in plan:
        return out / job_name({key: given[key] for key in plan["keys"] if key in given})
    chosen = [key for key in given if (key, given[key]) not in plan["fixed"].items()]
    values = {key: given[key] for key in chosen if key not in NOT_STORED}
    with locked(out / ".hydra", wait=True):  # The command holds the lock of the sweep's folder.
        plan = read_json(out / PLAN)
        plan["keys"] = list(dict.fromkeys([*plan["keys"], *values]))
        plan["jobs"][job_name(values)] = values
        Record(out).write_json(PLAN, plan)
    return out / job_name(values)


def series_values(values: dict[str, Any]) -> dict[str, Any]:
    """Return a job's swept values without its seed and its data."""
    return {key: values[key] for key in values if key.partition(".")[0] not in ("seed", "data")}


def plain_value(value: Any) -> Any:
    """Return a parsed override's value with Hydra's quoted strings turned into plain ones."""
    if isinstance(value, list):
        return [plain_value(item) for item in value]
    if isinstance(value, dict):
        return {key: plain_value(item) for key, item in value.items()}
    return value.text if isinstance(value, QuotedString) else value
