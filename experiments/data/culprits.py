"""Reads which sensors are to blame for each fault of a log, as in the Server Machine Dataset.

Each line of the file has the form `first-last:sensors`, such as `120-150:2,7`. Rows count from 0
and include both ends. Sensors count from 1.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from experiments.data.readers.tables.text import read_text
from experiments.data.scene import Sample
from rrpcp.base.arrays import Mask

Blame = list[tuple[range, Mask]]
LINE = re.compile(r"(\d+)-(\d+):(\d+(?:,\d+)*),?")


def beside(table: Path) -> Path | None:
    """Return the file `X_culprits.txt` beside the table `X.csv` or `X_test.csv`, if it exists."""
    stem = re.sub(r"(_test)?\.\w+(\.(gz|bz2|xz))?$", "", table.name)
    path = table.with_name(f"{stem}_culprits.txt")
    return path if path.is_file() else None


def read_culprits(path: Path, sensors: int) -> Blame:
    """Return the rows of each fault, with a mask of the sensors to blame among `sensors` in all.

    Raises:
        ValueError: The file is empty, or a line is malformed or out of range.
    """
    blame = []
    for number, line in enumerate(read_text(path).splitlines(), 1):
        if not line.strip():
            continue
        if not (match := LINE.fullmatch(re.sub(r"\s*([-:,])\s*", r"\1", line.strip()))):
            raise ValueError(f"line {number} must be first-last:sensors, such as 120-150:2,7")
        rows, guilty = range(int(match[1]), int(match[2]) + 1), list(map(int, match[3].split(",")))
        if not rows or min(guilty) < 1 or max(guilty) > sensors:
            raise ValueError(f"line {number} needs rows in order, and sensors from 1 to {sensors}")
        blame.append((rows, np.isin(np.arange(1, sensors + 1), guilty)))
    if not blame:
        raise ValueError("it is empty; each line must be first-last:sensors, such as 120-150:2,7")
    return blame


def with_culprits(samples: Iterable[Sample], blame: Blame) -> Iterator[Sample]:
    """Yield `samples`, and add the sensors to blame to those that are labelled as anomalies."""
    for sample in samples:
        guilty = [sensors for rows, sensors in blame if sample.number - 1 in rows]
        if guilty and sample.truth.anomaly:
            sample = replace(sample, truth=replace(sample.truth, culprits=np.any(guilty, axis=0)))
        yield sample
