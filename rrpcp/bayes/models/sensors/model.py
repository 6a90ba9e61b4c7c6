"""The model of a set of sensors, whose order and units mean nothing."""

from typing import Any

import numpy as np

from rrpcp.background.completion import complete
from rrpcp.background.subspace import FixedSubspace
from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.pickling import stored
from rrpcp.bayes.models.base import Model, Observation, Settings, TrainingFrames
from rrpcp.bayes.models.sensors.counters import Counters
from rrpcp.bayes.models.sensors.relations import Relations, held_out_residuals
from rrpcp.bayes.models.sensors.units import Units
from rrpcp.bayes.models.sensors.watch import Watch, independent_values
from rrpcp.tracking import PreviousSupport

BUDGET, LEAST_ROWS = 2 * 10**6, 1000  # readings of the latest training rows to use, and rows
HOLD = 0.85  # of its limits are left to a sensor that is predicted to be at fault
EXTRAPOLATION = 3.0  # how fast a relation is doubted as the other sensors leave their range
ASTRAY = 4.0  # a sensor that alone would add so much to that doubt predicts nobody
ROUNDS = 4  # of leaving out a newly suspect sensor, in one row
SHORT, GROWTH = 400, 1.4  # with fewer rows than this, it trains again each time they have so grown
PLAIN = 1.4  # limits: a reading that is beyond this is left out of that
TAIL = 4.0  # the odds of a fault grow as this power of a test, as under Student's t


@stored
class SensorModel(Model):
    """Watches two signals of each sensor: its reading, and its residual given the others.

    Sensors that are predicted to be at fault predict nobody, so that the blame does not spread.

    Attributes:
        expected: The last row as it should have been.
    """

    def __init__(self, training: TrainingFrames, settings: Settings) -> None:
        super().__init__(training, settings)
        self._rank = settings.rank if settings.subspace else 0
        self._train(training.rows[-max(BUDGET // self.layout.size, LEAST_ROWS) :].astype(float))

    def new_tracker(self) -> PreviousSupport:
        """A fault does not move, so the sensors that were at fault are predicted to stay so."""
        return PreviousSupport(np.zeros(self.layout.grid, bool))

    @property
    def subspace(self) -> FixedSubspace:
        return self._relations.subspace

    def vector(self, frame: Array) -> Floats:
        return self._units.standard(frame - self._counters.base)

    def fill(self, frame: Array, missing: Mask) -> Floats:
        return np.where(np.isnan(frame), self._readings(self.subspace.mean), frame)

    def score(self, observation: Observation, predicted: Mask) -> Floats:
        frame, missing = observation.frame, observation.missing
        own, held = self.vector(frame), self.layout.entries(predicted)
        read = np.ones(len(own), bool) if missing is None else ~self.layout.entries(missing)
        known = read & ~self._counters.unsure
        hold, room = np.where(held, HOLD, 1.0), max(len(own) // 2, 1)
        suspect = _strongest(self._worst, held & known, room)
        for _ in range(ROUNDS + 1):
            residuals, ratios = self._test(own, known, known & ~suspect, hold)
            worst = ratios.max(axis=0)
            fresh = (worst > 1) & ~suspect
            if not fresh.any() or np.count_nonzero(suspect) >= room:
                break
            suspect = suspect | _strongest(worst, fresh, 1)
        level, relation = self._watch.usual.reshape(2, -1)
        alone = (ratios[0] > np.maximum(ratios[1], 1)) | ~self._units.watched
        self.expected = self._readings(np.where(alone, level, own - residuals + relation))
        self._counters.advance(frame, self.expected, read)
        self._worst: Floats = worst
        if self._rows:
            self._lesson = np.where(read & (worst < PLAIN), frame, np.nan)
        by_pixel = worst.reshape(*self.layout.grid, -1).max(axis=-1)
        return TAIL * np.log(np.maximum(by_pixel, 1e-3))

    def learn(self, targets: object) -> None:
        self._watch.accept()
        if 0 < len(self._rows) < 2 * SHORT:
            self._rows.append(self._lesson)
        if len(self._rows) >= GROWTH * self._trained and (self._worst <= 1).all():
            self._train(np.array(self._rows))

    def _train(self, rows: Floats) -> None:
        self._rows, self._trained = list(rows.copy()) if len(rows) < SHORT else [], len(rows)
        self._counters = Counters(rows)
        rows = self._counters.rises(rows)
        self._units = Units(rows)
        own = self._units.standard(rows)
        filled = complete(own.copy())
        self._relations = Relations(filled, self._rank)
        residuals = np.where(np.isnan(own), np.nan, held_out_residuals(filled, self._rank))
        signals = np.stack([own, residuals], axis=1)
        self._watch = Watch(signals, self._units.steps, self._units.watched)
        self._leverage = EXTRAPOLATION / own.shape[1] / independent_values(own)
        self._worst = np.zeros(own.shape[1])

    def _readings(self, standard: Floats) -> Floats:
        return self._counters.base + self._units.readings(standard)

    def _test(self, own: Floats, known: Mask, trusted: Mask, hold: Floats) -> tuple[Floats, Floats]:
        """The residuals, and each sensor's two signals as multiples of their limits."""
        afield = own * own * self._leverage
        trusted = trusted & self._units.watched & (afield < ASTRAY)
        if trusted.all():
            residuals, extra = self._relations.residuals(own, trusted)
        else:  # a sensor that is left out is taken to have drifted as far as when it was last seen
            usual = self._watch.usual[len(own) :]
            residuals, extra = self._relations.residuals(
                own - self._relations.offsets(usual), trusted
            )
            residuals += usual
        afield *= trusted
        slack = hold * np.sqrt(1 + np.maximum(afield.sum() - afield, 0))
        pairs: Any = (own, residuals), (known, known), (0 * extra, extra), (hold, slack)
        return residuals, self._watch.test(*map(np.concatenate, pairs)).reshape(2, -1)


def _strongest(values: Floats, among: Mask, most: int) -> Mask:
    """Ties are all taken, so that the order of the sensors decides nothing."""
    if np.count_nonzero(among) <= most:
        return among
    return among & (values >= (1 - 1e-6) * np.sort(values[among])[-most])
