import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, ndimage

from rrpcp.tracking.blobs import find_blobs
from rrpcp.tracking.found import MOST_TRACKS, AutomaticTracks
from rrpcp.tracking.kalman import ConstantVelocity


def test_the_filter_reaches_the_riccati_solution():
    kalman = ConstantVelocity([0], [0], q=1e-4, r=1e-3, velocity_variance=1)
    for t in range(200):
        kalman.update([2.0 * t])
        kalman.predict()
    transition = np.array([[1.0, 1], [0, 1]])
    steady = linalg.solve_discrete_are(transition.T, [[1], [0]], np.diag([0, 1e-4]), 1e-3)
    np.testing.assert_allclose(kalman.covariance, steady)
    assert (kalman.position, kalman.velocity) == (pytest.approx([400]), pytest.approx([2]))


@given(q=st.floats(1e-8, 1e3), r=st.floats(1e-6, 1e3), seen=st.lists(st.booleans(), max_size=100))
def test_the_covariance_stays_positive(q, r, seen):
    kalman = ConstantVelocity([0], [0], q, r, velocity_variance=q)
    for observed in seen:
        kalman.predict()
        if observed:
            kalman.update([1.0])
        assert np.linalg.eigvalsh(kalman.covariance).min() > 0


@given(seed=st.integers(0, 999), shape=st.sampled_from([(50,), (20, 30), (6, 7, 8)]))
def test_components_are_those_that_scipy_finds(seed, shape):
    mask = np.random.default_rng(seed).random(shape) < 0.15
    labels, count = ndimage.label(mask, np.ones((3,) * len(shape)))
    blobs = find_blobs(mask, least_area=0, most=999)
    assert len(blobs) == count
    for blob in blobs:
        pixels = blob.painted(shape)
        np.testing.assert_array_equal(pixels, labels == labels[pixels][0])
        np.testing.assert_allclose(blob.centre, ndimage.center_of_mass(pixels))


def frame_of(*corners):
    mask = np.zeros((60, 120), bool)
    for top, left in corners:
        mask[top : top + 10, max(left, 0) : max(left + 10, 0)] = True
        # This makes the object L-shaped.
        mask[top : top + 5, max(left, 0) : max(left + 5, 0)] = False
    return mask


def follow(masks):
    tracker = AutomaticTracks(masks[0].shape)
    return [(tracker.predict(), tracker.update(mask)) for mask in masks]


def test_an_objects_own_shape_is_predicted_where_it_will_be():
    masks = [frame_of((20, 3 * t)) for t in range(12)]
    np.testing.assert_array_equal(follow(masks)[-1][0], masks[-1])


def test_a_track_coasts_through_a_missed_frame_and_dies_after_several():
    masks = [frame_of(*[(20, 3 * t)] * (t != 8 and t < 12)) for t in range(20)]
    identities = [[track.identity for track in tracks] for _, tracks in follow(masks)]
    assert identities[:13] == [[1]] * 13 and identities[-1] == []


def test_crossing_objects_keep_their_identities():
    steps = follow([frame_of((20, 10 + 2 * t), (24, 100 - 2 * t)) for t in range(42)])
    first, last = ({t.identity: t.start for t in tracks} for _, tracks in (steps[0], steps[-1]))
    assert first == {1: (20, 10), 2: (24, 100)} and last == {1: (20, 92), 2: (24, 18)}


def test_a_split_starts_a_new_track():
    steps = follow(
        [frame_of((20 - max(t - 8, 0), 30), (20 + max(t - 8, 0), 30)) for t in range(20)]
    )
    assert len(steps[5][1]) == 1 and len(steps[-1][1]) == 2


def test_the_number_of_tracks_is_bounded():
    masks = np.random.default_rng(0).random((30, 60, 60)) < 0.08
    assert max(len(tracks) for _, tracks in follow(masks)) == MOST_TRACKS
