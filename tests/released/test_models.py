"""Programs and pickles of release f856942 must always work. Never regenerate its files.

Each model was pickled after seven frames. `expected.npz` has the frames that followed, their true
masks, and the S that the release then gave.
"""

import gzip
import importlib
import os
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest
from scenes import ROOT, f_measure, masks_of, moving_block

import baselines
import rrpcp

RELEASE = ROOT / "tests/released/f856942"
MODELS = sorted(path.name.removesuffix(".pkl.gz") for path in RELEASE.glob("models/*-*.pkl.gz"))
PICTURES = ["grey-bayes", "colour-bayes"]  # their method has changed


def unpickled(name):
    return pickle.loads(gzip.decompress((RELEASE / f"models/{name}.pkl.gz").read_bytes()))


@pytest.mark.parametrize("name", PICTURES)
def test_a_pickled_model_of_pictures_carries_on_with_its_background_and_tracks(name):
    expected, kind = np.load(RELEASE / "models/expected.npz"), name.partition("-")[0]
    for model in (unpickled(name), pickle.loads(pickle.dumps(unpickled(name)))):
        results = list(model.separate(expected[kind]))
        assert f_measure(results[0].predicted, expected[f"{kind}_truth"][0]) > 0.9
        assert f_measure(np.array([r.mask for r in results]), expected[f"{kind}_truth"]) > 0.89
        error = np.array([result.sparse for result in results]) - expected[name]
        assert np.linalg.norm(error) < 0.05 * np.linalg.norm(expected[name])


@pytest.mark.parametrize("name", [name for name in MODELS if name not in PICTURES])
def test_a_pickled_model_carries_on_as_the_release_would(name):
    expected = np.load(RELEASE / "models/expected.npz")
    frames = expected[name.partition("-")[0]]
    for model in (unpickled(name), pickle.loads(pickle.dumps(unpickled(name)))):
        sparse = [result.sparse for result in model.separate(frames)]
        np.testing.assert_allclose(sparse, expected[name], atol=1e-2)


@pytest.mark.parametrize("name", MODELS)
def test_a_pickled_model_gives_its_expected_background(name):
    frame = np.load(RELEASE / "models/expected.npz")[name.partition("-")[0]][0]
    assert np.median(np.abs(unpickled(name).step(frame).expected - frame)) < 0.2 * frame.std()


def test_pickled_settings_and_results_load():
    found = unpickled("others")
    assert found["solver"] == rrpcp.CvxpySolver(backend="SCS")
    assert found["object"] == rrpcp.MovingObject([8], [1], [9], 80)
    assert found["result"].mask.sum() == 64 and found["result"].tracks[0].start == (8, 2)
    assert isinstance(found["mog2"], baselines.MOG2)
    video, truth = moving_block(shape=(20, 24), size=8)
    assert f_measure(masks_of(found["unfitted"].fit(video[:30]), video[30:]), truth[30:]) > 0.95
    for name in ("pcp", "altproj"):
        assert masks_of(found[name], video[20:34])[-1][truth[33]].mean() > 0.9


@pytest.mark.parametrize("line", (RELEASE / "names.txt").read_text().splitlines())
def test_old_import_paths_resolve(line):
    """Each line is a module of the release, then names in it."""
    module, *names = line.split()
    assert set(names) <= set(dir(importlib.import_module(module)))


def test_an_old_path_gives_the_very_class_and_a_wrong_one_still_fails():
    code = "import rrpcp; assert rrpcp.solvers.fast.FastSolver is rrpcp.FastSolver; rrpcp.nothing"
    error = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert error.endswith("module 'rrpcp' has no attribute 'nothing'\n")


def test_each_releases_own_script_passes(data, tmp_path):
    scripts = sorted(data.glob("released/*/program.py"))
    if not scripts:
        pytest.skip("RRPCP_DATA has no released/ folder")
    for script in scripts:
        copy = shutil.copytree(
            script.parent, tmp_path / script.parent.name, copy_function=shutil.copyfile
        )
        for folder, _, _ in os.walk(copy):
            os.chmod(folder, 0o755)  # noqa: PTH101  (the original may be read-only)
        run = subprocess.run(
            [sys.executable, script.name], cwd=copy, capture_output=True, text=True
        )
        assert "still works" in run.stdout, run.stderr
