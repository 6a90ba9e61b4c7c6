"""A series of volumes, such as an fMRI run, in which regions change."""

from experiments.kinds.base import Drawing, Kind

KIND = Kind(
    name="scan",
    frame="volume",
    axes=(3,),
    channels=False,
    recorders={
        "tracks.csv": "experiments.store.recorders.tables:Tracks",
        "regions.npz": "experiments.store.recorders.traces:Regions",
        "video.mp4": "experiments.store.recorders.pictures:Video",
    },
    figures={
        "activation": Drawing(
            "experiments.report.figures.scans:slices",
            "Where the scan changed",
            "Slices of the mean training image, coloured by how often each voxel was in the mask. "
            "This shows rare changes, such as artefacts, and not the activation of a task.",
        ),
        "time_course": Drawing(
            "experiments.report.figures.scans:time_courses",
            "Time course",
            "The mean signal of the most active regions, against what the background predicts.",
        ),
    },
    headline="experiments.report.findings:regions_found",
    sections="experiments.report.sections:of_regions",
)
