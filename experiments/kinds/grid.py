"""Any line, image or volume of values on which objects move, such as the paper's scenes."""

from experiments.kinds.base import Drawing, Kind

KIND = Kind(
    name="grid",
    recorders={
        "tracks.csv": "experiments.store.recorders.tables:Tracks",
        "thumbnails.npz": "experiments.store.recorders.pictures:Thumbnails",
        "video.mp4": "experiments.store.recorders.pictures:Video",
    },
    figures={
        "paths": Drawing(
            "experiments.report.figures.paths:paths",
            "Paths",
            "Each object's centre, over the last background. A dot marks where it ended.",
        )
    },
)
