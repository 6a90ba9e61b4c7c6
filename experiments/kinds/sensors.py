"""The rows of a log: a set of sensors, whose order and units mean nothing."""

from experiments.kinds.base import Drawing, Kind

KIND = Kind(
    name="sensors",
    frame="row",
    axes=(1,),
    channels=False,
    method={"adjacent": False},
    pools_rows=True,
    recorders={
        "events.csv": "experiments.store.recorders.events:Events",
        "traces.npz": "experiments.store.recorders.traces:Traces",
        "preview.npz": "experiments.store.recorders.pictures:FewPreviews",
    },
    figures={
        "alarms": Drawing(
            "experiments.report.figures.sensors:alarm_map",
            "Alarms by sensor",
            "When each sensor was in the mask.",
        ),
        "traces": Drawing(
            "experiments.report.figures.sensors:measured_and_expected",
            "Measured against expected",
            "The sensors with the most alarms, each shaded where it raised them.",
        ),
    },
    headline="experiments.report.findings:events_found",
    sections="experiments.report.sections:of_events",
)
