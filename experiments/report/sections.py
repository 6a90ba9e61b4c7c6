"""The sections that open the report of a run, for each kind of data to choose from.

Each `of_` function removes the figures that it shows from the dictionary `figures`.
"""

import base64
import io
from typing import Any

import pandas as pd
from PIL import Image

from experiments.kinds.base import Section
from experiments.report import findings
from experiments.store import files
from experiments.store.reader import StoredRun
from experiments.store.video import VideoWriter, panels

ANIMATION_RATE = 10  # frames per second


def of_objects(run: StoredRun, figures: dict[str, Section]) -> list[Section]:
    """Return a video, the activity over time if there are no labels, the objects and figures."""
    is_unlabelled = "misses" not in run.metrics and "support_errors" in figures
    activity = [figures.pop("support_errors")] if is_unlabelled else []
    return [_animation(run), *activity, _objects(run), *_own_figures(run, figures)]


def of_events(run: StoredRun, figures: dict[str, Section]) -> list[Section]:
    """Return the table of events, and the figures of the sensors."""
    figures.pop("frames", None)  # A picture of values in mixed units shows nothing.
    if run.events is None:  # A killed run may have lost the file.
        return []
    events = findings.event_table(run)
    about = "Each event names its most affected sensor first, and any values are that sensor's."
    about += _cut_short(events, len(run.events))
    return [Section("Events", about, table=events), *_own_figures(run, figures)]


def of_regions(run: StoredRun, figures: dict[str, Section]) -> list[Section]:
    """Return the figures of a scan and the table of its regions, if any region changed."""
    if (regions := findings.region_table(run)) is None:
        return of_objects(run, figures)
    about = "Neighbouring voxels that were ever in the mask. This is no statistical test."
    return [*_own_figures(run, figures), Section("Regions", about, table=regions)]


def _own_figures(run: StoredRun, figures: dict[str, Section]) -> list[Section]:
    return [figures.pop(name) for name in run.shown_as.figures if name in figures]


def _animation(run: StoredRun) -> Section:
    content = io.BytesIO()
    if run.glimpses and run.glimpses[0].mask.ndim == 2:
        with VideoWriter(content, ANIMATION_RATE) as video:
            for glimpse in run.glimpses:
                video.write(panels(glimpse))
    about = f"{len(run.glimpses)} evenly spaced frames, with a numbered box on each object."
    return Section("Video", about, mp4=encoded(content.getvalue()))


def _objects(run: StoredRun) -> Section:
    table, pictures = findings.object_table(run), run.arrays(files.THUMBNAILS)
    if table is None:
        return Section("Objects")
    about = "Frames, and pixels as (row, column). One that is hidden for a while gets a new number."
    about += _cut_short(table, len(findings.lasting(run)))
    thumbnails = [_png(pictures.get(str(number))) for number in table["object"]] if pictures else []
    return Section("Objects", about, table=table, thumbnails=thumbnails)


def _cut_short(table: pd.DataFrame | None, total: int) -> str:
    """Return a sentence that says so if the table shows fewer than `total` rows."""
    shown = 0 if table is None else len(table)
    return f" These are the {shown} longest of {total}." if shown < total else ""


def _png(picture: Any) -> str:
    content = io.BytesIO()
    if picture is not None:
        Image.fromarray(picture[..., 0] if picture.shape[-1] == 1 else picture).save(content, "png")
    return encoded(content.getvalue())


def encoded(content: bytes) -> str:
    """Return `content` as Base64 text."""
    return base64.b64encode(content).decode()
