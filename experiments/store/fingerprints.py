"""Compares the fingerprints of stored jobs with one another, without running or importing them.

A fingerprint maps the name of each part of a job to a digest of its content. A name has the form
`role: file`. The role of code is one of `CODE_ROLES`, and that of an input file is `input` or the
config key that names the file.
"""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from experiments.store.files import CONFIG, SUMMARY, read_json, read_yaml

CODE_ROLES = ("method", "data", "metrics")
INPUT = "input"  # This is the role of the recording that `data.path` names.


def stored_fingerprint(folder: Path) -> dict[str, str] | None:
    """Return the fingerprint of the finished job in `folder`, or None if there is none."""
    summary = read_json(folder / SUMMARY) if (folder / SUMMARY).exists() else {}
    return summary.get("fingerprint") if summary.get("status") == "done" else None


def conflicts(folders: Iterable[Path]) -> list[str]:
    """Return a sentence on each part whose digest differs between the finished jobs in `folders`.

    A job with no fingerprint conflicts with none.
    """
    versions: dict[tuple[str, str], dict[str, Path]] = defaultdict(dict)
    for folder in folders:
        if fingerprint := stored_fingerprint(folder):
            config = read_yaml(folder / CONFIG)
            for part, digest in fingerprint.items():
                versions[part, _location(part, config)].setdefault(digest, folder)
    sentences = []
    for (part, _), jobs in versions.items():
        if len(jobs) > 1:
            first, second, *_ = jobs.values()
            sentences.append(f"{part} differs between {first} and {second}")
    return sentences


def _location(part: str, config: dict[str, Any]) -> str:
    """Return the setting that names an input file, as two folders may hold files of one name."""
    role = part.partition(": ")[0]
    if role in CODE_ROLES:
        return ""
    setting: Any = config
    for key in ("data.path" if role == INPUT else role).split("."):
        setting = setting.get(key) if isinstance(setting, dict) else setting
    # A file that was found beside the recording has no setting of its own.
    return str(setting or config["data"].get("path"))
