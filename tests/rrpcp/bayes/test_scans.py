"""Activation planted in made-up runs, with the faults that real runs have."""

import numpy as np
import pytest
from scenes import f_measure, masks_of
from scipy import ndimage

from rrpcp import BayesianSuppPred

SHAPE, TRAIN, COUNT = (20, 22, 10), 24, 40
X, Y, Z = np.indices(SHAPE)
BRAIN = ((X - 9.5) / 8.5) ** 2 + ((Y - 10.5) / 9.5) ** 2 + ((Z - 4.5) / 6) ** 2 < 1
HEAD = ndimage.gaussian_filter(BRAIN * (1000 + 100 * np.sin(X / 2) * np.cos(Y / 3)), 0.7)
TIME = np.arange(COUNT)[:, None, None, None]
TRUTH = (TIME >= 28) & (TIME < 36) & ((X - 8) ** 2 + (Y - 12) ** 2 + (Z - 5) ** 2 <= 6.25)


def run(share=0.05, head=HEAD, train=TRAIN):
    noise = np.random.default_rng(0).normal(0, 10, (COUNT + train - TRAIN, *SHAPE))
    volumes = head * (1 + share * TRUTH)
    return np.abs(np.concatenate([np.tile(HEAD, (train - TRAIN, 1, 1, 1)), volumes]) + noise)


def found(volumes):
    return masks_of(BayesianSuppPred().fit(volumes[: TRAIN - COUNT]), volumes[TRAIN - COUNT :])


def band_limited(volumes):
    """The run is smoothed, and its training volumes have rank 30, as after a filter in time."""
    volumes = ndimage.gaussian_filter(volumes - HEAD, (0, 0.5, 0.5, 0.5)) + HEAD
    spectrum = np.fft.rfft(volumes[: TRAIN - COUNT], axis=0)
    volumes[: TRAIN - COUNT] = np.fft.irfft(spectrum[:16], len(volumes) + TRAIN - COUNT, axis=0)
    return volumes


FORMS = {
    "as it is": lambda v: v,
    "integers": lambda v: v.astype(np.int16),
    "tiny units": lambda v: v * 1e-9,
    "skull-stripped": lambda v: v * BRAIN,
    "NaN outside": lambda v: np.where(BRAIN, v, np.nan),
    "demeaned": lambda v: v - v[:TRAIN].mean(axis=0),
    "ten training volumes": lambda v: v[TRAIN - 10 :],
    "an unsettled first volume": lambda v: v * np.where(TIME == 0, 1 + X / 40, 1),
    "drift": lambda v: v * (1 + 0.002 * TIME * np.cos(Y / 6)),
    "a jump in gain": lambda v: v * np.where(TIME > 30, 1.05, 1),
}


@pytest.mark.parametrize("form", FORMS)
def test_activation_is_found_in_each_form_of_a_run(form):
    assert f_measure(found(FORMS[form](run())), TRUTH[TRAIN:]) > 0.9


@pytest.mark.parametrize("part", [np.s_[:, 4:14, 7:17, 2:8], np.s_[..., 5:6]])
def test_a_crop_and_a_single_slice_are_scans(part):
    assert f_measure(found(run()[part]), TRUTH[TRAIN:][part]) > 0.9


def test_a_run_that_was_filtered_in_time_is_a_scan():
    model = BayesianSuppPred().fit(band_limited(run(train=100))[:100])
    assert model.step(HEAD).expected is not None


def test_a_fall_is_found_too():
    assert f_measure(found(run(share=-0.05)), TRUTH[TRAIN:]) > 0.9


def test_a_small_movement_that_training_never_showed_is_no_activation():
    moved = ndimage.shift(HEAD, (0.1, -0.1, 0.05), mode="nearest")
    assert found(run(share=0, head=np.where(TIME > 30, moved, HEAD))).sum() < 20


def test_a_ghost_in_the_air_is_left_out():
    volumes = run(share=0)
    volumes[30:, :2, :2] += 100
    assert not found(volumes).any()


def test_a_region_ends_with_its_activation():
    assert not found(run())[36 - TRAIN :].any()
