"""Each figure's title and caption. Two figures show something else where no truth is known."""

from experiments.kinds import KINDS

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
    "support_errors": (
        "Support errors",
        "Pixels wrongly in the mask (extras), and wrongly left out (misses).",
    ),
    "tracking": ("Tracking", "How closely the true subspace and the true objects are followed."),
    "heat_map": ("Score over two parameters", "The mean over seeds in each cell."),
    "parameters": ("Score against a parameter", "The mean over seeds, in a band of their range."),
    "summary": ("Ranking", "A dot for each mean, and a tick for each seed."),
    "alarm_ranking": ("Ranking", "All the rows of a folder pooled, with no point adjustment."),
    "accuracy_against_speed": ("Accuracy against speed", "Speed is of the method's steps alone."),
    "precision_against_recall": (
        "Precision against recall",
        "A point for each mask, and a line over the thresholds of a method's score.",
    ),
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
