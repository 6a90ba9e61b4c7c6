"""Each figure's title and caption. Two figures show something else where no truth is known."""

CAPTIONS = {
    "alarms": ("Alarms by sensor", "When each sensor was in the mask."),
    "traces": (
        "Measured against expected",
        "The sensors with the most alarms, each shaded where it raised them.",
    ),
    "activation": (
        "Where the scan changed",
        "Slices of the mean training image, coloured by how often each voxel was in the mask. "
        "This shows rare changes, such as artefacts, and not the activation of a task.",
    ),
    "time_course": (
        "Time course",
        "The mean signal of the most active regions, against what the background predicts.",
    ),
    "paths": (
        "Paths",
        "Each object's centre, over the last background. A dot marks where it ended.",
    ),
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
# For each of those two: the metric that it needs, and what it is without that.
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
    if figure in WITHOUT_TRUTH and WITHOUT_TRUTH[figure][0] not in metrics:
        return WITHOUT_TRUTH[figure][1]
    return CAPTIONS[figure]
