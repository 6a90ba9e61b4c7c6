"""Each figure's title and caption. Two figures show something else where no truth is known."""

from itertools import product

from experiments.kinds import KINDS
from experiments.report.comparison import DAGGER, interval_note
from experiments.store import files
from experiments.store.reader import StoredSweep

CAPTIONS = {
    **{
        name: (figure.title, figure.caption)
        for kind in KINDS.values()
        for name, figure in kind.figures.items()
    },
    "frames": ("The split", "The data M, its background L, its sparse part S, and the mask."),
    "reconstruction_error": (
        "Reconstruction error",
        "The error of S in each frame, as a share of the true S.",
    ),
    "background_error": (
        "Background error",
        "The error of the estimated L in each frame, as a share of the noise-free background.",
    ),
    "own_metrics": ("Your metrics", "The value of each in each frame."),
    "support_errors": (
        "Support errors",
        "Pixels wrongly in the mask (extras), and wrongly left out (misses).",
    ),
    "tracking": ("Tracking", "How closely the true subspace and the true objects are followed."),
    "heat_map": ("Score over two parameters", "Each cell is a mean."),
    "parameters": ("Score against a parameter", "A dot for each mean."),
    "summary": ("Ranking", "A dot for each mean, and a tick for each replicate."),
    "alarm_ranking": ("Ranking", "All the rows of a folder pooled, with no point adjustment."),
    "accuracy_against_speed": ("Accuracy against speed", "Speed is of the method's steps alone."),
    "error_against_time": (
        "Error against elapsed time",
        "The time is the method's own, with its training where that was stored. A line follows the "
        "frames. A dot alone is the mean of a whole run, at the time when the run ended.",
    ),
    "precision_against_recall": (
        "Precision against recall",
        "A point for each mask, and a line over the thresholds of a method's score.",
    ),
}
CURVES = ("reconstruction_error", "background_error", "support_errors", "tracking", "own_metrics")
WITH_INTERVALS = {
    "parameters": "Bands",
    **dict.fromkeys(("summary", "accuracy_against_speed", "error_against_time"), "Bars"),
}
# These figures need a metric, and have another title and caption without it.
WITHOUT_TRUTH = {
    "reconstruction_error": (
        "sparse_error",
        ("Size of the sparse part", "How much of each frame the background leaves unexplained."),
    ),
    "support_errors": (
        "misses",
        ("Activity over time", "The number of pixels, voxels or sensors in each frame's mask."),
    ),
}


def caption(figure: str, metrics: list[str]) -> tuple[str, str]:
    """Return the title and caption of `figure`, for a run or sweep that has these `metrics`."""
    if figure in WITHOUT_TRUTH and WITHOUT_TRUTH[figure][0] not in metrics:
        return WITHOUT_TRUTH[figure][1]
    return CAPTIONS[figure]


def sweep_caption(figure: str, sweep: StoredSweep) -> tuple[str, str]:
    """Return the title and caption of a sweep's `figure`, which say what its bands or bars are."""
    metric = sweep.score
    for base, name in product(files.SCORE_FIGURES, sweep.own_metrics):
        if figure == files.metric_figure(base, name):
            figure, metric = base, name
    title, text = caption(figure, list(sweep.done))
    if metric and figure in files.SCORE_FIGURES:
        title += f": {metric}"
    is_timed_curve = figure == "error_against_time" and has_timed_curves(sweep)
    if figure in CURVES or is_timed_curve:
        if has_ranges_for_bands(sweep):
            text += " Bands are the range over seeds, and not confidence intervals."
        elif "seeds" in sweep.curves and sweep.curves["seeds"].max() > 1:
            text += " Bands are 95% confidence intervals (Student's t) over seeds, frame by frame."
    elif figure in WITH_INTERVALS and sweep.replicate.nunique() > 1:
        text += f" {WITH_INTERVALS[figure]} are {interval_note(sweep)}."
    if sweep.failed.any() and figure != "frames":
        text += f" {DAGGER} marks results that lack failed jobs."
    return title, text


def has_ranges_for_bands(sweep: StoredSweep) -> bool:
    """Return whether the sweep's curves hold minima and maxima, as earlier releases stored them."""
    return "seeds" not in sweep.curves and any(name.endswith("_low") for name in sweep.curves)


def has_timed_curves(sweep: StoredSweep) -> bool:
    """Return whether the sweep's curves hold both the elapsed time and the score of each frame."""
    return {"elapsed", sweep.score} <= set(sweep.curves)
