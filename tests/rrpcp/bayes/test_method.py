import numpy as np
import pytest
from scenes import f_measure, generated, masks_of, scores, textured
from scipy import ndimage

from experiments.data.file import File
from rrpcp import BayesianSuppPred
from rrpcp.bayes.neighbours import grown, local_mean

BOX = np.s_[20:40, 30:50]


def empty_photo(frames, **changes):
    scene = generated(
        "photo", objects=0, light=0, shape=[96, 128], train=40, frames=frames, **changes
    )
    return np.concatenate([scene.train, [sample.frame for sample in scene.samples]]).astype(float)


def separated(video):
    return masks_of(BayesianSuppPred(channel_axis=-1).fit(video[:40]), video[40:])


def walk(video):
    """Paint a blue block that moves right through the frames after training; return its masks."""
    truth = np.zeros(video.shape[:3], bool)
    for t in range(40, len(video)):
        truth[t, 30:50, t - 30 : t - 14] = True
    video[truth] = (20, 60, 200)
    return truth[40:]


@pytest.mark.parametrize(
    "changes, limit", [({}, 0.01), ({"rank": 500}, 0.04), ({"noise": 1.0}, 0.05)]
)
def test_it_recovers_the_papers_scene_untold(changes, limit):
    assert scores(BayesianSuppPred(), generated(frames=15, **changes))["sparse_error"] <= limit


def test_a_sudden_change_of_light_is_not_foreground():
    video = empty_photo(30)
    truth = walk(video)
    video[55:] = 0.7 * video[55:] + 10
    assert f_measure(separated(video), truth) > 0.97


def test_a_shaking_camera_is_not_foreground():
    video = empty_photo(30)
    truth = np.concatenate([np.zeros((40, 96, 128), bool), walk(video)])
    shifts = np.random.default_rng(0).integers(0, 7, (len(video), 2))
    video, truth = (
        np.array([x[a : a + 88, b : b + 120] for x, (a, b) in zip(v, shifts, strict=True)])
        for v in (video, truth)
    )
    assert f_measure(separated(video), truth[40:]) > 0.95


def test_a_soft_shadow_is_not_foreground():
    video = empty_photo(30)
    truth = walk(video)
    shadow = ndimage.gaussian_filter(np.roll(truth, (16, 8), (1, 2)).astype(float), (0, 2, 2))
    video[40:] *= 1 - 0.3 * (shadow * ~truth)[..., None]
    assert f_measure(separated(video), truth) > 0.95


def test_a_stopped_object_stays_and_a_ghost_goes():
    stopped, ghost = empty_photo(400), empty_photo(40)
    stopped[45:, *BOX] = ghost[:45, *BOX] = (20, 60, 200)
    assert separated(stopped)[-1][BOX].mean() > 0.95
    masks = separated(ghost)
    assert masks[6][BOX].mean() > 0.8 and not masks[-1].any()


def test_a_new_view_becomes_the_background():
    video = empty_photo(90)
    video[45:] = video[45:, ::-1, ::-1, ::-1]
    assert separated(video)[-1].mean() < 0.01


def test_a_plain_block_that_could_be_a_shadow_is_an_object():
    video = textured(60, (60, 80, 3))
    truth = np.zeros((60, 60, 80), bool)
    for t in range(40, 60):
        truth[t, 20:35, t : t + 15] = True
    video[truth] *= 0.6
    assert f_measure(separated(video), truth[40:]) > 0.95


@pytest.mark.parametrize("shape", [(30,), (9, 14), (5, 6, 7)])
@pytest.mark.parametrize("radius", [1, 4])
def test_the_box_filters_match_scipy(shape, radius):
    values = np.random.default_rng(0).random(shape, np.float32)
    expected = ndimage.uniform_filter(values, 2 * radius + 1, mode="nearest")
    np.testing.assert_allclose(local_mean(values, radius), expected, atol=1e-5)
    np.testing.assert_array_equal(
        grown(values > 0.97, radius), ndimage.maximum_filter(values > 0.97, 2 * radius + 1)
    )


def test_it_separates_real_traffic_after_a_short_busy_training(data):
    scene = File(path=data / "video/baseline/highway", start=600, stop=950, train=150).load(0)
    assert scores(BayesianSuppPred(channel_axis=-1), scene)["f_measure"] > 0.9
