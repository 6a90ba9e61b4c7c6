"""A user's metric, and the true background that it may need."""

import sys
from pathlib import Path

import nibabel
import numpy as np
import pandas as pd
import pytest
from scenes import generated, stored, summary

from experiments.data.file import File
from experiments.data.scene import Truth
from experiments.data.trained import Trained
from experiments.running.own_metrics import build_metrics, measure_own
from experiments.store.recovery import recover
from rrpcp import Separation
from rrpcp.base.layout import Layout

METRICS = """
import shutil
import numpy as np
from rrpcp import OnlineSeparator

def psnr(result, truth, peak=255):
    return 10 * np.log10(peak**2 / np.mean((result.expected - truth.low_rank) ** 2))

def vandal(result, truth):
    result.mask[:], result.expected[:], truth.low_rank[:] = True, 0, 0

def given(result, truth, value):
    return value

def no_truth(result):
    return 1

class Counter:
    def __init__(self, copy_at=None):
        self.count, self.copy_at = 0, copy_at

    def __call__(self, result, truth):
        self.count += 1
        if self.count == self.copy_at:
            shutil.copytree("out", "killed")
        return None if self.count == 1 else self.count

class Silent(OnlineSeparator):
    def _fit(self, train):
        pass

    def _step(self, frame):
        return self._split(frame, 0 * frame, frame > np.inf)

class Ten(Silent):
    def _step(self, frame):
        result = super()._step(frame)
        return type(result)(**vars(result) | {"expected": np.full_like(result.sparse, 10)})
"""
RESULT = Separation(np.zeros(2), np.zeros(2), np.zeros(2, bool))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The user's code and configs, and a scene file whose true background is 8 everywhere."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    Path("own.py").write_text(METRICS)
    Path("conf/method").mkdir(parents=True)
    for name in ("Ten", "Silent"):
        Path(f"conf/method/{name.lower()}.yaml").write_text(f"_target_: own.{name}")
    frames = np.random.default_rng(0).normal(8, 1, (4, 6, 6))
    np.savez("scene.npz", frames=frames, train=frames, low_rank=np.full(frames.shape, 8))
    yield
    sys.modules.pop("own", None)


RUN = ("--config-dir", "conf", "method=ten", "figures=false", "out=out")


def test_metrics_become_columns_and_means_and_cannot_change_what_others_see(rrpcp):
    metrics = "{vandal:{_target_:own.vandal},count:{_target_:own.Counter},"
    metrics += "psnr:{_target_:own.psnr,peak:20,label:PSNR,better:higher,log:false}}"
    options = ("save=[mask,expected]", "data.scale=0.5", "training_masks=true", "score=psnr")
    assert rrpcp("scene.npz", *RUN, f"+metrics={metrics}", *options) is None
    table, means = pd.read_csv("out/metrics.csv"), summary("out")
    assert table["count"].fillna(0).tolist() == [0, 0, 0, 0, 0, 2, 3, 4]
    assert table["vandal"].isna().all()
    assert "vandal" not in means
    assert (means["psnr"], means["count"], means["expected_error"]) == pytest.approx((20, 3, 0.25))
    assert means["training_seconds"] > 0
    assert not stored("out").any()
    assert (stored("out", "expected") == np.full((8, 3, 3), 10)).all()


def test_a_killed_run_keeps_the_means_and_the_fingerprint(rrpcp):
    np.save("long.npy", np.zeros((400, 3)))
    metric = "+metrics.count={_target_:own.Counter,copy_at:390}"
    assert rrpcp("long.npy", "data.train=2", *RUN, metric) is None
    recover(Path("killed"))
    killed = summary("killed")
    assert killed["count"] == (2 + killed["frames"]) / 2
    for key in ("fingerprint", "training_seconds"):
        assert killed[key] == summary("out")[key]


@pytest.mark.parametrize(
    "name, entry, message",
    [
        ("a", {"_target_": "own.psnr", "peek": 1}, "metrics.a: .*'peek'"),
        ("a", {"_target_": "own.Counter", "peek": 1}, "metrics.a: .*'peek'"),
        ("a", {"_target_": "own.given"}, "missing a required argument: 'value'"),
        ("a", {"_target_": "own.no_truth"}, r"called as metric\(result, truth\)"),
        ("a", {"_target_": "own.Silent"}, r"called as metric\(result, truth\)"),
        ("a", {"_target_": "own.absent"}, "metrics.a: cannot build own.absent"),
        ("a", {"_target_": "own.psnr", "better": "up"}, "metrics.a.better"),
        ("a", {"_target_": "own.psnr", "log": "yes"}, "metrics.a.log"),
        ("a", {"_target_": "own.psnr", "label": 3}, "metrics.a.label"),
        ("a", "own.psnr", "metrics.a needs a _target_"),
        ("a b", {"_target_": "own.psnr"}, "must be a letter"),
        *(
            (name, {"_target_": "own.psnr"}, f"metrics.{name}: rrpcp keeps that name")
            for name in ("recall", "rank", "status", "seed", "rank_low", "hits_above_1")
        ),
        ("a", {"_target_": "own.psnr"}, "score must be .*a.*got 'pnsr'"),
    ],
)
def test_a_faulty_metric_or_score_is_refused_before_any_frame(name, entry, message):
    with pytest.raises(ValueError, match=message):
        build_metrics({"metrics": {name: entry}, "score": "pnsr", "seed": 0})


def value_of(value):
    return measure_own({"a": lambda result, truth: value}, 7, RESULT, Truth())["a"]


def test_any_real_number_counts_and_nan_is_no_value():
    values = (np.float32(0.5), np.array(2), np.True_, None, np.nan, np.ma.masked)
    assert list(map(value_of, values)) == [0.5, 2, 1, None, None, None]


@pytest.mark.parametrize(
    "value, message",
    [(-np.inf, "returned -inf"), ("3", "got str"), (1j, "got complex"), (np.ones(2), r"\(2,\)")],
)
def test_infinity_or_no_number_names_the_metric_and_the_frame(value, message):
    with pytest.raises(ValueError, match=f"metrics.a failed on frame 7: .*{message}"):
        value_of(value)


def test_a_metric_that_raises_fails_the_run_and_is_told_what_is_unknown(rrpcp):
    np.save("plain.npy", np.zeros((4, 3)))
    error = rrpcp("plain.npy", *RUN, "+metrics.psnr._target_=own.psnr")
    assert "metrics.psnr failed on frame 3: TypeError" in error
    assert "(own.py, line 7)" in error
    assert "truth.low_rank" in error
    assert summary("out")["status"] == "failed"


def test_expected_is_saved_as_nifti_or_refused_if_the_method_has_none(rrpcp):
    nibabel.save(nibabel.Nifti1Image(np.ones((4, 4, 4, 4), "f4"), np.eye(4)), "scan.nii")
    error = rrpcp("scan.nii", *RUN, "method=silent", "save=[expected]")
    assert "leave expected out of save" in error
    assert rrpcp("scan.nii", *RUN, "save=[expected]") is None
    assert (nibabel.load("out/expected.nii.gz").get_fdata() == np.full((4, 4, 4, 2), 10)).all()


@pytest.mark.parametrize(
    "name, settings, deviation",
    [
        ("paper", {"noise": 3.0, "rank": 5, "train": 10}, 3.0),
        ("scattered", {"noise": 0.5, "train": 10}, 0.5),
        ("photo", {"noise": 4.0, "shape": [24, 32], "train": 2}, 4.0),
        ("photo", {"noise": 4.0, "shape": [24, 32], "train": 2, "grey": True}, 4.0),
        ("scan", {"noise": 0.01, "shape": [12, 12, 8], "train": 2}, 10.0),
        ("plant", {"fault": 0.0, "frames": 500}, np.sqrt(41.94 / 8)),  # It is the sensors' RMS.
    ],
)
def test_a_generated_frame_is_its_true_background_plus_noise_off_the_mask(
    name, settings, deviation
):
    noise = []
    for sample in generated(name, **{"frames": 8} | settings).samples:
        residual, mask = sample.frame - sample.truth.low_rank, sample.truth.mask
        noise += list((residual if mask is None else residual[~mask]).ravel())
    assert np.sqrt(np.mean(np.square(noise))) == pytest.approx(deviation, rel=0.06)


def test_the_true_background_follows_a_saved_models_channel_axis():
    frames = np.random.default_rng(0).random((2, 5, 6, 3))
    np.savez("colour.npz", frames=frames, train=frames, low_rank=frames)
    scene = Trained(Layout((3, 5, 6), 0), None).carry_on(File(path=Path("colour.npz")).load(0))
    assert (next(scene.samples).truth.low_rank == np.moveaxis(frames[0], -1, 0)).all()


def test_a_low_rank_array_of_another_shape_is_no_truth():
    np.savez("factors.npz", frames=np.ones((4, 6)), low_rank=np.ones((2, 6)))
    scene = File(path=Path("factors.npz")).load(0)
    assert next(scene.samples).truth.low_rank is None
    assert "low_rank has another shape" in scene.name
