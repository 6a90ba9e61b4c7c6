import io
import pickle
from dataclasses import dataclass

import pytest
from scenes import generated, moving_block

import baselines
from rrpcp import BayesianSuppPred, FastSolver, SuppPredModCS
from rrpcp.base import pickling


def our_paths(value):
    """What a pickle of `value` imports from this project."""
    found = set()

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            found.add(f"{module}.{name}")
            return super().find_class(module, name)

    Recorder(io.BytesIO(pickle.dumps(value))).load()
    return {path for path in found if path.startswith(("rrpcp", "baselines"))}


@pytest.mark.parametrize("name", baselines.__all__)
def test_a_baselines_pickle_names_no_private_module(name):
    model = getattr(baselines, name)()
    if name not in ("MOG2", "KNN", "GSOC"):
        video = moving_block(shape=(20, 24))[0]
        list(model.fit(video[:30]).separate(video[30:35]))
    assert our_paths(model) == {"rrpcp._restore"}


@pytest.mark.parametrize("method", [BayesianSuppPred, SuppPredModCS])
@pytest.mark.parametrize("name, changes", [("line", {"train": 400}), ("photo", {"train": 12})])
def test_our_pickles_name_no_private_module(method, name, changes):
    scene = generated(name, frames=4, **changes)
    model = method(channel_axis=scene.channel_axis)
    if method is SuppPredModCS:
        model.objects = scene.objects
    results = list(model.fit(scene.train).separate(sample.frame for sample in scene.samples))
    assert our_paths([model, results]) == {"rrpcp._restore"}


def test_a_newer_format_is_called_so(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(pickling, "FORMAT", 99)
        content = pickle.dumps(FastSolver())
    with pytest.raises(ValueError, match="format 99, newer than.*upgrade"):
        pickle.loads(content)


@dataclass(kw_only=True, eq=False)
class Mine(SuppPredModCS):
    extra: int = 0


def test_a_users_subclass_keeps_its_class():
    twin = pickle.loads(pickle.dumps(Mine(extra=3)))
    assert type(twin) is Mine and twin.extra == 3
