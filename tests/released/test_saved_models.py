"""Saved models of format 2 must always open and carry on. Never regenerate their files.

Each is gzipped, and was saved six frames after its training. `expected.npz` has the four frames
that followed, and the masks that the model then gave.
"""

import dataclasses
import gzip

import numpy as np
import pytest
from scenes import ROOT, f_measure, masks_of

import rrpcp
from rrpcp.base.encoding import encode
from rrpcp.base.pickling import stored_class

FOLDER = ROOT / "tests/released/format2"
MODELS = sorted(path.name.removesuffix(".npz.gz") for path in FOLDER.glob("*.npz.gz"))
# The first is read only by `fit`, and the others only by a model that has a scout.
UNUSED_BY_OLD_MODELS = {"_trained_on", "_lost", "_until_scouting"}


@pytest.fixture
def released(tmp_path):
    """Gives the model of a name, and the frames that followed it."""

    def load(name):
        path = tmp_path / "model.npz"
        path.write_bytes(gzip.decompress((FOLDER / f"{name}.npz.gz").read_bytes()))
        return rrpcp.load(path), np.load(FOLDER / "expected.npz")[name.partition("-")[0]]

    return load


def attributes(model):
    """The names of the attributes of each class that `model` holds."""
    found, nodes = {}, [encode(model)[0]]
    while nodes:
        node = nodes.pop()
        if isinstance(node, dict) and node.get("type") == "object":
            found.setdefault(node["class"], set()).update(node["state"])
        if isinstance(node, dict | list):
            nodes += node.values() if isinstance(node, dict) else node
    return found


@pytest.mark.parametrize("name", MODELS)
def test_a_saved_model_carries_on_as_it_would_have(name, released):
    masks = masks_of(*released(name))
    assert f_measure(masks, np.load(FOLDER / "expected.npz")[name]) > 0.95


@pytest.mark.parametrize("name", MODELS)
def test_a_saved_model_gives_its_expected_background(name, released):
    model, frames = released(name)
    for frame, result in zip(frames, list(model.separate(frames)), strict=True):
        assert np.isfinite(result.expected).all()
        assert np.nanmedian(np.abs(result.expected - frame)) < 0.5 * np.nanstd(frames)


@pytest.mark.parametrize("name", MODELS)
def test_an_upgraded_model_has_every_attribute_of_one_fitted_today(name, released):
    """If this fails, a class has changed its attributes and needs an upgrade in `legacy.py`."""
    old, frames = released(name)
    new = dataclasses.replace(old).fit(np.concatenate([frames] * 6))
    for model in (old, new):
        list(model.separate(frames))
    upgraded = attributes(old)
    for cls, names in attributes(new).items():
        lacking = names - upgraded.get(cls, names) - set(dir(stored_class(cls)))
        assert lacking <= UNUSED_BY_OLD_MODELS, cls


@pytest.mark.parametrize(
    "name", ["picture-bayes", "picture-bayes_reduced", "small-supppred", "small-zscore"]
)
def test_a_saved_model_refuses_its_scene_at_another_depth(name, released):
    model, frames = released(name)
    with pytest.raises(ValueError, match="another scale"):
        model.step(frames[0] / 255)
