"""What a file under `kinds/` says about its kind of data.

Every part of the harness reads these files, `--help` and redrawing included, so they must load at
once. They therefore name the code of the other packages as text, which `resolve` imports on use.
"""

import pkgutil
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

# A function or a class, or its name in the form "module:name".
Part = str | Callable[..., Any]

MASK_SCORES = "experiments.store.totals:MaskScores"
ALARMS = "experiments.store.alarms:Alarms"


class Drawing(NamedTuple):
    """A figure of one run.

    Attributes:
        draw: Takes a `StoredRun`, and returns a Matplotlib figure, or None if there is no data.
        title: The heading of the figure in the report.
        caption: The text under that heading.
    """

    draw: Part
    title: str
    caption: str


@dataclass
class Section:
    """A section of a report, with one picture, video, table or list of links.

    Attributes:
        title: The heading.
        caption: The text under the heading.
        png: A picture, in base64.
        mp4: A video, in base64.
        table: A DataFrame.
        thumbnails: A PNG picture in base64 for each row of the table.
        links: The target of each link, by its text.
    """

    title: str
    caption: str = ""
    png: str = ""
    mp4: str = ""
    table: Any = None
    thumbnails: list[str] = field(default_factory=list)
    links: dict[str, str] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class Kind:
    """How the harness runs, scores, stores and reports one kind of data.

    Attributes:
        name: What `kind=` calls it, which is also its key in `rrpcp.bayes.models.MODELS`.
        frame: The word for one frame, such as "row".
        axes: The numbers of axes of a frame that its recorders and figures can take.
        channels: Whether they can also take a frame with a channel axis.
        method: Values for those settings of a method that it has and that are None.
        metrics: Classes that score a whole run. `add(row)` takes each frame's row of metrics, and
            `summary()` returns entries for `summary.json`. A later class overrides an earlier one.
        pools_rows: Whether a sweep is ranked on the pooled labelled rows of its jobs.
        recorders: The `Recorder` of each file that it writes besides those of every run.
        figures: The figures that it draws besides those of every run, by file name.
        headline: Takes a `StoredRun`, and returns a sentence on what the run found.
        sections: Takes a `StoredRun` and a dictionary with the `Section` of each figure, and
            returns the sections that open the report. Figures that it leaves in the dictionary
            follow the summary.
    """

    name: str
    frame: str = "frame"
    axes: tuple[int, ...] = (1, 2, 3)
    channels: bool = True
    method: Mapping[str, Any] = field(default_factory=dict)
    metrics: tuple[Part, ...] = (MASK_SCORES, ALARMS)
    pools_rows: bool = False
    recorders: Mapping[str, Part] = field(default_factory=dict)
    figures: Mapping[str, Drawing] = field(default_factory=dict)
    headline: Part = "experiments.report.findings:objects_found"
    sections: Part = "experiments.report.sections:of_objects"

    @property
    def has_events(self) -> bool:
        """Whether the frames are the rows of a log, whose alarms are grouped into events."""
        return "events.csv" in self.recorders


def resolve(part: Part) -> Any:
    """Return the function or class that `part` is or names."""
    return pkgutil.resolve_name(part) if isinstance(part, str) else part
