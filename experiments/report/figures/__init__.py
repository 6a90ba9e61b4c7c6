"""Chooses and saves the figures of a stored run or sweep."""

from collections.abc import Iterator
from pathlib import Path

from matplotlib.figure import Figure

from experiments.kinds.base import resolve
from experiments.report.captions import has_ranges_for_bands, has_timed_curves
from experiments.report.figures import comparisons, frames, sensors
from experiments.report.figures.curves import Curve, curve_panels, over_time, own_over_time
from experiments.report.figures.fonts import add_fallback_fonts
from experiments.report.figures.layout import wrap_labels
from experiments.report.figures.style import colours, styled
from experiments.report.tables import pooled_alarms
from experiments.store.files import metric_figure, whole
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
        yield from over_time([Curve(run.method, "", run.metrics)], run.scores)


def sweep_figures(sweep: StoredSweep) -> Figures:
    """Yield the name and the figure of each drawing that applies to the sweep."""
    if sweep.done.empty:
        return
    # Colours are given out first, in the sweep's order, so that they match between figures.
    colours(sweep.labels(sweep.series))
    curves = _curves(sweep)
    if (pooled := pooled_alarms(sweep)) is not None and not sweep.parameters:
        yield "alarm_ranking", sensors.pooled_ranking(pooled, sweep)
        yield from own_over_time(curves, sweep.scores)
        yield from _of_each_metric(sweep)
        return
    if sweep.glimpses:
        jobs = sweep.pictured()
        each = len(sweep.glimpses) // len(jobs)
        rows = {
            sweep.label(sweep.done.loc[job], sweep.series): sweep.glimpses[at * each :][:each]
            for at, job in enumerate(jobs)
        }
        yield "frames", frames.side_by_side(rows)
    if curves:
        yield from over_time(curves, sweep.scores)
    yield from _of_each_metric(sweep)
    if not sweep.keys or sweep.parameters or comparisons.has_ranges(sweep):
        return
    if sweep.series == ["method"]:
        yield "accuracy_against_speed", comparisons.accuracy_against_speed(sweep)
    if sweep.series and sweep.score:
        if has_timed_curves(sweep):
            yield "error_against_time", curve_panels(curves, [sweep.score], sweep.scores, "elapsed")
        else:
            yield "error_against_time", comparisons.score_against_time(sweep)
    if "sparse_error" not in sweep.done and {"precision", "recall"} <= set(sweep.done):
        yield "precision_against_recall", comparisons.precision_against_recall(sweep)


def _curves(sweep: StoredSweep) -> list[Curve]:
    """Return the stored curve of each setting."""
    if sweep.curves.empty:
        return []
    labels, scenes = sweep.labels(sweep.series + sweep.parameters), sweep.labels(sweep.scenes)
    incomplete, is_range = set(labels[sweep.failed]), has_ranges_for_bands(sweep)
    return [
        Curve(labels[job], scenes[job], table, labels[job] in incomplete, is_range)
        for job, table in sweep.curves.groupby("job", sort=False)
    ]


def _of_each_metric(sweep: StoredSweep) -> Figures:
    """Yield the comparison that suits the swept keys, for the score and for the user's metrics."""
    if len(sweep.parameters) >= 2:
        name, draw = "heat_map", comparisons.heat_maps
    elif sweep.parameters or comparisons.has_ranges(sweep):
        name, draw = "parameters", comparisons.lines
    elif sweep.keys:
        name, draw = "summary", comparisons.ranking
    else:
        return
    yield name, draw(sweep)
    for metric in sweep.own_metrics:
        if metric != sweep.score:
            yield metric_figure(name, metric), draw(sweep, metric)


def save_figures(figures: Figures, folder: Path) -> list[Path]:
    """Write each figure as PNG and PDF, and return the PNG files."""
    folder.mkdir(exist_ok=True)
    saved = []
    with styled():
        for name, figure in figures:
            add_fallback_fonts(figure)
            wrap_labels(figure)
            with whole(folder / f"{name}.png") as path:
                figure.savefig(path, metadata={"Software": "rrpcp"})
            figure.set_layout_engine("none")  # A second layout would double the time.
            with whole(folder / f"{name}.pdf") as path:
                figure.savefig(path, metadata={"CreationDate": None})
            saved.append(folder / f"{name}.png")
    return saved
