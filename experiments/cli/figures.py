"""The `rrpcp-figures` command, which redraws figures and reports from stored results."""

import argparse
from pathlib import Path

from experiments.errors import one_line_errors
from experiments.report.draw import redraw
from experiments.store import files


def main() -> None:
    """Redraw each folder that the command line names."""
    parser = argparse.ArgumentParser(description="Redraw the figures and report of stored results.")
    parser.add_argument("folders", nargs="+", type=Path, metavar="DIR", help="a run or a sweep")
    with one_line_errors():
        for folder in parser.parse_args().folders:
            redraw(folder.expanduser())
            print(f"Redrew {folder / files.FIGURES} and {folder / files.REPORT}")
