import numpy as np
import pytest
from scenes import generated, scores

from baselines import GRASTA, MOG2, NORST, ORPCA, PCP, AltProj, ReProCS
from experiments.benchmark.pcp import by_pyrpca, by_rrpcp, planted
from experiments.data.file import File
from rrpcp.base.cleanup import clean_mask

TRACKERS = [ReProCS, NORST, GRASTA, ORPCA]
QUICK_TO_FOLLOW = {ORPCA: {"memory": 50}, GRASTA: {"step_size": 0.2}}


@pytest.mark.parametrize("method", [*TRACKERS, AltProj, PCP])
def test_each_solves_the_easy_problem(method):
    found = scores(method(), generated("scattered", frames=150))
    assert found["sparse_error"] < 0.02 and found["f_measure"] > 0.99


@pytest.mark.parametrize("method", TRACKERS)
def test_each_tracker_follows_a_change_of_subspace(method):
    scene = generated("scattered", frames=500, change=20)
    model = method(**QUICK_TO_FOLLOW.get(method, {})).fit(scene.train)
    samples = list(scene.samples)
    backgrounds = np.array([(s.frame - s.truth.sparse).ravel() for s in samples[-50:]])

    def outside():
        basis = np.linalg.qr(model.basis_)[0]
        return np.linalg.norm(backgrounds - backgrounds @ basis @ basis.T) / np.linalg.norm(
            backgrounds
        )

    assert outside() == pytest.approx(0.5, abs=0.01)  # This is the sine of 30 degrees.
    errors = [
        np.linalg.norm(model.step(s.frame).sparse - s.truth.sparse) / np.linalg.norm(s.truth.sparse)
        for s in samples
    ]
    assert outside() < 0.1 and np.mean(errors[-50:]) < 0.05


def test_pcp_agrees_with_pyrpca():
    pytest.importorskip("pyrpca")
    matrix = sum(planted(80, 200, 4, 0.05))
    np.testing.assert_allclose(by_rrpcp(matrix), by_pyrpca(matrix), atol=1e-6)


def test_orpca_agrees_with_hyperspy():
    learn = pytest.importorskip("hyperspy.learn")
    scene = generated("scattered", frames=700)
    samples = list(scene.samples)
    frames = np.array([sample.frame for sample in samples])
    truth = np.array([(sample.frame - sample.truth.sparse).ravel() for sample in samples])[-100:]
    matrix = np.concatenate([scene.train, frames]).reshape(1000, -1).T
    # These were the best of five settings, which included the default.
    weights = {"lambda1": 0.01, "lambda2": 0.2}
    theirs = learn.orpca(matrix, rank=5, store_error=True, random_state=0, **weights)[0].T[-100:]
    ours = np.array([r.low_rank.ravel() for r in ORPCA().fit(scene.train).separate(frames)])[-100:]
    assert np.linalg.norm(ours - theirs) < 0.1 * np.linalg.norm(truth)
    assert np.linalg.norm(ours - truth) <= np.linalg.norm(theirs - truth)


def test_the_shared_clean_up_is_opencvs():
    mask = np.random.default_rng(0).random((60, 80)) < 0.45
    assert clean_mask(mask).any()
    np.testing.assert_array_equal(clean_mask(mask), MOG2()._clean(mask))


@pytest.mark.slow
def test_mog2_scores_as_measured_with_opencv_alone(data):
    scene = File(path=data / "video/dynamicBackground/canoe").load(0)
    found = scores(MOG2(channel_axis=-1, background=False), scene)
    assert found["f_measure"] == pytest.approx(0.812, abs=0.002)
