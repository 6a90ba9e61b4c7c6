"""The names of stored files, and how to write one whole or not at all."""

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
EVENTS, TRACES, REGIONS, THUMBNAILS = "events.csv", "traces.npz", "regions.npz", "thumbnails.npz"
MODEL = "model.npz"
LIVE = ".live"  # marks a folder whose frames came from a source that cannot be read again
ABOUT = ".about"  # in STAGING: what the summary will say of the input. A live run has it in LIVE
RECORD = ".written"
ARRAYS = ("mask", "predicted", "sparse", "low_rank", "score")  # of a result, that can be saved

_KINDS_FILES = [name for kind in KINDS.values() for name in kind.recorders]
DATA_FILES = sorted(set(_KINDS_FILES) - {PREVIEW, VIDEO})  # Only some kinds of data have these.
RUN_FILES = (
    *(SUMMARY, CONFIG, METRICS, FRAMES, MODEL, PREVIEW, *DATA_FILES),
    *(f"{name}.nii.gz" for name in ARRAYS),
    *(VIDEO, MASKS, FIGURES, REPORT),
)
SWEEP_FILES = (RESULTS, CURVES, PREVIEW, FIGURES, REPORT, PLAN)
SWEEP_TABLES = (RESULTS, CURVES, PREVIEW, PLAN)
GROWING = (METRICS, TRACKS, EVENTS, FRAMES, VIDEO)  # a live run writes these in place

_SHARED_FIGURES = ("frames", "reconstruction_error", "support_errors", "tracking")
_KINDS_FIGURES = {name for kind in KINDS.values() for name in kind.figures}
RUN_FIGURES = (*_SHARED_FIGURES, *sorted(_KINDS_FIGURES))
SWEEP_FIGURES = (
    *(*_SHARED_FIGURES, "alarm_ranking", "heat_map", "parameters", "summary"),
    *("accuracy_against_speed", "precision_against_recall"),
)


def drawings(figures: Iterable[str]) -> list[str]:
    """The names of the files of `figures`, and of the report."""
    return [*(f"{FIGURES}/{name}.{kind}" for name in figures for kind in ("png", "pdf")), REPORT]


def data_files(config: dict[str, Any]) -> list[str]:
    """The names of the files that a run of `config` writes for some kinds of data only."""
    saved = config["save"] if isinstance(config.get("save"), list) else []
    scans = [f"{name}.nii.gz" for name in ARRAYS if name in saved]
    video = [VIDEO] if config.get("figures") else []
    return [*DATA_FILES, *scans, *video]


def mask_name(number: int) -> str:
    return f"{MASKS}/bin{number:06d}.png"


def masks_in(folder: Path) -> list[str]:
    """The names of the files in `folder` that are named as a frame's mask is."""
    names = (path.name for path in (folder / MASKS).glob("bin*.png"))
    return [f"{MASKS}/{name}" for name in names if re.fullmatch(r"bin[-\d]\d{5,}\.png", name)]


def staged(staging: Path) -> list[str]:
    """The names of a run's files in `staging`, with the summary last."""
    names = [name for name in reversed(RUN_FILES) if (staging / name).is_file()]
    return [*masks_in(staging), *names]


def clear_staging(folder: Path) -> None:
    """Remove what an unfinished run left in `folder`'s STAGING. Other files stay there."""
    with suppress(FileNotFoundError):
        for path in (folder / STAGING).iterdir():
            if path.name in RUN_FILES or path.name.startswith("."):
                remove(path)
    with suppress(OSError):
        (folder / STAGING).rmdir()


def status_of(folder: Path) -> str | None:
    if (folder / SUMMARY).exists():
        return str(read_json(folder / SUMMARY)["status"])
    return "interrupted" if (folder / LIVE).exists() else None


@contextmanager
def whole(path: Path) -> Iterator[Path]:
    """A temporary path, which replaces `path` once the block has written it."""
    temporary = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        yield temporary
        temporary.replace(path)
    except OSError as error:
        raise (OSError(error.errno, error.strerror, path) if error.errno else error) from None
    finally:
        temporary.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with whole(path) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="backslashreplace")


def write_json(path: Path, content: dict[str, Any]) -> None:
    write_text(path, json.dumps({"format": FORMAT, **content}, indent=1) + "\n")


def read_json(path: Path) -> dict[str, Any]:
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
    """`value` with its text kept from being read as an interpolation again."""
    if isinstance(value, dict):
        return {key: escaped(item) for key, item in value.items()}
    return value.replace("${", r"\${") if isinstance(value, str) else value


def spreadsheet_text(text: str) -> str:
    """`text` for a CSV cell. A spreadsheet would run text that starts like a formula."""
    is_number = re.fullmatch(r"-\d+([.,]\d+)?([eE][+-]?\d+)?", text)
    return f"'{text}" if re.match(r"\s*[=+@\t\r-]", text) and not is_number else text


def plain_text(cell: str) -> str:
    """The text that `spreadsheet_text` made `cell` from."""
    return cell[1:] if cell.startswith("'") and spreadsheet_text(cell[1:]) == cell else cell


def read_yaml(path: Path) -> dict[str, Any]:
    """Plain data: nothing in it is resolved, imported or called."""
    try:
        return dict(yaml.safe_load(path.read_text(encoding="utf-8-sig")))
    except (yaml.YAMLError, ValueError, TypeError):
        raise ValueError(f"{path} is damaged, or was not written by rrpcp") from None


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)
