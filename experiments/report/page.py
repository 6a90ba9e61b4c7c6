"""One self-contained HTML page for a run or a sweep. It opens with what was found."""

import base64
import io
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2
import pandas as pd
import yaml
from PIL import Image

from experiments.report import findings
from experiments.report.captions import caption
from experiments.report.tables import as_cells, category_table, run_table, sweep_table
from experiments.store import files, thinning
from experiments.store.reader import StoredRun, StoredSweep
from experiments.store.record import Record
from experiments.store.video import VideoWriter, panels

ANIMATION_RATE = 10
FOUND = ("alarms", "traces", "activation", "time_course", "paths")  # the figures that come first


@dataclass
class Section:
    """A title and a caption over one of the others. `thumbnails` has a PNG per row of the table."""

    title: str
    caption: str = ""
    png: str = ""
    mp4: str = ""
    table: pd.DataFrame | None = None
    thumbnails: list[str] = field(default_factory=list)
    links: dict[str, str] = field(default_factory=dict)


def write_run_report(run: StoredRun, figures: list[Path]) -> None:
    drawn = _figures(figures, run.metrics)
    first = [drawn.pop(name) for name in FOUND if name in drawn]
    if run.events is not None:
        drawn.pop("frames", None)  # in mixed units it shows nothing
        events = findings.event_table(run)
        about = "Alarms with no long lull between them, with the most involved sensors first."
        found = [
            Section("Events", about + _cut_short(events, len(run.events)), table=events),
            *first,
        ]
    elif (regions := findings.region_table(run)) is not None:
        about = "Neighbouring voxels that were ever in the mask. This is no statistical test."
        found = [*first, Section("Regions", about, table=regions)]
    else:
        unlabelled = "misses" not in run.metrics and "support_errors" in drawn
        activity = [drawn.pop("support_errors")] if unlabelled else []
        found = [_animation(run), *activity, _objects(run), *first]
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
    swept = {key: list(dict.fromkeys(sweep.values[key].tolist())) for key in sweep.plan["keys"]}
    origin = {key: sweep.plan.get(key) for key in ("versions", "commit", "processor")}
    by_folder = "The mean F-measure of each folder of sequences."
    if "rows_hit" in sweep.done:
        by_folder = "Detection rate less false-alarm rate (the headline) / F1 / false-alarm rate."
    jobs = {}
    for job in sweep.results.index:  # its page, or if it drew none, its folder
        if (sweep.folder / job).is_dir():
            jobs[job] = quote(
                f"{job}/{files.REPORT * (sweep.folder / job / files.REPORT).exists()}"
            )
    _write(
        sweep.folder,
        headline=f"{len(sweep.done)} of {len(sweep.results)} jobs done.",
        notes=[],
        sections=[
            Section("By folder", by_folder, table=category_table(sweep)),
            *_figures(figures, sweep.done).values(),
            Section("Summary", "Means over the seeds that finished.", table=sweep_table(sweep)),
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
    if thinning.is_long(run.folder / files.METRICS):
        notes.append(f"Curves show the busiest frame of each of {len(run.metrics):,} stretches.")
    return notes


def _animation(run: StoredRun) -> Section:
    content = io.BytesIO()
    if run.glimpses and run.glimpses[0].mask.ndim == 2:
        with VideoWriter(content, ANIMATION_RATE) as video:
            for glimpse in run.glimpses:
                video.write(panels(glimpse))
    about = f"{len(run.glimpses)} evenly spaced frames, with a numbered box on each object."
    return Section("Video", about, mp4=_encoded(content.getvalue()))


def _objects(run: StoredRun) -> Section:
    table, pictures = findings.object_table(run), run.arrays(files.THUMBNAILS)
    if table is None:
        return Section("Objects")
    about = "Frames, and pixels as (row, column). One that is hidden for a while gets a new number."
    about += _cut_short(table, len(findings.lasting(run)))
    thumbnails = [_png(pictures.get(str(number))) for number in table["object"]] if pictures else []
    return Section("Objects", about, table=table, thumbnails=thumbnails)


def _cut_short(table: pd.DataFrame | None, total: int) -> str:
    shown = 0 if table is None else len(table)
    return f" These are the {shown} longest of {total}." if shown < total else ""


def _figures(figures: list[Path], metrics: pd.DataFrame) -> dict[str, Section]:
    return {
        path.stem: Section(*caption(path.stem, list(metrics)), png=_encoded(path.read_bytes()))
        for path in figures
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


def _png(picture: Any) -> str:
    content = io.BytesIO()
    if picture is not None:
        Image.fromarray(picture[..., 0] if picture.shape[-1] == 1 else picture).save(content, "png")
    return _encoded(content.getvalue())


def _encoded(content: bytes) -> str:
    return base64.b64encode(content).decode()
