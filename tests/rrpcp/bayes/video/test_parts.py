import numpy as np
import pytest
from scipy import ndimage

from rrpcp.bayes.models.video.camera import Camera
from rrpcp.bayes.models.video.cells import enlarged, local_max, pooled, shares
from rrpcp.bayes.models.video.detail import Detail
from rrpcp.bayes.models.video.warp import corner_shifts, from_corner, is_still, warped

IMAGE = np.random.default_rng(0).uniform(0, 255, (48, 72)).astype(np.float32)


def motion(down=0, across=0, scale=1, turn=0):
    return np.array([[scale, turn, down], [-turn, scale, across], [0, 0, 1]], float)


def smooth(seed, deviation=2.5):
    noise = ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(120, 160)), deviation)
    return (120 + 40 * noise / noise.std()).astype(np.float32)


@pytest.mark.parametrize("cell", [2, 3])
def test_the_passages_between_cells_and_pixels_match_scipy(cell):
    blocks = IMAGE.reshape(48 // cell, cell, -1, cell)
    np.testing.assert_allclose(pooled(IMAGE, cell), blocks.mean(axis=(1, 3)), rtol=1e-5)
    found = shares((IMAGE > 99).view(np.uint8), cell, blocks.shape[::2])
    np.testing.assert_allclose(found, (blocks > 99).mean(axis=(1, 3)), rtol=1e-5)
    expected = ndimage.zoom(IMAGE, cell, order=1, mode="nearest", grid_mode=True)
    np.testing.assert_allclose(enlarged(IMAGE, cell), expected, atol=1e-3)
    np.testing.assert_array_equal(local_max(IMAGE), ndimage.maximum_filter(IMAGE, 3))


def test_warping_matches_scipy():
    moved = motion(1.3, -2.6, 1.05, 0.02)
    expected = ndimage.affine_transform(
        IMAGE, from_corner(moved, IMAGE.shape), order=1, mode="nearest"
    )
    np.testing.assert_allclose(warped(IMAGE, moved), expected, atol=0.5)


def test_detail_gives_the_picture_back():
    planes, detail = np.array([IMAGE, IMAGE / 9, -IMAGE / 5]), Detail(IMAGE.shape, 2)
    detail.follow(planes, pooled(planes, 2), np.ones((24, 36), np.float32))
    np.testing.assert_allclose(detail.compose(pooled(planes, 2)), planes, atol=1e-3)


@pytest.mark.parametrize("true", [motion(0.6, -0.4), motion(-7, 9), motion(1, 2, 1.03, 0.01)])
def test_the_camera_finds_a_planted_motion_under_other_light(true):
    reference = smooth(0)
    frame = 0.8 * warped(reference, np.linalg.inv(true))
    frame[40:70, 50:90] = 250
    camera = Camera(reference, np.ones_like(reference))
    found = camera.follow(frame, reference, np.zeros(frame.shape, bool))
    assert np.abs(corner_shifts(found, frame.shape) - corner_shifts(true, frame.shape)).max() < 0.2


def test_the_camera_does_not_follow_a_large_object():
    reference = smooth(0)
    frame = reference.copy()
    frame[:40] = np.roll(reference[:40], 3, axis=1)
    camera = Camera(reference, np.ones_like(reference))
    assert is_still(camera.follow(frame, reference, np.zeros(frame.shape, bool)))
