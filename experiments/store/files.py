"""The names of the stored files, and functions that read them and write them atomically."""

import hashlib
import json
import os
import re
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import yaml

from experiments.kinds import KINDS

FORMAT = 1

CONFIG, SUMMARY, METRICS, TRACKS = "config.yaml", "summary.json", "metrics.csv", "tracks.csv"
FRAMES, PREVIEW, VIDEO, MASKS = "frames.h5", "preview.npz", "video.mp4", "masks"
FIGURES, REPORT, STAGING = "figures", "report.html", ".partial"
PLAN, RESULTS, CURVES = "sweep.json", "results.csv", "curves.csv"
COMPARISON, LATEX, TUNING = "comparison.csv", "table.tex", "tuning.csv"
EVENTS, TRACES, REGIONS, THUMBNAILS = "events.csv", "traces.npz", "regions.npz", "thumbnails.npz"
MODEL, LOW_RANK = "model.npz", "low_rank.csv"
LIVE = ".live"  # Marks a folder whose frames came from a source that cannot be read again.
ABOUT = ".about"  # The input's description, staged for the summary. A live run keeps it in LIVE.
RECORD = ".written"
# The arrays of a `Separation` that can be saved.
ARRAYS = ("mask", "predicted", "sparse", "low_rank", "score", "expected")

_KINDS_FILES = [name for kind in KINDS.values() for name in kind.recorders]
DATA_FILES = sorted(set(_KINDS_FILES) - {PREVIEW, VIDEO})  # Only some kinds of data have these.
RUN_FILES = (
    *(SUMMARY, CONFIG, METRICS, FRAMES, MODEL, PREVIEW, LOW_RANK, *DATA_FILES),
    *(f"{name}.nii.gz" for name in ARRAYS),
    *(VIDEO, MASKS, FIGURES, REPORT),
)
SWEEP_FILES = (RESULTS, COMPARISON, LATEX, TUNING, CURVES, PREVIEW, FIGURES, REPORT, PLAN)
SWEEP_TABLES = (RESULTS, COMPARISON, LATEX, CURVES, PREVIEW, PLAN)
GROWING = (METRICS, TRACKS, EVENTS, FRAMES, VIDEO)  # A live run writes these in place.

_SHARED_FIGURES = (
    *("frames", "reconstruction_error", "background_error", "support_errors", "tracking"),
    "own_metrics",
)
_KINDS_FIGURES = {name for kind in KINDS.values() for name in kind.figures}
RUN_FIGURES = (*_SHARED_FIGURES, *sorted(_KINDS_FIGURES))
# These show the score. Each is drawn again, as NAME_METRIC, for every other metric of the user's.
SCORE_FIGURES = ("heat_map", "parameters", "summary")
SWEEP_FIGURES = (
    *(*_SHARED_FIGURES, *SCORE_FIGURES, "alarm_ranking"),
    *("accuracy_against_speed", "error_against_time", "precision_against_recall"),
)
LONGEST_NAME = 120  # A job's folder is named by at most this many characters of its values.


def drawings(figures: Iterable[str]) -> list[str]:
    """Return the names of the PNG and PDF files of `figures`, followed by that of the report."""
    return [*(f"{FIGURES}/{name}.{kind}" for name in figures for kind in ("png", "pdf")), REPORT]


def metric_figure(figure: str, metric: str) -> str:
    """Return the name of one of the `SCORE_FIGURES` when it shows the user's `metric`."""
    return re.sub(r"\W", "_", f"{figure}_{metric}")


def job_name(values: dict[str, Any]) -> str:
    """Return a safe folder name for swept `values`. A hash keeps an altered name unique."""
    exact = ",".join(f"{key}={value}" for key, value in sorted(values.items())) or "job"
    safe = re.sub(r"[^\w.,=+-]+", "_", exact)[:LONGEST_NAME]
    return safe if safe == exact else f"{safe}_{hashlib.sha256(exact.encode()).hexdigest()[:6]}"


def data_files(config: dict[str, Any]) -> list[str]:
    """Return the names of the files that a run of `config` writes for some kinds of data only."""
    saved = config["save"] if isinstance(config.get("save"), list) else []
    scans = [f"{name}.nii.gz" for name in ARRAYS if name in saved]
    video = [VIDEO] if config.get("figures") else []
    return [*DATA_FILES, *scans, *video]


def mask_name(number: int) -> str:
    """Return the name of the mask image of frame `number`, in CDnet's convention."""
    return f"{MASKS}/bin{number:06d}.png"


def masks_in(folder: Path) -> list[str]:
    """Return the names of the files in `folder` that are named like mask images."""
    names = (path.name for path in (folder / MASKS).glob("bin*.png"))
    return [f"{MASKS}/{name}" for name in names if re.fullmatch(r"bin[-\d]\d{5,}\.png", name)]


def staged(staging: Path) -> list[str]:
    """Return the names of a run's files in `staging`, with the summary last."""
    names = [name for name in reversed(RUN_FILES) if (staging / name).is_file()]
    return [*masks_in(staging), *names]


def clear_staging(folder: Path) -> None:
    """Remove an unfinished run's files from the staging folder, and keep any others."""
    with suppress(FileNotFoundError):
        for path in (folder / STAGING).iterdir():
            if path.name in RUN_FILES or path.name.startswith("."):
                remove(path)
    with suppress(OSError):
        (folder / STAGING).rmdir()


def status_of(folder: Path) -> str | None:
    """Return "done", "interrupted" or "failed" for the run in `folder`, or None if it has none."""
    if (folder / SUMMARY).exists():
        return str(read_json(folder / SUMMARY)["status"])
    return "interrupted" if (folder / LIVE).exists() else None


@contextmanager
def whole(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which atomically replaces `path` if the block succeeds."""
    temporary = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield temporary
        temporary.replace(path)
    except OSError as error:
        raise (OSError(error.errno, error.strerror, path) if error.errno else error) from None
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Write `text` to `path` atomically, as UTF-8."""
    with whole(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace")


def write_json(path: Path, content: dict[str, Any]) -> None:
    """Write `content` to `path` atomically, with the number of the storage format."""
    write_text(path, json.dumps({"format": FORMAT, **content}, indent=1) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    """Return the content of a file that `write_json` wrote.

    Raises:
        ValueError: If the file is damaged, or has a newer format.
    """
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        newer = content["format"] > FORMAT
    except (ValueError, KeyError, TypeError):
        raise ValueError(f"{path} is damaged, or was not written by rrpcp") from None
    if newer:
        raise ValueError(
            f"{path} has format {content['format']}, newer than the format {FORMAT} that this "
            "version reads; upgrade rrpcp"
        )
    return content


def escaped(value: Any) -> Any:
    """Return `value` with each `${` escaped, so that OmegaConf does not interpolate it again."""
    if isinstance(value, dict):
        return {key: escaped(item) for key, item in value.items()}
    return value.replace("${", r"\${") if isinstance(value, str) else value


def spreadsheet_text(text: str) -> str:
    """Return `text` for a CSV cell, escaped if a spreadsheet would run it as a formula."""
    is_number = re.fullmatch(r"-\d+([.,]\d+)?([eE][+-]?\d+)?", text)
    return f"'{text}" if re.match(r"\s*[=+@\t\r-]", text) and not is_number else text


def plain_text(cell: str) -> str:
    """Return the text of `cell` without the escape that `spreadsheet_text` added."""
    return cell[1:] if cell.startswith("'") and spreadsheet_text(cell[1:]) == cell else cell


def read_yaml(path: Path) -> dict[str, Any]:
    """Return a stored config as plain data, without resolving or importing anything.

    Raises:
        ValueError: If the file is damaged.
    """
    try:
        return dict(yaml.safe_load(path.read_text(encoding="utf-8-sig")))
    except (yaml.YAMLError, ValueError, TypeError):
        raise ValueError(f"{path} is damaged, or was not written by rrpcp") from None


def remove(path: Path) -> None:
    """Delete a file, a link or a whole folder, if it exists."""
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
