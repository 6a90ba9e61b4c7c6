"""Describes a run's objects, events or regions, in a sentence and in a table."""

import numpy as np
import pandas as pd

from experiments.kinds.base import resolve
from experiments.store import files
from experiments.store.reader import StoredRun

MOST_OBJECTS, MOST_EVENTS, MOST_NAMES = 40, 100, 6
LEAST_FRAMES = 5  # A shorter track counts as an object only if no track is longer.
EVENT_COLUMNS = ("start", "end", "kind", "alarms", "sensors", "measured", "expected", "peak_score")
MOSTLY = 0.5  # If a larger fraction of the rows are alarms, the training is in doubt.


def headline(run: StoredRun) -> str | None:
    """Return the text that says what the run found, or None if it has no frames."""
    if run.metrics.empty:
        return None
    parts = [resolve(run.shown_as.headline)(run)]
    if dropped := run.summary.get("dropped_frames"):
        parts.append(f"{_count(dropped, 'frame')} dropped, to keep up with the source.")
    if reconnections := run.summary.get("reconnections"):
        parts.append(f"{_count(reconnections, 'reconnection')}.")
    return " ".join(parts)


def objects_found(run: StoredRun) -> str:
    """Return a sentence on how many objects were tracked, and how many frames have foreground."""
    busy = f"{run.busy_share:.0%} of the {_frames(run)} have foreground."
    return busy if run.tracks.empty else f"{_count(len(lasting(run)), 'object')}; {busy}"


def events_found(run: StoredRun) -> str:
    """Return a sentence on the number of events, and the share of the rows that are alarms."""
    if run.events is None:  # A killed run may have lost the file.
        return objects_found(run)
    events = _count(len(run.events), "event")
    found = f"{events} in {_frames(run)}, of which {run.busy_share:.1%} are alarms."
    if is_learning := run.summary.get("still_learning"):
        found += " The model was still learning the log's cycles at the end."
    elif when := run.summary.get("learned_at"):
        found += f" The model finished learning at {when}."
    if run.busy_share > MOSTLY:
        has_key = "train" in run.config.get("data", {})  # A user's own source may lack it.
        remedy = "raise data.train" if has_key else "train on more rows"
        if is_learning:
            remedy += ", or let it run on"
        elif "still_learning" in run.summary:
            remedy += " to cover them, or set method.accept_after for a lasting change"
        found += f" If those are normal, the training did not show it: {remedy}."
    return found


def regions_found(run: StoredRun) -> str:
    """Return a sentence on the number of regions that changed."""
    if not (regions := run.arrays(files.REGIONS)):  # A killed run has not written the file.
        return objects_found(run)
    return f"{_count(regions['count'], 'region')} of change in {_frames(run)}."


def lasting(run: StoredRun) -> pd.Series:
    """Return the length in frames of each track that counts as an object, longest first."""
    frames = run.track_lengths
    return frames[frames >= min(LEAST_FRAMES, frames.max())]


def main_tracks(run: StoredRun) -> pd.DataFrame:
    """Return the rows of the longest tracks, which the report shows."""
    if run.tracks.empty:
        return run.tracks
    return run.tracks[run.tracks["identity"].isin(lasting(run).index[:MOST_OBJECTS])]


def object_table(run: StoredRun) -> pd.DataFrame | None:
    """Return a row for each object that is shown, or None if there is none."""
    if (tracks := main_tracks(run)).empty:
        return None
    rows = []
    for identity, track in tracks.groupby("identity"):
        centres = track.filter(like="centre_").round().astype(int).to_numpy().tolist()
        sizes = track.filter(like="stop_").to_numpy() - track.filter(like="start_").to_numpy()
        rows.append(
            {
                "object": identity,
                "first seen": track["frame"].iloc[0],
                "last seen": track["frame"].iloc[-1],
                "largest size": "x".join(map(str, sizes[sizes.prod(axis=1).argmax()])),
                "path": " to ".join(f"({', '.join(map(str, centres[at]))})" for at in (0, -1)),
            }
        )
    return pd.DataFrame(rows)


def event_table(run: StoredRun) -> pd.DataFrame | None:
    """Return the events with the most alarms, in order of time, or None if there is none."""
    if run.events is None or run.events.empty:
        return None
    events = run.events.nlargest(MOST_EVENTS, "alarms").sort_index()
    events["sensors"] = events["sensors"].map(_shortened)
    for name in {"measured", "expected"} & set(events):  # Three digits could hide the difference.
        events[name] = events[name].map("{:.6g}".format, na_action="ignore")
    shown = events.filter(EVENT_COLUMNS)  # The runs of earlier releases lack some of them.
    return shown.dropna(axis="columns", how="all")


def region_table(run: StoredRun) -> pd.DataFrame | None:
    """Return a row for each of a scan's regions, or None if there is none."""
    regions = run.arrays(files.REGIONS)
    if not regions or not len(regions["centres"]):
        return None
    rows = []
    for number, centre in enumerate(regions["centres"], 1):
        active = regions["active"][number - 1]
        volumes = regions["numbers"][active > 0]
        world = (regions["affine"] @ np.r_[centre, 1])[:3]
        rows.append(
            {
                "region": number,
                "first volume": volumes[0],
                "last volume": volumes[-1],
                "most voxels": int(np.ceil(active.max())),
                "centre, voxel": ", ".join(f"{value:.0f}" for value in centre),
                "centre, world": ", ".join(f"{value:.1f}" for value in world),
            }
        )
    return pd.DataFrame(rows)


def _shortened(sensors: str) -> str:
    """Return a list of sensor names, shortened to the first few."""
    names = sensors.split("; ")
    more = len(names) - MOST_NAMES
    return "; ".join(names[:MOST_NAMES]) + f" and {more} more" * (more > 0)


def _frames(run: StoredRun) -> str:
    return f"{run.summary['frames']:,} {run.shown_as.frame}s"


def _count(number: int, noun: str) -> str:
    return f"{number or 'No'} {noun}{'s' * int(number != 1)}"
