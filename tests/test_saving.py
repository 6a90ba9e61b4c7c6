"""`model.save` and `rrpcp.load`."""

import json
import os
import pickle
import subprocess
import sys
from collections import deque
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scenes import generated, moving_block

import baselines
import rrpcp
from rrpcp import BayesianSuppPred, CvxpySolver, MovingObject, SuppPredModCS
from rrpcp.base import pickling
from rrpcp.bayes.models.video.network import SHIPPED

OPENCV = ("MOG2", "KNN", "GSOC")
METHODS = [
    SuppPredModCS,
    BayesianSuppPred,
    *(getattr(baselines, name) for name in baselines.__all__ if name not in OPENCV),
]
VIDEO = moving_block(train=20, frames=26, shape=(20, 24), size=6)[0]
COLOUR = moving_block(train=20, frames=26, shape=(48, 64, 3))[0]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "model"


def reloaded(model, path):
    model.save(path)
    return rrpcp.load(path)


def assert_carries_on(model, frames, path, at=3):
    """The model that was saved goes on as the unbroken run."""
    list(model.separate(frames[:at]))
    twin = reloaded(model, path)
    for ours, theirs in zip(twin.separate(frames[at:]), model.separate(frames[at:]), strict=True):
        for name in ("low_rank", "sparse", "mask", "score", "predicted", "expected"):
            np.testing.assert_array_equal(getattr(ours, name), getattr(theirs, name), strict=True)
        assert (ours.tracks, ours.rank) == (theirs.tracks, theirs.rank)


def rewritten(path, change):
    entries = dict(np.load(path))
    content = json.loads(entries["rrpcp_model"].tobytes())
    change(content, entries)
    entries["rrpcp_model"] = np.frombuffer(json.dumps(content).encode(), np.uint8)
    with path.open("wb") as file:
        np.savez(file, **entries)


@pytest.mark.parametrize("method", METHODS)
def test_a_run_split_by_a_save_is_the_unbroken_run(method, path):
    unfitted = reloaded(method(cleanup=True), path)
    assert repr(unfitted) == repr(method(cleanup=True))
    assert_carries_on(unfitted.fit(VIDEO[:20]), VIDEO[20:], path)


@pytest.mark.parametrize("settings", [{}, {"downscale": 2}])
def test_a_shaking_picture_carries_on(settings, path):
    shifts = np.random.default_rng(0).integers(-2, 3, (len(COLOUR), 2))
    video = np.array(
        [np.roll(frame, shift, (0, 1)) for frame, shift in zip(COLOUR, shifts, strict=True)]
    )
    model = BayesianSuppPred(channel_axis=-1, **settings).fit(video[:20])
    assert_carries_on(model, video[20:], path)


def test_custom_weights_travel_in_the_file(path):
    weights = path.with_name("mine.onnx")
    weights.write_bytes(SHIPPED.read_bytes())
    model = BayesianSuppPred(channel_axis=-1, weights=weights).fit(COLOUR[:20])
    weights.unlink()
    assert_carries_on(model, COLOUR[20:26], path)
    assert rrpcp.load(path).weights == weights


@pytest.mark.parametrize(
    "name, changes, kind",
    [("line", {"train": 300, "rank": 10}, "GridModel"), ("scan", {"train": 20}, "ScanModel")],
)
def test_grids_and_scans_carry_on(name, changes, kind, path):
    scene = generated(name, frames=8, **changes)
    model = BayesianSuppPred().fit(scene.train)
    assert type(model.model_).__name__ == kind
    assert_carries_on(model, [sample.frame for sample in scene.samples], path)


@pytest.mark.parametrize(
    "columns",
    [
        ["flow", 7, ("a", 2.5)],
        pd.MultiIndex.from_tuples([("pump", 1), ("pump", 2), ("fan", 1)]),
        pd.date_range("2020", periods=3, tz="UTC"),
        pd.interval_range(0, 3),
    ],
)
def test_sensors_carry_on_and_are_matched_by_any_name(columns, path):
    rng = np.random.default_rng(0)
    log = pd.DataFrame(rng.normal(size=(60, 3)) + np.array([0, 50, 900]), columns=columns)
    log.iloc[55:, 0] += 30
    assert_carries_on(BayesianSuppPred().fit(log[:30]), log.iloc[30:, ::-1], path)
    assert rrpcp.load(path).step(log.iloc[-1, ::-1]).mask.tolist() == [True, False, False]


def test_the_papers_objects_and_solver_are_kept(path):
    model = SuppPredModCS(objects=[MovingObject([8, 1], [0, 2], [6, 6], 230)])
    assert_carries_on(model.fit(VIDEO[:20]), VIDEO[20:26], path)
    assert reloaded(SuppPredModCS(solver=CvxpySolver(backend="SCS")), path).solver.backend == "SCS"


def test_a_fitted_opencv_model_says_that_it_cannot_be_saved(path):
    with pytest.raises(ValueError, match="OpenCV cannot save"):
        baselines.MOG2().fit(VIDEO).save(path)
    assert not list(path.parent.iterdir())


def test_views_orders_cycles_and_types_are_kept(path):
    model, cube = baselines.PCP(), np.arange(24.0).reshape(2, 3, 4).transpose(1, 2, 0)
    plain = [b"\0a", deque([1], 3), {(1, 2): {3}}, range(2, 9), np.float32(0.1), -np.inf, 2**70]
    plain += [Path("a/b"), np.dtype(">u2"), slice(1, None), np.str_("x")]
    arrays = [cube, cube[::-1, 1], np.arange(9)[::-2], np.ones((0, 3), "f4"), np.array(True)]
    model.held = held = [plain, plain, model, *arrays]
    twin = reloaded(model, path)
    assert repr(twin.held[0]) == repr(plain)
    assert twin.held[1] is twin.held[0] and twin.held[2] is twin
    assert twin.held[3].strides == cube.strides
    held[3] += 1
    twin.held[3] += 1
    for ours, theirs in zip(twin.held[3:], arrays, strict=True):
        np.testing.assert_array_equal(ours, theirs, strict=True)


def test_no_damage_gives_another_model_or_another_error(path):
    model = baselines.ZScore().fit(VIDEO[:20, 0])
    model.save(path)
    whole, expected = path.read_bytes(), pickle.dumps(rrpcp.load(path))
    for at in range(0, len(whole), 23):
        for content in (whole[:at], whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :]):
            path.write_bytes(content)
            try:
                # Damage to the archive's dates, for example, is harmless.
                assert pickle.dumps(rrpcp.load(path)) == expected
            except ValueError as error:
                assert "is damaged" in str(error)


@pytest.mark.parametrize(
    "change, message",
    [
        (lambda content, entries: entries.popitem(), "is damaged"),
        (lambda content, entries: content.update(format=99), "format 99, newer than.*upgrade"),
        (lambda content, entries: content.update(model=3), "holds no model"),
        (lambda content, entries: content["model"].update({"class": "this.A"}), "not known here"),
    ],
)
def test_a_changed_file_is_refused_and_imports_nothing(change, message, path):
    baselines.ZScore().fit(VIDEO).save(path)
    rewritten(path, change)
    with pytest.raises(ValueError, match=message):
        rrpcp.load(path)
    assert "this" not in sys.modules


def test_other_files_and_other_frames_are_refused(path):
    model = baselines.ZScore().fit(VIDEO)
    with pytest.raises(ValueError, match="has shape 19x24.*20x24"):
        reloaded(model, path).step(VIDEO[0, 1:])
    path.write_bytes(pickle.dumps(model))
    np.savez(other := path.with_suffix(".npz"), frames=VIDEO)
    for file in (path, other):
        with pytest.raises(ValueError, match="is not a model"):
            rrpcp.load(file)


def test_a_failed_save_leaves_the_earlier_file_and_no_other(path, monkeypatch):
    baselines.PCP(weight=0.5).save(path)

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space.*model"):
        baselines.PCP().save(path)
    assert rrpcp.load(path).weight == 0.5 and list(path.parent.iterdir()) == [path]


def test_a_users_subclass_is_saved_once_it_is_marked_and_goes_through_upgrades(path):
    @dataclass(kw_only=True, eq=False)
    class Own(SuppPredModCS):
        extra: int = 0

    with pytest.raises(ValueError, match="Own in it cannot be saved.*@rrpcp.stored"):
        Own().save(path)
    rrpcp.stored(Own)(extra=3).save(path)
    pickling.upgrades(Own)(lambda state: state | {"extra": state["extra"] + 1})
    assert type(twin := rrpcp.load(path)) is Own and twin.extra == 4


@pytest.mark.parametrize("through", ["file", "pickle"])
def test_each_upgrade_runs_once_and_a_later_version_is_refused(through, path, monkeypatch):
    def kept(model):
        model.save(path)
        content = pickle.dumps(model)
        return lambda: rrpcp.load(path) if through == "file" else pickle.loads(content)

    load_first_version = kept(baselines.PCP(weight=1.0))
    with monkeypatch.context() as later_release:
        later_release.setitem(pickling._UPGRADES, baselines.PCP, [])
        pickling.upgrades(baselines.PCP)(lambda state: state | {"weight": state["weight"] + 1})
        pickling.upgrades(baselines.PCP)(lambda state: state | {"weight": state["weight"] * 3})
        load_third_version = kept(load_first_version())
        assert load_third_version().weight == 6
    with pytest.raises(ValueError, match="PCP is from a later release; upgrade rrpcp"):
        load_third_version()


def test_a_baseline_loads_in_a_program_that_imported_only_the_library(path):
    baselines.PCP().save(path)
    code = "import sys, rrpcp; print(type(rrpcp.load(sys.argv[1])).__name__)"
    assert subprocess.check_output([sys.executable, "-c", code, path], text=True) == "PCP\n"


USERS_MODULE = """
import rrpcp, baselines

@rrpcp.stored
class Model(baselines.ZScore):
    pass
"""


@pytest.fixture
def two_namesakes(tmp_path):
    """Runs code in a fresh process, beside a package with a `Model` in each of two modules."""
    (tmp_path / "lab").mkdir()
    for name, text in {"__init__": "", "first": USERS_MODULE, "second": USERS_MODULE}.items():
        (tmp_path / f"lab/{name}.py").write_text(text)

    def run(code):
        command = [sys.executable, "-c", f"import pickle, rrpcp\n{code}"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        return done.stdout + done.stderr

    return run


def test_a_users_classes_with_one_name_stay_apart(two_namesakes):
    two_namesakes(
        "from lab import first, second\n"
        "first.Model().save('first.npz')\n"
        "pickle.dump([first.Model(), second.Model()], open('both.pkl', 'wb'))"
    )
    printed = two_namesakes(
        "models = [*pickle.load(open('both.pkl', 'rb')), rrpcp.load('first.npz')]\n"
        "print(*(type(model).__module__ for model in models))"
    )
    assert printed == "lab.first lab.second lab.first\n"
    assert "not known here" in two_namesakes("import lab.second; rrpcp.load('first.npz')")


def test_a_users_class_of_format_2_loads_unless_its_name_is_ambiguous(two_namesakes, tmp_path):
    baselines.ZScore().save(tmp_path / "old.npz")
    rewritten(
        tmp_path / "old.npz", lambda content, _: content["model"].update({"class": "lab.Model"})
    )
    printed = two_namesakes(
        "import lab.second; print(type(rrpcp.load('old.npz')).__module__)\n"
        "import lab.first; rrpcp.load('old.npz')"
    )
    assert printed.startswith("lab.second\n") and "each have a class of that name" in printed
