"""Chooses and saves the figures of a stored run or sweep."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from experiments.kinds.base import resolve
from experiments.report.figures import comparisons, frames, sensors
from experiments.report.figures.curves import Curve, over_time
from experiments.report.figures.style import styled
from experiments.report.tables import pooled_alarms
from experiments.store.files import whole
from experiments.store.preview import highlights
from experiments.store.reader import StoredRun, StoredSweep

Figures = Iterator[tuple[str, Figure]]


def run_figures(run: StoredRun) -> Figures:
    """Yield the name and the figure of each drawing that applies to the run."""
    for name, drawing in run.shown_as.figures.items():
        if (figure := resolve(drawing.draw)(run)) is not None:
            yield name, figure
    if run.glimpses and run.glimpses[0].mask.ndim == 1:
        yield "frames", frames.space_time(run.glimpses)
    elif run.glimpses:
        yield "frames", frames.side_by_side({run.method: highlights(run.glimpses)})
    if not run.metrics.empty:
        yield from over_time([Curve(run.method, "", run.metrics)])


def sweep_figures(sweep: StoredSweep) -> Figures:
    """Yield the name and the figure of each drawing that applies to the sweep."""
    if sweep.done.empty:
        return
    if (pooled := pooled_alarms(sweep)) is not None and not sweep.parameters:
        yield "alarm_ranking", sensors.pooled_ranking(pooled)
        return
    if sweep.glimpses:
        jobs = sweep.pictured()
        each = len(sweep.glimpses) // len(jobs)
        rows = {
            sweep.label(sweep.done.loc[job], sweep.series): sweep.glimpses[at * each :][:each]
            for at, job in enumerate(jobs)
        }
        yield "frames", frames.side_by_side(rows)
    if not sweep.curves.empty:
        keys = sweep.series + sweep.parameters
        lines = []
        for _, table in sweep.curves.groupby("job", sort=False):
            job = table.iloc[0]
            lines.append(Curve(sweep.label(job, keys), sweep.label(job, sweep.scenes), table))
        yield from over_time(lines)
    if len(sweep.parameters) >= 2:
        yield "heat_map", comparisons.heat_maps(sweep)
    elif sweep.parameters or comparisons.has_ranges(sweep):
        yield "parameters", comparisons.lines(sweep)
    elif sweep.keys:
        yield "summary", comparisons.ranking(sweep)
        if sweep.series == ["method"]:
            yield "accuracy_against_speed", comparisons.accuracy_against_speed(sweep)
        if "sparse_error" not in sweep.done and {"precision", "recall"} <= set(sweep.done):
            yield "precision_against_recall", comparisons.precision_against_recall(sweep)


def save_figures(figures: Figures, folder: Path) -> list[Path]:
    """Write each figure as PNG and PDF, and return the PNG files."""
    folder.mkdir(exist_ok=True)
    saved = []
    with styled():
        for name, figure in figures:
            with whole(folder / f"{name}.png") as path:
                figure.savefig(path, metadata={"Software": None})
            figure.set_layout_engine("none")  # A second layout would double the time.
            with whole(folder / f"{name}.pdf") as path:
                figure.savefig(path, metadata={"CreationDate": None})
            saved.append(folder / f"{name}.png")
    return saved
