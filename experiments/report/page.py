"""One self-contained HTML page for a run or a sweep. It opens with what was found."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import yaml

from experiments.kinds.base import Section, resolve
from experiments.report import findings
from experiments.report.captions import caption, sweep_caption
from experiments.report.sections import encoded
from experiments.report.tables import (
    UNVERIFIED,
    as_cells,
    category_table,
    is_pooled,
    mean_of_logs_table,
    run_table,
    sweep_table,
    winners_table,
)
from experiments.store import files, thinning
from experiments.store.reader import StoredRun, StoredSweep
from experiments.store.record import Record

BY_LOG = (
    "Means over each folder's logs, and then over the folders. A folder's cell has the detection "
    "rate less the false-alarm rate, and the false-alarm rate."
)


def write_run_report(run: StoredRun, figures: list[Path]) -> None:
    """Write a run's `report.html`, with the PNG files `figures` embedded."""
    drawn = _figures(figures, lambda name: caption(name, list(run.metrics)))
    found = resolve(run.shown_as.sections)(run, drawn)
    _write(
        run.folder,
        headline=findings.headline(run),
        notes=_notes(run),
        sections=[
            *found,
            Section("Summary", "Means over the frames.", table=run_table(run)),
            *drawn.values(),
            Section("Files", links=_links(run.folder, filter(run.has, files.RUN_FILES))),
        ],
        settings={"Configuration": run.config, "All measures, and provenance": run.summary},
    )


def write_sweep_report(sweep: StoredSweep, figures: list[Path]) -> None:
    """Write a sweep's `report.html`, with the PNG files `figures` embedded."""
    swept = {key: list(dict.fromkeys(sweep.values[key].tolist())) for key in sweep.plan["keys"]}
    origin = {key: sweep.plan.get(key) for key in ("versions", "commit", "processor")}
    by_folder = f"The mean {sweep.score} of each folder of sequences."
    if is_pooled(sweep):
        by_folder = "Detection rate less false-alarm rate / F1 / false-alarm rate. "
        by_folder += f"The headline is {sweep.score}."
    summary = sweep_table(sweep)
    unverified = f"{sweep.unverified} of the finished jobs are {UNVERIFIED}"
    tuned = "The settings that won on the validation data. tuning.csv has every trial."
    jobs = {}
    for job in sweep.results.index:  # Link to each job's report, or else to its folder.
        if (sweep.folder / job).is_dir():
            page = files.REPORT if (sweep.folder / job / files.REPORT).exists() else ""
            jobs[job] = quote(f"{job}/{page}")
    _write(
        sweep.folder,
        headline=f"{len(sweep.done)} of {len(sweep.results)} jobs done.",
        notes=[unverified] if sweep.unverified else [],
        sections=[
            Section("By folder", by_folder, table=category_table(sweep)),
            Section("By log", BY_LOG, table=mean_of_logs_table(sweep)),
            *_figures(figures, lambda name: sweep_caption(name, sweep)).values(),
            Section("Summary", summary.attrs["note"], table=summary),
            Section("Tuning", tuned, table=winners_table(sweep)),
            Section("Jobs", links=jobs),
            Section("Files", links=_links(sweep.folder, files.SWEEP_FILES)),
        ],
        settings={
            "Overrides": {"swept": swept, "fixed": sweep.plan["fixed"]},
            "Configuration before the swept values": sweep.plan["config"],
            "Provenance": origin,
        },
    )


def _notes(run: StoredRun) -> list[str]:
    notes = [run.summary[key] for key in ("input", "error") if key in run.summary]
    if run.summary["status"] == "done" and not run.summary.get("fingerprint"):
        notes.append(f"This run is {UNVERIFIED}")
    if thinning.is_long(run.folder / files.METRICS):
        notes.append(f"Curves show the busiest frame of each of {len(run.metrics):,} stretches.")
    return notes


def _figures(figures: list[Path], describe: Callable[[str], tuple[str, str]]) -> dict[str, Section]:
    return {
        path.stem: Section(*describe(path.stem), png=encoded(path.read_bytes())) for path in figures
    }


def _links(folder: Path, names: Iterable[str]) -> dict[str, str]:
    return {name: name for name in names if name != files.REPORT and (folder / name).exists()}


def _write(
    folder: Path,
    headline: str | None,
    notes: list[str],
    sections: list[Section],
    settings: dict[str, Any],
) -> None:
    source = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    page = jinja2.Template(source, autoescape=True).render(
        title=folder.resolve().name,
        headline=headline,
        notes=notes,
        sections=[s for s in sections if s.png or s.mp4 or s.links or s.table is not None],
        as_cells=as_cells,
        settings={
            name: yaml.safe_dump(content, sort_keys=False, allow_unicode=True)
            for name, content in settings.items()
        },
    )
    Record(folder).write_text(files.REPORT, page)
