"""Pictures that are modelled at a lower resolution than they have."""

import pickle
import tracemalloc

import numpy as np
import pytest
from scenes import f_measure, masks_of, textured

from rrpcp import BayesianSuppPred
from rrpcp.base.layout import Layout
from rrpcp.bayes.models.video.large.resolution import reduced, usual_factor

SHAPE = (203, 262, 3)  # Neither side is a multiple of the factor.


@pytest.fixture(scope="module")
def scene():
    """Frames with texture finer than the working resolution, their masks and their background."""
    grain = np.random.default_rng(1).uniform(-15, 15, SHAPE)
    video, truth = textured(22, SHAPE) + grain, np.zeros((22, *SHAPE[:2]), bool)
    for t in range(14, 22):
        truth[t, 61:102, 5 * t : 5 * t + 37] = True
    video[truth] = (20, 60, 200)
    return np.rint(video).astype(np.uint8), truth[14:], textured(1, SHAPE, noise=0)[0] + grain


def fitted(train, **settings):
    return BayesianSuppPred(channel_axis=-1, downscale=4, **settings).fit(train)


def test_edges_backgrounds_and_tracks_are_at_full_size(scene):
    video, truth, background = scene
    results = list(fitted(video[:14]).separate(video[14:]))
    assert f_measure(np.array([result.mask for result in results]), truth) > 0.995
    last = results[-1]
    assert last.reduced.mask.shape == (51, 66)
    # A blurred background would give 7.5.
    assert np.abs(last.low_rank - background)[truth[-1]].mean() < 2.5
    assert np.abs(last.expected - background).mean() < 2.5
    np.testing.assert_allclose(last.low_rank + last.sparse, video[-1], atol=1e-3)
    np.testing.assert_array_equal(last.score > 0, last.mask)
    assert f_measure(last.predicted, truth[-1]) > 0.8
    (track,) = last.tracks
    assert track.centre == pytest.approx((81, 123), abs=2.5)
    assert track.velocity == pytest.approx((0, 5), abs=1)


def test_other_scales_layouts_and_streams_give_the_same_masks(scene):
    video = scene[0]
    expected = masks_of(fitted(video[:14]), video[14:])
    for copy in (video / 255, 257 * video.astype(np.uint16)):
        assert f_measure(masks_of(fitted(iter(copy[:14])), copy[14:]), expected) > 0.9995
    first = np.moveaxis(video, -1, 1)
    model = BayesianSuppPred(channel_axis=0, downscale=4).fit(first[:14])
    np.testing.assert_array_equal(masks_of(model, first[14:]), expected)


def test_missing_pixels_are_filled(scene):
    video, truth, background = scene
    holes = np.random.default_rng(0).random(video.shape[:3]) < 0.2
    holes[-1, 150:180] = True
    video = np.where(holes[..., None], np.float32("nan"), video)
    results = list(fitted(video[:14]).separate(video[14:]))
    assert f_measure(np.array([result.mask for result in results]), truth & ~holes[14:]) > 0.98
    assert np.abs(results[-1].low_rank - background)[holes[-1]].mean() < 5


@pytest.mark.parametrize("downscale", [1, 2])
def test_a_result_is_the_same_whenever_it_is_read(scene, downscale):
    video = scene[0][:, :120, :160].copy()
    model = BayesianSuppPred(channel_axis=-1, downscale=downscale).fit(video[:14])
    twin = pickle.loads(pickle.dumps(model))
    at_once = [pickle.loads(pickle.dumps(result)) for result in twin.separate(video[14:])]
    late = list(model.separate(video[14:]))
    video[:] = 0
    for name in ("sparse", "low_rank", "score", "expected", "predicted"):
        np.testing.assert_array_equal(getattr(late[2], name), getattr(at_once[2], name))


def test_training_holds_no_more_than_a_few_full_frames():
    frame = np.rint(textured(1, (640, 800))[0]).astype(np.uint8)
    # This first fit may compile kernels, whose memory must not be counted.
    model = BayesianSuppPred(downscale=10, refine=False).fit([frame] * 3)
    tracemalloc.start()
    model.fit(frame + np.uint8(t % 3) for t in range(100))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # The hundred frames as floats would take 400 times the size of one.
    assert peak < 60 * frame.nbytes


def test_the_working_resolution_follows_the_frame():
    shapes = [(240, 320), (480, 640), (1080, 1920), (2160, 3840), (100, 9000), (500, 500, 50)]
    assert [usual_factor(Layout(shape)) for shape in shapes] == [1, 2, 5, 10, 1, 1]


@pytest.mark.parametrize("dtype", [np.uint8, np.uint16, float])
def test_a_reduction_is_the_mean_of_each_square(dtype):
    image = np.random.default_rng(0).integers(0, 256, (11, 14, 3)).astype(dtype)
    means = [[image[y : y + 4, x : x + 4].mean((0, 1)) for x in range(0, 14, 4)] for y in (0, 4, 8)]
    np.testing.assert_allclose(reduced(image, 4), means, rtol=1e-5)


def test_a_fractional_downscale_is_refused():
    with pytest.raises(ValueError, match="downscale must be"):
        BayesianSuppPred(downscale=0.5)
