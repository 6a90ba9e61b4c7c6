"""Names the folders of a sweep's jobs."""

import hashlib
import re
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import QuotedString

from experiments.running.config import assigned, parsed
from experiments.store.files import PLAN, read_json

LONGEST_NAME = 120  # characters


def job_folder(out: Path, overrides: list[str]) -> Path:
    """Return the folder of the job with `overrides`, which is named by its swept values."""
    if trial := assigned(overrides).get("folder"):
        return out / trial
    given = {item.key_or_group: item.value() for item in parsed(overrides)}
    return out / job_name({key: plain_value(given[key]) for key in read_json(out / PLAN)["keys"]})


def plain_value(value: Any) -> Any:
    """Return a parsed override's value with Hydra's quoted strings turned into plain ones."""
    if isinstance(value, list):
        return [plain_value(item) for item in value]
    if isinstance(value, dict):
        return {key: plain_value(item) for key, item in value.items()}
    return value.text if isinstance(value, QuotedString) else value


def job_name(values: dict[str, Any]) -> str:
    """Return a safe folder name for swept `values`. A hash keeps an altered name unique."""
    exact = ",".join(f"{key}={value}" for key, value in sorted(values.items())) or "job"
    safe = re.sub(r"[^\w.,=+-]+", "_", exact)[:LONGEST_NAME]
    return safe if safe == exact else f"{safe}_{hashlib.sha256(exact.encode()).hexdigest()[:6]}"
