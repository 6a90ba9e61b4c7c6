"""`training_masks=true`."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scenes import f_measure, moving_block, stored, summary


@pytest.mark.parametrize("method", ["bayes", "knn"])
def test_training_frames_get_marked_masks_and_change_nothing_after_them(rrpcp, method):
    video, truth = moving_block(train=0, frames=32, shape=(24, 48), size=5)
    np.savez("scene.npz", frames=video, mask=truth)
    run = ("scene.npz", f"method={method}", "data.train=24", "figures=false")
    assert rrpcp(*run, "out=plain") is None
    assert rrpcp(*run, "training_masks=true", "out=all") is None
    assert f_measure(stored("all")[:24], truth[:24]) > 0.9 * summary("plain")["f_measure"]
    np.testing.assert_array_equal(stored("all")[24:], stored("plain"))
    metrics = pd.read_csv("all/metrics.csv")
    assert metrics["frame"].tolist() == list(range(1, 33))
    assert metrics["causal"].tolist() == stored("all", "causal").tolist() == [0] * 24 + [1] * 8
    assert metrics["misses"][:24].isna().all()
    ours, plain = summary("all"), summary("plain")
    differing = {key for key in ours if ours[key] != plain.get(key)}
    assert differing == {"seconds", "training_seconds", "input", "frames_not_causal"}
    assert "not causal" in ours["input"] and ours["frames_not_causal"] == 24


def test_a_spike_in_a_training_table_is_found_and_numbered_before_the_input(rrpcp):
    values = np.random.default_rng(0).normal(size=(80, 3))
    values[40, 1] += 20
    log = pd.DataFrame(values, pd.date_range("2024", periods=80, name="time"), [*"abc"])
    log[:60].to_csv("old.csv")
    log[60:].to_csv("new.csv")
    run = ("new.csv", "data.train_path=old.csv", "method=zscore", "figures=false")
    assert rrpcp(*run, "training_masks=true", "out=o") is None
    metrics = pd.read_csv(Path("o/metrics.csv")).set_index("frame")
    assert metrics["support"].idxmax() == 40 - 59
    assert metrics["time"][1] == "2024-03-01"
