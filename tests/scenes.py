"""Small scenes with a planted truth, and ways to score a method on them."""

import json
from pathlib import Path

import h5py
import numpy as np
from omegaconf import OmegaConf

from experiments.running.config import build
from experiments.running.metrics import Totals, measure
from experiments.running.runner import separate

ROOT = Path(__file__).parents[1]
# A generated scene that takes a few milliseconds, as overrides.
TINY = ("data.rank=20", "data.train=300", "data.frames=8", "data.size=5")
QUICK = (*TINY, "figures=false")


def generated(name="paper", seed=0, **changes):
    settings = OmegaConf.load(ROOT / f"conf/data/{name}.yaml")
    if settings.pop("defaults", None):
        settings = OmegaConf.merge(OmegaConf.load(ROOT / "conf/data/paper.yaml"), settings)
    return build(OmegaConf.to_container(OmegaConf.merge(settings, changes), resolve=True)).load(
        seed
    )


def scores(model, scene, skip=0):
    """The summary that a run would have, of the frames after the first `skip`."""
    totals = Totals()
    for index, (sample, result, _) in enumerate(separate(model, scene)):
        if index >= skip:
            totals.add(measure(sample, result, model))
    return totals.summary()


def textured(frames, shape=(48, 64), noise=2.0, seed=0):
    """A still, smooth picture with noise, as floats within 0..255."""
    rows, columns = np.indices(shape[:2])
    picture = 120 + 25 * np.sin(rows / 5) + 25 * np.cos(columns / 7 + rows / 11)
    if len(shape) == 3:
        picture = picture[..., None] * np.array([1.0, 0.9, 0.7])
    return picture + np.random.default_rng(seed).normal(0, noise, (frames, *shape))


def moving_block(train=30, frames=20, shape=(48, 64), value=230, size=10, seed=0):
    """8-bit frames, of which the last `frames` have a block moving right; and its masks."""
    video = textured(train + frames, shape, seed=seed)
    masks = np.zeros((train + frames, *shape[:2]), bool)
    for t in range(frames):
        left = 2 + (2 * t) % (shape[1] - size - 2)
        masks[train + t, 8 : 8 + size, left : left + size] = True
    video[masks] = value
    return np.rint(video).astype(np.uint8), masks


def masks_of(model, frames):
    return np.array([result.mask for result in model.separate(frames)])


def f_measure(found, truth):
    return 2 * (found & truth).sum() / (found.sum() + truth.sum())


def summary(folder):
    return json.loads((Path(folder) / "summary.json").read_text())


def stored(folder, name="mask"):
    with h5py.File(Path(folder) / "frames.h5") as file:
        return file[name][()]


def contents(folder):
    """Every file under `folder`, with its bytes."""
    files = (path for path in Path(folder).rglob("*") if path.is_file() and path.name != ".lock")
    return {path: path.read_bytes() for path in files if ".hydra" not in path.parts}
