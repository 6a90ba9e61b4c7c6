"""The paper's method and its baselines, on the paper's scenes."""

import numpy as np
import pytest
from scenes import generated, scores

from baselines import PCP, RRPCP
from experiments.benchmark.pcp import planted
from rrpcp import CvxpySolver, MovingObject, SuppPredModCS


def told(scene, **settings):
    return scores(SuppPredModCS(objects=scene.objects, **settings), scene)


def objects(*rows):
    return [{"centre": c, "velocity": v, "size": 11, "intensity": i} for c, v, i in rows]


@pytest.mark.parametrize(
    "changes",
    [{}, {"objects": objects(([7, 20], [0.05, -0.1], 100), ([20, 7], [0, 0.1], -60))}],
)
def test_it_recovers_the_papers_scene(changes):
    found = told(generated(seed=3, **changes))
    assert found["sparse_error"] <= 0.01 and found["extras"] <= 0.3 and found["misses"] <= 2
    assert (
        found["misses"] < found["predicted_misses"] and found["extras"] < found["predicted_extras"]
    )


@pytest.mark.parametrize("baseline", [RRPCP, PCP])
def test_the_baselines_fail_on_it(baseline):
    assert scores(baseline(), generated(frames=10))["sparse_error"] > 0.1


def test_rrpcp_is_no_straw_man():
    assert scores(RRPCP(), generated(size=7))["sparse_error"] <= 0.02


@pytest.mark.parametrize("name, locator", [("line", "median"), ("volume", "centroid")])
def test_it_recovers_a_line_and_a_volume(name, locator):
    assert told(generated(name), locator=locator)["sparse_error"] <= 0.01


def test_both_solvers_lead_to_the_same_separation():
    fast, slow = (told(generated("line", frames=4), **s) for s in ({}, {"solver": CvxpySolver()}))
    assert slow["sparse_error"] == pytest.approx(fast["sparse_error"], abs=1e-4)


def test_it_stays_stable_while_directions_enter_and_leave():
    scene = generated("line", frames=1200, edges="turn", period=300)
    found = scores(SuppPredModCS(objects=scene.objects), scene, skip=700)
    assert found["sparse_error"] <= 0.012 and found["worst_sparse_error"] <= 0.1
    assert abs(found["rank"] - found["true_rank"]) <= 2


def test_the_entering_direction_is_added_and_the_decayed_one_dropped():
    scene = generated("line", frames=500, edges="turn")
    model = SuppPredModCS(objects=scene.objects).fit(scene.train)
    ranks = [model.step(sample.frame).rank for sample in scene.samples]
    assert (ranks[0], ranks[60], ranks[-1]) == (110, 111, 110)


def test_an_object_may_leave_the_frame():
    scene = generated(rank=100, frames=40, edges="leave", objects=objects(([14, 14], [0, 1.0], 80)))
    model = SuppPredModCS(objects=scene.objects).fit(scene.train)
    wrong = [(model.step(s.frame).mask != s.truth.mask).sum() for s in scene.samples]
    assert np.mean(wrong) < 1 and wrong[-1] == 0


def test_records_and_rows_describe_the_same_objects():
    scene = generated("line", frames=1)
    frame = next(iter(scene.samples)).frame
    record = MovingObject(centre=[80.0], velocity=[0.6], size=[71], intensity=80.0)
    for given in ([record], scene.objects):
        result = SuppPredModCS(objects=given).fit(scene.train).step(frame)
        assert (result.tracks[0].start, result.tracks[0].stop) == ((46,), (117,))
        np.testing.assert_allclose(result.foreground[result.mask], 80)


@pytest.mark.parametrize("share", [0.05, 0.1])
def test_pcp_reproduces_the_table_of_candes(share):
    low_rank, sparse = planted(500, 500, 25, share)
    results = list(PCP().separate(low_rank + sparse))
    found = np.array([result.low_rank for result in results])
    assert np.linalg.norm(found - low_rank) < 1e-5 * np.linalg.norm(low_rank)
    assert results[0].rank == 25
    np.testing.assert_array_equal([result.mask for result in results], sparse != 0)


def test_the_generator_follows_the_papers_model():
    scene = generated(frames=40)
    samples = list(scene.samples)
    assert np.linalg.matrix_rank(scene.train[:500].reshape(500, -1)) == 350
    assert [samples[t - 1].truth.rank for t in (4, 5, 29, 40)] == [350, 351, 351, 350]
    first = samples[0]
    assert first.truth.mask.sum() == 242 and set(first.frame[first.truth.mask]) == {80, 50}
    flat = scene.train.reshape(5000, -1)
    assert np.vdot(flat[1:], flat[:-1]) / np.vdot(flat, flat) == pytest.approx(0.9, abs=0.005)
