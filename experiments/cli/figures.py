"""The `rrpcp-figures` command, which redraws, restyles and merges stored results."""

import argparse
from pathlib import Path

from experiments.errors import one_line_errors, warn
from experiments.report.draw import redraw
from experiments.report.look import OTHER_LABELS, Look
from experiments.store import files
from experiments.store.merge import merge
from experiments.store.reader import StoredRun, StoredSweep

MM_PER_INCH = 25.4
WIDTHS = 40, 1000  # The least and the greatest width of a figure, in millimetres.


def main() -> None:
    """Redraw each folder that the command line names, or the sweep that merges them."""
    arguments = _parser().parse_args()
    with one_line_errors():
        look = _look(arguments)
        folders = [folder.expanduser() for folder in arguments.folders]
        if arguments.merge:
            merged = arguments.merge.expanduser()
            merge(folders, merged)
            print(f"Merged {len(StoredSweep(merged).results)} jobs into {merged}")
            folders = [merged]
        for folder in folders:
            redraw(folder, look, arguments.score)
            print(f"Redrew {folder / files.FIGURES} and {folder / files.REPORT}")
        if look.labels:
            _warn_of_unused_labels(look, folders)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description="Redraw the figures, tables and report of stored results."
    )
    add = parser.add_argument
    add("folders", nargs="+", type=Path, metavar="DIR", help="a run or a sweep")
    add("--merge", type=Path, metavar="NEW", help="make one sweep of the folders, in a new folder")
    add("--score", metavar="METRIC", help="the metric that ranks a sweep's jobs")
    add("--style", metavar="FILE", help="a Matplotlib style file, or a built-in style's name")
    add("--width", type=float, metavar="MM", help="the width of every figure, in millimetres")
    about = "show TEXT for a method, a scene, a swept key or a metric; may be repeated"
    add("--label", action="append", default=[], metavar="NAME=TEXT", help=about)
    return parser


def _look(arguments: argparse.Namespace) -> Look:
    """Return the style, width and labels that the command line asks for."""
    labels, style, width = {}, {}, arguments.width
    for label in arguments.label:
        name, _, text = label.partition("=")
        if not name or not text:
            raise ValueError(f'--label takes NAME=TEXT, such as mine="Ours"; got {label!r}')
        labels[name] = text
    if width is not None and not WIDTHS[0] <= width <= WIDTHS[1]:
        raise ValueError(
            f"--width is in millimetres, from {WIDTHS[0]} to {WIDTHS[1]}; got {width:g}"
        )
    if arguments.style is not None:
        from experiments.report.styles import read_style  # Matplotlib is slow to import.

        style = read_style(arguments.style)
    return Look(style, width and width / MM_PER_INCH, labels)


def _warn_of_unused_labels(look: Look, folders: list[Path]) -> None:
    names = {"rank", *OTHER_LABELS}
    for folder in folders:
        if (folder / files.PLAN).exists():
            sweep = StoredSweep(folder)
            values = {str(value) for key in sweep.keys for value in sweep.values[key]}
            names |= {*sweep.scores, *sweep.keys, *values, str(sweep.plan["fixed"].get("method"))}
        else:
            run = StoredRun(folder)
            names |= {*run.scores, run.method, *run.summary.get("sensors", ())}
    names |= {part.partition("=")[0] for name in names for part in name.split(", ")}
    for name in look.labels:
        if name not in names:
            warn(f"--label {name} names no method, scene, swept key or metric of these results")
