"""What every method must do."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scenes import f_measure, masks_of, moving_block, textured
from threadpoolctl import threadpool_info, threadpool_limits

import baselines
from baselines.opencv import OpenCVSubtractor
from rrpcp import BayesianSuppPred, OnlineSeparator, SuppPredModCS
from rrpcp.base.threads import threads_for


@dataclass(kw_only=True, eq=False)
class SmallForest(baselines.IsolationForest):
    trees: int = 3  # The default forest is slow to grow.


ALL = [SuppPredModCS, BayesianSuppPred, *(getattr(baselines, name) for name in baselines.__all__)]
ALL[ALL.index(baselines.IsolationForest)] = SmallForest
ONLINE = [method for method in ALL if issubclass(method, OnlineSeparator)]
OURS = [method for method in ALL if not issubclass(method, OpenCVSubtractor)]
OURS_ONLINE = [method for method in ONLINE if method in OURS]
MONITORS = (baselines.PCA, baselines.ZScore, baselines.Profile, SmallForest)
ROBUST_PCA = [method for method in OURS if method not in MONITORS]
# A forest splits on a few values of a frame, so it does not find a small object among many pixels.
FINDERS = [method for method in ALL if method is not SmallForest]
OUR_FINDERS = [method for method in OURS if method in FINDERS]
VIDEO, TRUTH = moving_block()
TRAIN, FRAMES, TRUTH = VIDEO[:30], VIDEO[30:], TRUTH[30:]


@pytest.mark.parametrize("method", ALL)
@pytest.mark.parametrize(
    "shape, channel_axis, grid",
    [
        ((60,), None, (60,)),
        ((9, 12), None, (9, 12)),
        ((9, 12, 3), -1, (9, 12)),
        ((3, 9, 12), 0, (9, 12)),
        ((4, 5, 6), None, (4, 5, 6)),
    ],
)
def test_parts_have_the_frames_shape_and_sum_to_it(method, shape, channel_axis, grid):
    video = np.random.default_rng(0).normal(100, 1, (34, *shape))
    video.reshape(34, -1)[31:, 7] += 80
    original = video.copy()
    model = method(channel_axis=channel_axis)
    if method not in OURS and len(grid) == 3:
        with pytest.raises(ValueError, match="grey or three-channel images"):
            model.fit(video[:30])
        return
    results = list(model.fit(video[:30]).separate(video[30:]))
    assert len(results) == 4
    for frame, result in zip(video[30:], results, strict=True):
        assert result.low_rank.shape == result.sparse.shape == shape
        assert result.mask.shape == grid and result.mask.dtype == bool
        assert result.predicted is None or result.predicted.shape == grid
        np.testing.assert_allclose(result.low_rank + result.sparse, frame)
    np.testing.assert_array_equal(video, original)


@pytest.mark.parametrize("method", FINDERS)
@pytest.mark.parametrize("value", [230, 20])
def test_a_block_is_found_whether_bright_or_dark(method, value):
    video, truth = moving_block(train=60, frames=60, value=value, size=8)
    found = masks_of(method().fit(video[:60]), video[60:])
    if method in OURS:
        assert f_measure(found, truth[60:]) >= 0.95
    else:  # OpenCV's methods soon learn a block of uniform grey.
        assert f_measure(found[0], truth[60]) >= 0.8


@pytest.mark.parametrize("method", ALL)
def test_copies_on_other_scales_give_the_same_masks(method):
    expected = masks_of(method().fit(TRAIN), FRAMES)
    for copy in (
        VIDEO,
        VIDEO / 255,
        (VIDEO / 255).astype(np.float32),
        (257 * VIDEO.astype(int)).astype(">u2"),
    ):
        np.testing.assert_array_equal(masks_of(method().fit(copy[:30]), copy[30:]), expected)


@pytest.mark.parametrize("method", OUR_FINDERS)
@settings(max_examples=3)
@given(exponent=st.floats(-12, 12))
def test_scaling_the_data_scales_the_result(method, exponent):
    video = textured(36, (12, 16))
    video[30:, 2:6, 3:7] += 60 * np.arange(1, 7)[:, None, None]
    plain, scaled = (
        np.array([r.sparse for r in method().fit(k * video[:30]).separate(k * video[30:])]) / k
        for k in (1, 10**exponent)
    )
    assert np.abs(plain).max() > 50
    np.testing.assert_allclose(scaled, plain, atol=0.05)


@pytest.mark.parametrize("method", ONLINE)
def test_results_up_to_frame_t_ignore_later_frames(method):
    taken = []

    def stream():
        for frame in FRAMES:
            taken.append(frame)
            yield frame

    results = method().fit(TRAIN).separate(stream())
    first = [next(results) for _ in range(5)]
    assert len(taken) == 5
    whole = list(method().fit(TRAIN).separate(FRAMES))
    for early, late in zip(first, whole, strict=False):
        np.testing.assert_array_equal(early.sparse, late.sparse)
        np.testing.assert_array_equal(early.mask, late.mask)


@pytest.mark.parametrize("method", OURS_ONLINE)
def test_a_pickled_model_carries_on_identically(method):
    video = moving_block(frames=50)[0]
    model = method().fit(video[:30])
    list(model.separate(video[30:37]))
    twin = pickle.loads(pickle.dumps(model))
    for frame in video[37:]:
        np.testing.assert_array_equal(twin.step(frame).sparse, model.step(frame).sparse)


@pytest.mark.parametrize("method", OURS_ONLINE)
def test_changing_a_result_does_not_change_the_model(method):
    model, twin = method().fit(TRAIN), method().fit(TRAIN)
    for frame in FRAMES:
        result = model.step(frame)
        np.testing.assert_array_equal(result.sparse, twin.step(frame).sparse)
        result.low_rank[:], result.sparse[:], result.mask[:] = 0, 0, True
        result.expected[:] = 0


def planted(frames=200, shape=(12, 20), missing=0.0):
    """Frames with unit noise and a block from frame 150 on, and their background of rank 3."""
    rng = np.random.default_rng(0)
    size = np.prod(shape)
    background = 100 + 8 * rng.normal(size=(frames, 2)) @ rng.normal(size=(2, size))
    background = background.reshape(frames, *shape)
    video = background + rng.normal(size=background.shape)
    for t in range(150, frames):
        video[t, 3:6, t % 17 : t % 17 + 3] += 150
    video[150:][rng.random(video[150:].shape) < missing] = np.nan
    return video, background


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize("method", ROBUST_PCA)
def test_expected_is_the_background_without_noise_objects_or_holes(method):
    video, background = planted(missing=0.05 * method.takes_missing)
    results = list(method().fit(video[:150]).separate(video[150:]))
    for result in results:  # A deferred `expected` must not depend on the other arrays.
        result.low_rank[:], result.sparse[:] = 0, 0
    error = rms([result.expected for result in results] - background[150:])
    # The offline methods have no term for noise, so they spend spare rank on a part of it.
    assert error < (0.4 if method in ONLINE else 0.7)


@pytest.mark.parametrize("method", [*OURS_ONLINE, baselines.MOG2])
def test_expected_is_the_same_whenever_it_is_read(method):
    video = moving_block(frames=70)[0]
    at_once = [result.expected.copy() for result in method().fit(TRAIN).separate(video[30:])]
    results = list(method().fit(TRAIN).separate(video[30:]))
    np.testing.assert_array_equal([result.expected for result in results], at_once)


@pytest.mark.parametrize(
    "settings", [{"kind": "video"}, {"kind": "grid"}, {"kind": "grid", "downscale": 2}]
)
def test_bayes_expects_the_picture_without_its_noise(settings):
    results = list(BayesianSuppPred(**settings).fit(TRAIN).separate(FRAMES))
    errors = [result.expected for result in results] - textured(len(FRAMES), noise=0)
    assert rms(errors) < (1.6 if "downscale" in settings else 1)  # The noise is 2.


@pytest.mark.parametrize("method", [baselines.MOG2, baselines.KNN, baselines.GSOC])
def test_opencv_expects_its_background_image_if_that_is_asked_for(method):
    assert rms(method().fit(TRAIN).step(FRAMES[0]).expected - textured(1, noise=0)) < 3
    assert method(background=False).fit(TRAIN).step(FRAMES[0]).expected is None


@pytest.mark.parametrize(
    "model, shape, missing",
    [
        (baselines.PCP(), (12, 20), 0),
        (baselines.PCP(), (12, 20), 0.2),
        (baselines.PCP(), (260, 260), 0),
        (baselines.AltProj(rank=3), (12, 20), 0),
        (baselines.AltProj(rank=3, max_iterations=1), (12, 20), 0),
        (baselines.AltProj(rank=3), (260, 260), 0),
    ],
)
def test_an_offline_method_expects_a_matrix_of_the_rank_that_it_reports(model, shape, missing):
    rng = np.random.default_rng(0)
    video = np.rint(planted(20, shape)[0])
    video[rng.random(video.shape) < missing] = np.nan
    if missing:
        video[3, 2:] = np.nan  # A frame that is mostly missing is completed separately.
    results = list(model.separate(video))
    expected = np.array([result.expected.ravel() for result in results])
    assert np.linalg.matrix_rank(expected) == results[0].rank < len(video)


def test_opencv_says_that_it_cannot_be_pickled():
    with pytest.raises(ValueError, match="cannot be pickled"):
        pickle.dumps(baselines.MOG2().fit(TRAIN))


@pytest.mark.parametrize("method", OUR_FINDERS)
@pytest.mark.parametrize("level", [0.0, 100.0])
def test_a_spike_on_constant_frames_is_s(method, level):
    video = np.full((40, 8, 8), level)
    video[35, 3, 4] += 50
    sparse = np.array([r.sparse for r in method().fit(video[:20]).separate(video[20:])])
    np.testing.assert_allclose(sparse, video[20:] - level, atol=0.05)


@pytest.mark.parametrize(
    "method", [method for method in OUR_FINDERS if method is not baselines.PCA]
)
def test_an_empty_scene_gives_empty_masks(method):
    """PCA judges whole frames, by limits that one in forty must pass after so short a training."""
    video = textured(70)
    assert masks_of(method().fit(video[:40]), video[40:]).mean() < 1e-3


@pytest.mark.parametrize("method", [method for method in OURS_ONLINE if method in FINDERS])
def test_it_recovers_from_foreground_that_covers_the_frame(method):
    video, truth = moving_block(frames=70)
    video[33:36] = np.random.default_rng(0).integers(0, 256, video[33:36].shape)
    found = masks_of(method().fit(video[:30]), video[30:])
    assert f_measure(found[-10:], truth[-10:]) > 0.9


@pytest.mark.parametrize("method", ALL)
def test_a_single_frame_is_enough_to_train_on_and_to_split(method):
    (result,) = method().fit(TRAIN[:1]).separate(FRAMES[:1])
    np.testing.assert_allclose(result.low_rank + result.sparse, FRAMES[0], atol=1e-3)


@pytest.mark.parametrize("method", ALL)
def test_bad_frames_are_named(method):
    frames = FRAMES[:5].astype(float)
    frames[2, 0, 0] = frames[4, 0, 0] = np.inf
    with pytest.raises(ValueError, match="frame 3 holds infinity"):
        list(method().fit(TRAIN).separate(frames))
    with pytest.raises(ValueError, match="frame 2 has shape 48x63"):
        list(method().fit(TRAIN).separate([FRAMES[0], FRAMES[1, :, 1:]]))
    with pytest.raises(ValueError, match="real numbers"):
        list(method().fit(TRAIN).separate(FRAMES.astype(complex)))


@pytest.mark.parametrize("method", [method for method in ALL if not method.takes_missing])
def test_a_method_that_takes_no_missing_value_names_one_that_does(method):
    frames = FRAMES[:5].astype(float)
    frames[2, 0, 0] = np.nan
    with pytest.raises(ValueError, match=f"frame 3 holds NaN.*{method.__name__}.*method=bayes"):
        list(method().fit(TRAIN).separate(frames))


@pytest.mark.parametrize("method", ONLINE)
def test_bad_training_is_refused(method):
    with pytest.raises(ValueError, match="call fit"):
        method().step(FRAMES[0])
    with pytest.raises(ValueError, match="at least one training frame"):
        method().fit(TRAIN[:0])
    with pytest.raises(ValueError, match="training frame 1 holds infinity"):
        method().fit(np.full((3, 8, 8), np.inf))
    with pytest.raises(ValueError, match="over the limit"):
        method().fit(np.broadcast_to(np.uint8(0), (2000, 1080 * 1920)))


@pytest.mark.parametrize("method", [method for method in OURS_ONLINE if hasattr(method, "rank")])
def test_an_impossible_rank_is_refused_with_both_numbers(method):
    with pytest.raises(ValueError, match=r"rank \(40\).*\(30\)"):
        method(rank=40).fit(TRAIN)
    with pytest.raises(ValueError, match=r"rank \(16\).*\(16\)"):
        method(rank=16).fit(TRAIN[:, :4, :4])


@pytest.mark.parametrize("method", [baselines.PCP, baselines.AltProj])
def test_offline_methods_need_no_fit_and_refuse_a_huge_block(method):
    assert not hasattr(method(), "step")
    assert len(list(method().separate(FRAMES))) == len(FRAMES)
    with pytest.raises(ValueError, match="use an online method"):
        method(block=2000).separate(np.broadcast_to(np.uint8(0), (2000, 480, 640)))


def test_a_step_holds_blas_to_one_thread_and_gives_the_threads_back():
    def fewest():
        return min(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    with threadpool_limits(2):
        before = threadpool_info()
        with threads_for(784):
            assert fewest() == 1
        assert threadpool_info() == before


def test_a_stream_that_reuses_its_buffer_is_read_frame_by_frame():
    def stream():
        buffer = np.empty_like(FRAMES[0])
        for frame in FRAMES:
            buffer[:] = frame
            yield buffer

    sums = [result.low_rank + result.sparse for result in baselines.PCP().separate(stream())]
    np.testing.assert_allclose(sums, FRAMES)


@pytest.mark.parametrize("method", OURS_ONLINE)
def test_a_failed_fit_leaves_the_model_as_it_was(method, monkeypatch):
    model, twin = method().fit(TRAIN), method().fit(TRAIN)
    whole_fit = method._fit

    def interrupted_at_the_end(self, train):
        whole_fit(self, train)
        raise KeyboardInterrupt

    monkeypatch.setattr(method, "_fit", interrupted_at_the_end)
    with pytest.raises(KeyboardInterrupt):
        model.fit(TRAIN[:, :9, :9])
    np.testing.assert_array_equal(masks_of(model, FRAMES[:3]), masks_of(twin, FRAMES[:3]))


def test_a_model_of_large_frames_survives_a_failed_fit():
    video, truth = moving_block(train=8, frames=2, shape=(480, 640), size=60)
    model = BayesianSuppPred().fit(video[:8])
    for bad in (video[:0], [video[0], video[0, 1:]], np.full((2, 50, 50), np.inf)):
        with pytest.raises(ValueError, match="training frame"):
            model.fit(bad)
    assert f_measure(masks_of(model, video[8:]), truth[8:]) > 0.9
