"""Which figures a run or a sweep gets. They are drawn from the store alone."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from experiments.kinds.base import resolve
from experiments.report.figures import comparisons, curves, frames, sensors
from experiments.report.figures.curves import Curve
from experiments.report.figures.style import styled
from experiments.report.tables import pooled_alarms
from experiments.store.files import whole
from experiments.store.preview import highlights
from experiments.store.reader import StoredRun, StoredSweep

Figures = Iterator[tuple[str, Figure]]


def run_figures(run: StoredRun) -> Figures:
    for name, drawing in run.shown_as.figures.items():
        if (figure := resolve(drawing.draw)(run)) is not None:
            yield name, figure
    if run.glimpses and run.glimpses[0].mask.ndim == 1:
        yield "frames", frames.space_time(run.glimpses)
    elif run.glimpses:
        yield "frames", frames.side_by_side({run.method: highlights(run.glimpses)})
    if not run.metrics.empty:
        yield from _over_time([Curve(run.method, "", run.metrics)])


def sweep_figures(sweep: StoredSweep) -> Figures:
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
        yield from _over_time(
            [
                Curve(
                    sweep.label(table.iloc[0], keys),
                    sweep.label(table.iloc[0], sweep.scenes),
                    table,
                )
                for _, table in sweep.curves.groupby("job", sort=False)
            ]
        )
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
            figure.set_layout_engine("none")  # laying it out again would double the time
            with whole(folder / f"{name}.pdf") as path:
                figure.savefig(path, metadata={"CreationDate": None})
            saved.append(folder / f"{name}.png")
    return saved


def _over_time(lines: list[Curve]) -> Figures:
    yield "reconstruction_error", curves.reconstruction_error(lines)
    yield "support_errors", curves.support_errors(lines)
    if curves.known(lines, "subspace_error"):
        yield "tracking", curves.tracking(lines)
