"""What real scenes do, one thing at a time, on a photograph that the network never saw."""

import numpy as np
import pytest
from scenes import f_measure, generated, masks_of, moving_block, scores, textured
from scipy import ndimage

from experiments.data.file import File
from rrpcp import BayesianSuppPred
from rrpcp.bayes.models.video.network import SHIPPED

BOX = np.s_[20:40, 30:50]


def empty_photo(frames, **changes):
    settings = {"objects": 0, "light": 0, "shape": [96, 128], "train": 40, "frames": frames}
    scene = generated("photo", **settings | changes)
    return np.concatenate([scene.train, [sample.frame for sample in scene.samples]]).astype(float)


def separated(video, **settings):
    return masks_of(BayesianSuppPred(channel_axis=-1, **settings).fit(video[:40]), video[40:])


def walk(video):
    """Paint a blue block that moves right through the frames after training; return its masks."""
    truth = np.zeros(video.shape[:3], bool)
    for t in range(40, len(video)):
        truth[t, 30:50, t - 30 : t - 14] = True
    video[truth] = (20, 60, 200)
    return truth[40:]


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
    # A ghost must be still for ten frames, and is examined once in ten frames.
    assert masks[5].any() and not masks[25:].any()


def test_it_recovers_from_a_cut_to_another_scene():
    video = empty_photo(90)
    video[45:] = video[45:, ::-1, ::-1, ::-1]
    truth = walk(video)
    assert f_measure(separated(video)[30:], truth[30:]) > 0.95


def test_a_plain_block_that_could_be_a_shadow_is_an_object():
    video = textured(60, (60, 80, 3))
    truth = np.zeros((60, 60, 80), bool)
    for t in range(40, 60):
        truth[t, 20:35, t : t + 15] = True
    video[truth] *= 0.6
    assert f_measure(separated(video), truth[40:]) > 0.95


def test_light_on_a_part_of_the_scene_is_not_foreground():
    video = empty_photo(50)
    truth = walk(video)
    for t in range(45, 90):  # The edge of a cloud's shadow comes in from the left.
        video[t] *= 1 - 0.45 / (1 + np.exp((np.arange(128) - 3 * (t - 50)) / 8))[:, None]
    assert f_measure(separated(video), truth) > 0.95


def test_what_stood_for_most_of_the_training_is_an_object_if_it_was_seen_to_come():
    video = empty_photo(20)
    video[15:, *BOX] = (20, 60, 200)
    found = separated(video)[-1][BOX]
    assert found[2:-2, 2:-2].all() and found.mean() > 0.9


@pytest.mark.parametrize("pan, zoom", [(1.0, 0), (0, 0.004), (0, -0.004)])
def test_a_camera_that_pans_or_zooms_is_followed(pan, zoom):
    world, centre = empty_photo(50, shape=[180, 280]), np.array([48, 64])
    video = np.empty((90, 96, 128, 3))
    for t in range(90):
        scale = np.exp(zoom * (t - 40))
        offset = np.array([90, 140 + pan * (t - 45)]) - scale * centre
        for c in range(3):
            video[t, ..., c] = ndimage.affine_transform(
                world[t, ..., c], scale * np.eye(2), offset, (96, 128), order=1
            )
    truth = walk(video)
    assert f_measure(separated(video), truth) > 0.9


def test_waves_are_not_foreground_after_short_training():
    video = empty_photo(40)
    waves = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(80, 60, 128)), (2, 1, 4))
    video[:, 36:] = (90, 120, 140) + 25 * (waves / waves.std())[..., None]
    truth = walk(video)
    found = masks_of(BayesianSuppPred(channel_axis=-1).fit(video[25:40]), video[40:])
    assert f_measure(found, truth) > 0.9


@pytest.mark.parametrize("refine", [True, False])
@pytest.mark.parametrize("shape", [(41, 67), (45, 50, 3), (375, 500)])
def test_edges_are_where_the_frame_has_them_at_any_size(shape, refine):
    video, truth = moving_block(train=12, frames=8, shape=shape, size=max(shape[0] // 8, 11))
    model = BayesianSuppPred(channel_axis=-1 if len(shape) == 3 else None, refine=refine)
    assert f_measure(masks_of(model.fit(video[:12]), video[12:]), truth[12:]) > 0.97


@pytest.mark.parametrize("gain, offset", [(1e-3, 0), (13.7, 0), (1, -400), (3, 20000), (0.1, 0)])
def test_any_scale_of_values_works(gain, offset):
    video = empty_photo(20) + np.random.default_rng(0).random((60, 96, 128, 3))
    truth = walk(video)
    values = gain * video + offset
    results = list(BayesianSuppPred(channel_axis=-1).fit(values[:40]).separate(values[40:]))
    assert f_measure(np.array([result.mask for result in results]), truth) > 0.97
    hidden = np.abs(results[-1].low_rank - values[:40].mean(axis=0))[truth[-1]]
    assert hidden.mean() < 2 * gain


def test_without_the_network_a_ghost_goes_too():
    video = empty_photo(40)
    video[:45, *BOX] = (20, 60, 200)
    masks = separated(video, refine=False)
    assert masks[6][BOX].mean() > 0.8 and not masks[-1].any()


def test_the_weights_are_small_and_a_wrong_file_is_named(tmp_path):
    assert SHIPPED.stat().st_size < 10**6
    (tmp_path / "other.onnx").write_text("no")
    with pytest.raises(ValueError, match="other.onnx is not a network"):
        BayesianSuppPred(weights=tmp_path / "other.onnx").fit(textured(5))


def test_it_separates_real_traffic_after_a_short_busy_training(data):
    scene = File(path=data / "video/baseline/highway", start=600, stop=950, train=150).load(0)
    assert scores(BayesianSuppPred(channel_axis=-1), scene)["f_measure"] > 0.9
