"""`get_params` and `set_params`, on the built-in methods and on a user's own."""

from dataclasses import dataclass, field

import numpy as np
import pytest
from sklearn.base import clone

import baselines
from rrpcp import BayesianSuppPred, FastSolver, MovingObject, SuppPredModCS

ALL = [SuppPredModCS, BayesianSuppPred, *(getattr(baselines, name) for name in baselines.__all__)]
TRAIN = np.random.default_rng(0).normal(100, 1, (20, 8, 8))


@dataclass(kw_only=True, eq=False)
class Wrapper(baselines.ZScore):
    inner: SuppPredModCS = field(default_factory=SuppPredModCS)

    def __post_init__(self):
        super().__post_init__()
        self.squared = self.threshold**2


class Plain(baselines.ZScore):
    def __init__(self, gain=1, **others):
        super().__init__(**others)
        self.gain = gain


@pytest.mark.parametrize("method", [*ALL, Plain])
def test_a_clone_has_the_settings_but_not_the_fit(method):
    model = method(cleanup=not method().cleanup).fit(TRAIN)
    twin = clone(model)
    assert type(twin) is method and twin.get_params() == model.get_params()
    assert twin.cleanup != method().cleanup and not hasattr(twin, "layout_")


def test_a_clone_keeps_objects_options_and_a_subclasss_own_arguments():
    block = MovingObject([10], [1], [3], 50)
    assert clone(SuppPredModCS(objects=[block])).objects == [block]
    assert clone(baselines.MOG2(options={"history": 9})).options == {"history": 9}
    assert clone(Plain(gain=7)).gain == 7


def test_nested_and_derived_settings_follow_and_the_old_parts_are_untouched():
    inner = SuppPredModCS()
    model = Wrapper(inner=inner).set_params(threshold=3, inner__solver__tolerance=0.1)
    assert model.squared == 9 and model.inner.solver == FastSolver(tolerance=0.1)
    assert model.get_params()["inner__solver__tolerance"] == 0.1
    assert inner.solver == FastSolver()


@pytest.mark.parametrize(
    "bad, message",
    [
        ({"rnak": 1}, "no parameter 'rnak'; it has .*rank"),
        ({"f": 2}, "f must be"),
        ({"solver__tolerance": -1}, "tolerance must be"),
        ({"solver__speed": 1}, "FastSolver has no parameter 'speed'"),
        ({"f__size": 1}, "f is None, which has no parameter 'size'"),
    ],
)
def test_a_refused_setting_changes_nothing(bad, message):
    model = SuppPredModCS()
    with pytest.raises(ValueError, match=message):
        model.set_params(rank=3, **bad)
    assert model.get_params() == SuppPredModCS().get_params()
