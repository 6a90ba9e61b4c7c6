"""The model of a run of scans, in which change is faint, compact and slow."""

import numpy as np
from scipy.linalg import orth

from rrpcp.background.completion import complete
from rrpcp.background.rank import SMOOTH_RANK, principal_axes
from rrpcp.background.subspace import FixedSubspace
from rrpcp.background.training import choose_times
from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.pickling import stored
from rrpcp.bayes.core.evidence import CHI2_MEDIAN
from rrpcp.bayes.models.base import Model, Observation, Settings, TrainingFrames
from rrpcp.bayes.models.scan.activation import Activation
from rrpcp.bayes.models.scan.head import Head
from rrpcp.bayes.models.scan.nuisance import nuisances, steady

WIDTH, WINDOW = 0.9, 4.0  # voxels and volumes, that evidence is averaged over
RISE, FALL = 5.5, 6.5  # deviations of that evidence at which a region starts
LEFT_OUT = 3.0  # deviations of it at which a voxel no longer serves to fit the background
ENDED = 4.0  # nats, for no change against the change seen lately
DRIFT = 0.06  # per volume: the rate at which the baseline follows, away from activation
FOLDS, POOLED = 6, 0.25  # the share of a voxel's variance that is its neighbours'
VOXELS_PER_RANK = 20
LEAST_NOISE = 1e-4  # of the largest value
IN_AIR = 10.0  # log-odds, against; or for, where something as bright as the head has come


@stored
class ScanModel(Model):
    """Takes a low-rank background out of the head's voxels, each scaled by its own deviation.

    Attributes:
        expected: The last volume as it should have been.
    """

    def __init__(self, training: TrainingFrames, settings: Settings) -> None:
        super().__init__(training, settings)
        train, layout, rank = training.rows, self.layout, settings.rank if settings.subspace else 0
        if layout.channels != 1:
            raise ValueError(f"a scan has one channel, and these frames have {layout.channels}")
        rows = _usable(train[choose_times(train, rank, float)].astype(float))
        self._mean, deviation = rows.mean(axis=0), rows.std(axis=0)
        mean = self._mean.reshape(layout.grid)
        head = self._head = Head(mean, deviation.reshape(layout.grid))
        inside = self._inside = head.inside.ravel()
        least = max(0.3 * np.median(deviation[inside]), LEAST_NOISE * (np.abs(rows).max() or 1))
        self._scale = np.hypot(deviation[inside], least)
        rows = (rows - self._mean)[:, inside] / self._scale
        room = 0 if rank == 0 else rows.shape[1] // VOXELS_PER_RANK
        self._nuisances = orth(nuisances(mean, head)[:, :room] / self._scale[:, None])
        rows -= rows @ self._nuisances @ self._nuisances.T
        if rank is None:
            rank = min(SMOOTH_RANK, len(rows) // 4, room)
        self.subspace = FixedSubspace(np.zeros(rows.shape[1]), principal_axes(rows, rank)[1])
        self._learn_noise(_held_out_residuals(rows, rank), least / self._scale)
        response = (self._mean[inside] if head.brightness else 1) / (self._scale * self._noise)
        self._signs = [Activation(head, response / np.median(response), at) for at in (RISE, FALL)]
        self._lately = np.zeros((2, rows.shape[1]))

    def vector(self, frame: Array) -> Floats:
        return (frame - self._mean)[self._inside] / self._scale

    def fill(self, frame: Array, missing: Mask) -> Floats:
        return np.where(np.isnan(frame), self._mean, frame)

    def score(self, observation: Observation, predicted: Mask) -> Floats:
        frame, missing = observation.frame, observation.missing
        head = self._head
        held = predicted[head.inside]
        known = np.ones_like(held) if missing is None else ~missing[head.inside]
        values = self.vector(frame) - self.subspace.mean
        fitted, now, smoothed = self._explain(values, known, held)
        ended = self._remember(now, smoothed)
        held = held & ~ended
        evidence = np.array([smoothed, self._lately[1]]) / self._smoothed_noise
        evidence[1] /= _inflation(evidence[1])  # slow change everywhere is drift
        both = [
            activation.log_odds(sign * now, sign * self._lately[0], (sign * evidence).max(0), held)
            for sign, activation in zip((1, -1), self._signs, strict=True)
        ]
        arrived = np.abs(frame - self._mean) > (head.brightness or np.inf)
        score = np.where(arrived, IN_AIR, -IN_AIR)
        score[self._inside] = np.max(both, axis=0)
        self.expected = self._mean.copy()
        self.expected[self._inside] += self._scale * (self.subspace.mean + fitted)
        self._drift = (values - fitted) * (known & ~head.grown(score[self._inside] > 0))
        return score.reshape(predicted.shape)

    def learn(self, targets: object) -> None:
        self.subspace.mean[:] += DRIFT * self._drift

    def _remember(self, now: Floats, smoothed: Floats) -> Mask:
        """Average the evidence over time. Returns where a change has ended, and is forgotten."""
        usual, latest = np.array([self._lately[1], smoothed]) / self._smoothed_noise[0]
        ended = usual * (usual / 2 - latest) > ENDED
        self._lately[1, ended] = 0
        self._lately += (np.array([now, smoothed]) - self._lately) / WINDOW
        return ended

    def _explain(self, values: Floats, known: Mask, held: Mask) -> tuple[Floats, Floats, Floats]:
        """The background, and the standardised residual as it is and smoothed."""
        basis = np.hstack([self._nuisances, self.subspace.basis])
        weights = (known & ~held) / self._noise**2
        for _ in range(2):
            weighted = basis.T * weights
            normal = weighted @ basis + 1e-3 * np.eye(basis.shape[1])
            fitted = basis @ np.linalg.solve(normal, weighted @ values)
            now = (values - fitted) / self._noise * known
            smoothed = self._head.smoothed(now, WIDTH)
            sizes = np.abs(smoothed) / self._smoothed_noise[0]
            weights = weights * (sizes < LEFT_OUT)
        inflation = _inflation(sizes)  # as when the head moves
        return fitted, now / inflation, smoothed / inflation

    def _learn_noise(self, residuals: Floats, least: Floats) -> None:
        head = self._head
        cover = head.smoothed(np.ones(residuals.shape[1]), WIDTH)
        variance = (residuals**2).mean(axis=0)
        pooled = (1 - POOLED) * variance + POOLED * head.smoothed(variance, WIDTH) / cover
        self._noise = np.maximum(np.sqrt(pooled), least)
        squares, lately = np.zeros((2, len(cover))), np.zeros(len(cover))
        for residual in residuals:
            smoothed = head.smoothed(residual / self._noise, WIDTH)
            lately += (smoothed - lately) / WINDOW
            squares += np.array([smoothed, lately]) ** 2 / len(residuals)
        usual = np.maximum(np.median(squares / cover**2, axis=1, keepdims=True), 1e-3) * cover**2
        self._smoothed_noise = np.sqrt((squares + usual) / 2)


def _usable(rows: Floats) -> Floats:
    """The steady volumes, completed. A voxel that never has a value is air."""
    holes = np.isnan(rows)
    empty, unseen = holes.all(axis=1), holes.all(axis=0)
    rows = rows[~empty]
    rows[:, unseen] = 0
    rows[:, ~unseen] = complete(rows[:, ~unseen])
    return rows[steady(rows)]


def _inflation(z: Floats) -> float:
    """How many times wider than a standard normal the bulk of `z` is, if it is wider."""
    return max(float(np.median(np.abs(z))) / CHI2_MEDIAN**0.5, 1)


def _held_out_residuals(rows: Floats, rank: int) -> Floats:
    """Of each run of volumes, about the subspace of the other runs."""
    residuals = np.zeros_like(rows)
    for fold in np.array_split(np.arange(len(rows)), FOLDS):
        if 0 < len(fold) < len(rows):
            others = np.delete(rows, fold, axis=0)
            mean = others.mean(axis=0)
            basis, centred = principal_axes(others - mean, rank)[1], rows[fold] - mean
            residuals[fold] = centred - centred @ basis @ basis.T
    return residuals
