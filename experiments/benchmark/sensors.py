"""A benchmark on a long stream of sensor readings: the time per row, and whether memory grows."""

import pickle
import sys
import time
from collections.abc import Iterator

import numpy as np

from baselines import PCA
from experiments.benchmark.timing import Row, race, stepper
from rrpcp import BayesianSuppPred
from rrpcp.base.arrays import Floats

SENSORS, CAUSES, TRAIN = 50, 5, 2000
# Rows are generated in blocks of BLOCK, and the methods alternate every TURN rows.
BLOCK, TURN = 10_000, 500
# The fraction of each block that has a fault, and the fault's size. The noise's deviation is 0.3.
FAULTY, FAULT = 0.05, 2.0
# A result is reported after each of these numbers of rows.
REPORTS = (10_000, 100_000, 1_000_000)


def against_pca(reports: tuple[int, ...] = REPORTS) -> Iterator[Row]:
    """Measure the CPU time per row of 50 sensors, and the size of `bayes` as the rows add up."""
    rng = np.random.default_rng(0)
    mixing = rng.standard_normal((CAUSES, SENSORS))

    def rows(count: int) -> Floats:
        return rng.standard_normal((count, CAUSES)) @ mixing + rng.normal(0, 0.3, (count, SENSORS))

    train = rows(TRAIN)
    bayes, pca = BayesianSuppPred(adjacent=False).fit(train), PCA().fit(train)
    size = min(BLOCK, *reports)
    for seen in range(size, max(reports) + 1, size):
        block = rows(size)
        block[: round(FAULTY * size), rng.integers(SENSORS)] += FAULT
        if seen not in reports:
            for row in block:
                bayes.step(row)
            continue
        contestants = {"bayes": stepper(bayes), "pca": stepper(pca)}
        ms = race(contestants, list(block), TURN, time.process_time)[0]
        yield {
            "rows": seen,
            "bayes ms": ms["bayes"],
            "pca ms": ms["pca"],
            "bayes / pca": ms["bayes"] / ms["pca"],
            "model kB": len(pickle.dumps(bayes)) / 1e3,
            "Python's blocks": sys.getallocatedblocks(),
        }
