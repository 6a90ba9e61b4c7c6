"""Recognises rrpcp's files where no checksum is known.

That is so in a folder stored by a release that kept no record, and for the files that a live run
was still writing when it was killed.
"""

import re
from contextlib import suppress
from itertools import product, starmap
from pathlib import Path
from typing import Any

from experiments.store import files

END = 8192  # The signature is sought in this many bytes at each end of a file.
PNG, ZIP = rb"\x89PNG\r\n\x1a\n.{4}IHDR.{8}", rb"PK\x03\x04.{26}"
# For each pattern of names, a pattern of the file's first bytes followed by its last.
SIGNATURES = {
    r"summary\.json|sweep\.json": rb'\{\s*"format"',
    r"config\.yaml": rb"(.*\n)?seed: ",
    r"\.live": rb"\Z",
    r"metrics\.csv": rb"frame,sparse_error,low_rank_error,",
    r"tracks\.csv": rb"frame,identity,centre_0,",
    r"events\.csv": rb"start,end,sensors,peak_score,",
    r"results\.csv": rb"job,[^\n]*status,error",
    r"curves\.csv": rb"job,frame,",
    r"comparison\.csv": rb"[^\n]*metric,mean,low,high,n,difference,",
    r"tuning\.csv": rb"[^\n]*trial,settings,metric,score,",
    r"table\.tex": rb"% Written by rrpcp ",
    r"preview\.npz": ZIP + rb"0/number\.npy",
    r"traces\.npz": ZIP + rb"sensors\.npy",
    r"regions\.npz": ZIP + rb"mean\.npy",
    r"thumbnails\.npz": ZIP + rb"\d+\.npy",
    r"model\.npz": ZIP + rb".*rrpcp_model",
    # A gzip header with a name, no date and the fastest compression.
    r"\w+\.nii\.gz": rb"\x1f\x8b\x08\x08\0{4}\x04\xff\w+\.nii\0",
    # x264 stores its settings. Until the first picture is written there is at most a type box.
    r"video\.mp4": rb".{4}ftyp(.{,80}\Z|.*x264 - core.* subme=1 .* threads=1 .* crf=25\.0 )",
    r"masks/bin-?\d+\.png": PNG + rb"\x08\0.{11}IDAT",
    # A picture names rrpcp as its software. Those of earlier releases have 120 dpi and no text.
    r"figures/\w+\.png": PNG
    + rb"(.{13}tEXtSoftware\0rrpcp|\x08\x06.{11}pHYs(\0\0\x12\x74){2}.{9}IDAT).*IEND.{4}\Z",
    # Matplotlib's file, with no creation date.
    r"figures/\w+\.pdf": rb"%PDF(?!.*/CreationDate).*%%EOF\n\Z",
    r"report\.html": rb"<!doctype html>.{,300}<title>rrpcp: .*</html>\s*\Z",
}


def has_signature(name: str, path: Path) -> bool:
    """Return whether the file at `path` starts and ends as rrpcp's file of that `name` does."""
    size = path.stat().st_size
    if not size:  # The file was opened, but nothing was flushed.
        return name in (*files.GROWING, files.LIVE)
    with path.open("rb") as file:
        ends = file.read(END)
        file.seek(max(END, size - END))
        ends += file.read()
    if name == files.FRAMES:
        return _holds_only_our_arrays(path, ends)
    if name.endswith(".pdf") and b"/Creator (Matplotlib" not in path.read_bytes():
        return False
    patterns = (content for names, content in SIGNATURES.items() if re.fullmatch(names, name))
    return any(re.match(pattern, ends, re.DOTALL) for pattern in patterns)


def written_by_a_release(folder: Path) -> list[str]:
    """Return the existing files that the stored run or sweep wrote, judging by its config."""
    names: list[str] = []
    with suppress(OSError, ValueError):
        if "jobs" in (plan := files.read_json(folder / files.PLAN)):
            own = starmap(
                files.metric_figure, product(files.SCORE_FIGURES, plan.get("metrics", ()))
            )
            names += [
                *files.SWEEP_TABLES,
                files.TUNING,
                *files.drawings([*files.SWEEP_FIGURES, *own]),
            ]
    places = (folder, folder / files.STAGING)  # A killed run may have files in both.
    summaries = [place / files.SUMMARY for place in places if (place / files.SUMMARY).exists()]
    if summaries or (folder / files.LIVE).exists():
        for place in places:
            with suppress(OSError, ValueError, TypeError):
                summary = files.read_json(summaries[0]) if summaries else {}
                names += _of_a_run(folder, files.read_yaml(place / files.CONFIG), summary)
    return [name for name in dict.fromkeys(names) if (folder / name).exists()]


def _of_a_run(folder: Path, config: dict[str, Any], summary: dict[str, Any]) -> list[str]:
    """Return the names of the files that a run with this config and summary may have written."""
    names = [files.SUMMARY, files.CONFIG, files.LIVE, *files.drawings(files.RUN_FIGURES)]
    if summary.get("status") == "failed" and not summary.get("frames"):
        return names
    names += [files.METRICS, files.FRAMES, files.PREVIEW, *files.data_files(config)]
    if "model" in config.get("save", []) or config.get("model"):
        names.append(files.MODEL)
    if config.get("png_masks") and (folder / files.METRICS).exists():
        with (folder / files.METRICS).open(encoding="utf-8-sig", errors="replace") as metrics:
            numbers = [int(row[0]) for line in metrics if (row := re.match(r"-?\d+(?=,)", line))]
        if numbers and not summary:  # A killed live run's masks are ahead of its table.
            while (folder / files.mask_name(numbers[-1] + 1)).exists():
                numbers.append(numbers[-1] + 1)
        names += map(files.mask_name, numbers)
    return names


def _holds_only_our_arrays(path: Path, start: bytes) -> bool:
    import h5py  # It is slow to import, and --help does not need it.

    try:
        with path.open("rb") as stream, h5py.File(stream) as file:
            return set(file) <= {*files.ARRAYS, "causal"} and not file.attrs
    except (OSError, RuntimeError, KeyError, ValueError):  # The file was cut off during a write.
        return start.startswith((b"\x89HDF", bytes(8)))
