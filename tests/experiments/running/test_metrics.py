import numpy as np
import pytest

from experiments.data.scene import Sample, Truth
from experiments.running.metrics import Totals, measure
from rrpcp import Separation, SuppPredModCS


def row(mask, truth, sparse=None, predicted=None):
    frame, sparse = np.full(len(mask), 5.0), np.zeros(len(mask)) if sparse is None else sparse
    result = Separation(frame - sparse, sparse, np.array(mask, bool), predicted)
    return measure(Sample(1, frame, truth), result, SuppPredModCS())


def test_errors_are_relative_to_the_true_part():
    truth = Truth(np.array([3.0, 4, 0]), np.array([1, 1, 0], bool))
    found = row([1, 0, 0], truth, np.array([3.0, 0, 0]), predicted=np.ones(3, bool))
    assert found["sparse_error"] == pytest.approx(4 / 5)
    assert found["low_rank_error"] == pytest.approx(4 / np.sqrt(4 + 1 + 25))
    assert [found[k] for k in ("extras", "misses", "predicted_extras", "predicted_misses")] == [
        0,
        1,
        1,
        0,
    ]


def test_counts_are_summed_over_scored_pixels_before_the_measures():
    totals = Totals()
    totals.add(
        row(
            [1, 1, 1, 0],
            Truth(mask=np.array([1, 0, 0, 0], bool), scored=np.array([1, 1, 0, 1], bool)),
        )
    )
    totals.add(row([1, 1, 0, 0], Truth(mask=np.ones(4, bool))))
    totals.add(row([1, 1, 1, 1], Truth()))
    expected = {"precision": 3 / 4, "recall": 3 / 5, "f_measure": 2 / 3, "specificity": 1 / 2}
    expected |= {
        "false_positive_rate": 1 / 2,
        "false_negative_rate": 2 / 5,
        "percent_wrong": 300 / 7,
    }
    assert {name: totals.summary()[name] for name in expected} == pytest.approx(expected)


def test_an_empty_truth_has_no_relative_error():
    assert row([0, 0], Truth(np.zeros(2), np.zeros(2, bool)))["sparse_error"] is None


def test_a_score_gives_precision_and_recall_at_each_threshold():
    score, truth = np.array([5.0, 3, 0.5, -3, -9]), Truth(mask=np.array([1, 0, 1, 1, 0], bool))
    result, totals = Separation(score, score, score > 0, score=score), Totals()
    totals.add(measure(Sample(1, score, truth), result, SuppPredModCS()))
    found = totals.summary()
    points = [(found[f"precision_above_{n}"], found[f"recall_above_{n}"]) for n in (4, 2, 0, -4)]
    assert points == [(1, 1 / 3), (1 / 2, 1 / 3), (2 / 3, 2 / 3), (3 / 4, 1)]
