"""The command behind `make bench`."""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

import pandas as pd

from experiments.benchmark import large, pcp, scaling, sensors, solvers, video
from experiments.benchmark.timing import Row
from experiments.errors import one_line_errors
from experiments.report.tables import as_text
from experiments.running.threads import limit_threads
from experiments.store.provenance import processor

TAKE_CLIPS = ("video", "enlarged")
# The docstring of each function is printed as the heading of its table.
PARTS: dict[str, Callable[..., Iterator[Row]]] = {
    "step": solvers.whole_step,
    "solver": solvers.solver_alone,
    "pcp": pcp.against_pyrpca,
    "video": video.against_mog2,
    "sensors": sensors.against_pca,
    "large": large.whole_command,
    "enlarged": large.enlarged_clips,
    "least": large.least_size,
    "size": scaling.against_size,
    "rank": scaling.against_rank,
    "threads": scaling.against_threads,
}


def main() -> None:
    """Run the parts that the command line names, and print a table for each."""
    parser = argparse.ArgumentParser(description="Measure speed and memory, on one thread.")
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"of {', '.join(PARTS)}; default all"
    )
    parser.add_argument(
        "--clip", type=Path, action="append", help="a further input for `video` and `enlarged`"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part {unknown.pop()}; choose from {', '.join(PARTS)}")
    print(processor())
    with one_line_errors(), limit_threads(1):
        for name in arguments.parts or PARTS:
            print(f"\n{name}: {PARTS[name].__doc__}", flush=True)
            rows = PARTS[name](arguments.clip or ()) if name in TAKE_CLIPS else PARTS[name]()
            print(as_text(pd.DataFrame(rows)), flush=True)


if __name__ == "__main__":
    main()
