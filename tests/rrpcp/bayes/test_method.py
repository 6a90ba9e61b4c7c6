import numpy as np
import pytest
from scenes import generated, scores, textured
from scipy import ndimage

from rrpcp import BayesianSuppPred
from rrpcp.bayes.core.neighbours import grown, local_mean


@pytest.mark.parametrize(
    "changes, limit", [({}, 0.01), ({"rank": 500}, 0.04), ({"noise": 1.0}, 0.05)]
)
def test_it_recovers_the_papers_scene_untold(changes, limit):
    assert scores(BayesianSuppPred(), generated(frames=15, **changes))["sparse_error"] <= limit


@pytest.mark.parametrize("shape", [(30,), (9, 14), (5, 6, 7)])
@pytest.mark.parametrize("radius", [1, 4])
def test_the_box_filters_match_scipy(shape, radius):
    values = np.random.default_rng(0).random(shape, np.float32)
    expected = ndimage.uniform_filter(values, 2 * radius + 1, mode="nearest")
    np.testing.assert_allclose(local_mean(values, radius), expected, atol=1e-5)
    np.testing.assert_array_equal(
        grown(values > 0.97, radius), ndimage.maximum_filter(values > 0.97, 2 * radius + 1)
    )


def test_a_large_image_of_the_papers_kind_is_not_taken_for_a_picture():
    scene = generated(shape=[48, 48], rank=20, train=400, frames=10)
    assert scores(BayesianSuppPred(), scene)["sparse_error"] < 0.02


@pytest.mark.parametrize("shape", [(24, 32), (48, 64)], ids=["grid", "picture"])
def test_the_mask_is_the_positive_scores_and_sensitivity_raises_them(shape):
    video = textured(50, shape)
    for t in range(30, 50):  # The object fades in.
        video[t, 8:18, t - 28 : t - 18] += 2 * (t - 30)
    found = []
    for sensitivity in (0.25, 1, 4):
        results = list(
            BayesianSuppPred(sensitivity=sensitivity).fit(video[:30]).separate(video[30:])
        )
        assert all(r.score.shape == shape and ((r.score > 0) == r.mask).all() for r in results)
        found.append(sum(result.mask.sum() for result in results))
    assert 0 < found[0] < found[1] < found[2]


@pytest.mark.parametrize("setting", [{"sensitivity": 0}, {"sensitivity": "high"}, {"refine": "no"}])
def test_a_bad_setting_is_named(setting):
    with pytest.raises(ValueError, match=next(iter(setting))):
        BayesianSuppPred(**setting)
