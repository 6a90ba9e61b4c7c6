"""A model refuses its scene at another bit depth, and takes any real change of brightness."""

import numpy as np
import pytest
from scenes import f_measure, masks_of, moving_block

import baselines
from rrpcp import BayesianSuppPred, SuppPredModCS

VIDEO, TRUTH = moving_block()
DEPTHS = {
    "8 bits": VIDEO,
    "0..255": VIDEO.astype(float),
    "0..1": (VIDEO / 255).astype(np.float32),
    "16 bits": VIDEO.astype(np.uint16) * 257,
}


@pytest.mark.parametrize("trained", DEPTHS)
@pytest.mark.parametrize("given", DEPTHS)
def test_a_frame_of_another_depth_is_refused_and_harms_nothing(trained, given):
    model = BayesianSuppPred().fit(DEPTHS[trained][:30])
    if trained != given and {trained, given} != {"8 bits", "0..255"}:
        with pytest.raises(ValueError, match="frame 1 is on another scale"):
            model.step(DEPTHS[given][30])
        given = trained
    assert f_measure(masks_of(model, DEPTHS[given][30:]), TRUTH[30:]) > 0.95


@pytest.mark.parametrize(
    "model", [SuppPredModCS(), baselines.MOG2(), baselines.ZScore(), BayesianSuppPred(downscale=2)]
)
def test_every_method_says_by_what_factor_the_scale_differs(model):
    with pytest.raises(ValueError, match=r"float32 values are about 1/25\d of theirs"):
        model.fit(VIDEO[:30]).step(DEPTHS["0..1"][30])


def test_twelve_bits_are_not_taken_for_eight():
    twelve = VIDEO.astype(np.uint16) * 16
    with pytest.raises(ValueError, match="about 16 times"):
        baselines.ZScore().fit(VIDEO[:30]).step(twelve[30])
    with pytest.raises(ValueError, match="about 1/16 of"):
        baselines.ZScore().fit(twelve[:30]).step(VIDEO[30])


@pytest.mark.parametrize("depth", DEPTHS)
def test_darkness_is_not_a_change_of_scale(depth):
    video = DEPTHS[depth]
    model, frame = baselines.ZScore().fit(video[:30]), video[30]
    shutter_closed = np.full(frame.shape, frame.mean() / 255)
    for dark in (frame / 20, 0 * frame, shutter_closed):
        assert model.step(dark.astype(frame.dtype)).mask.mean() > 0.99


def test_a_few_sensors_that_fall_together_are_an_alarm():
    log = np.random.default_rng(0).normal([100, 500, 900], 1, (50, 3))
    assert baselines.ZScore().fit(log).step(log[-1] / 255).mask.all()
