"""A generated log of a pump station, with three faults that stay within each sensor's range."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np
from scipy.signal import lfilter

from experiments.data.scene import Sample, Scene, Truth, check_shape
from experiments.data.source import Source
from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.checks import check_number

START, STEP, DAY = datetime(2030, 3, 4), timedelta(minutes=10), 144  # DAY is in rows.
# Each sensor has a mean, a gain on the load, a gain on the weather and a noise standard deviation.
SENSORS = {
    "flow [m3/h]": (420, 60, 0, 5),
    "inlet [bar]": (1.8, -0.12, 0, 0.015),
    "outlet [bar]": (6.1, 0.35, 0, 0.03),
    "current [A]": (88, 9, 0.5, 0.9),
    "speed [rpm]": (1450, 45, 0, 4),
    "bearing [C]": (54, 3, 2, 0.3),
    "room [C]": (19, 0, 2.5, 0.2),
    "vibration [mm/s]": (2.2, 0.2, 0, 0.05),
}
# Each fault has a start and an end as fractions of the separated rows, the index of its sensor, and
# a shift and an added noise, both in units of `fault` noise standard deviations.
FAULTS = ((0.15, 0.27, 2, -1, 0), (0.45, 0.55, 7, 0, 1), (0.75, 1, 5, 1, 0))


@dataclass(kw_only=True)
class Plant(Source):
    """The source `data=plant`. `conf/data/plant.yaml` explains each of its arguments.

    Raises:
        ValueError: An argument is out of range.
    """

    frames: int
    train: int
    fault: float

    def __post_init__(self) -> None:
        check_shape([len(SENSORS)], self.frames, self.train)
        check_number("data.fault", self.fault)

    def _scene(self, seed: int) -> Scene:
        rng, count = np.random.default_rng(seed), self.train + self.frames
        usual, by_load, by_weather, noise = np.array(list(SENSORS.values())).T
        phases = 2 * np.pi * np.arange(count)[:, None] / DAY + (0, 1.5)
        wander = lfilter([0.1], [1, -0.98], rng.normal(size=(count, 2)), 0)  # An AR(1) process.
        load, weather = (np.sin(phases) + wander).T
        clean = usual + np.outer(load, by_load) + np.outer(weather, by_weather)
        rows = clean + noise * rng.standard_normal(clean.shape)
        faulty = np.zeros(rows.shape, bool)
        for start, end, sensor, shift, jitter in FAULTS:
            when = slice(*(self.train + round(share * self.frames) for share in (start, end)))
            faulty[when, sensor] = self.fault > 0
            change = shift + jitter * rng.standard_normal(len(rows[when]))
            rows[when, sensor] += self.fault * noise[sensor] * change
        return Scene(
            train=rows[: self.train],
            samples=self._samples(rows, clean, faulty),
            length=self.frames,
            name="Generated log",
            sensors=list(SENSORS),
            kind="sensors",
            train_times=[START + index * STEP for index in range(self.train)],
        )

    def _samples(self, rows: Floats, clean: Floats, faulty: Mask) -> Iterator[Sample]:
        for index in range(self.train, len(rows)):
            anomaly = bool(faulty[index].any())
            culprits = faulty[index] if anomaly else None
            truth = Truth(anomaly=anomaly, culprits=culprits, low_rank=clean[index])
            time = START + index * STEP
            yield Sample(index + 1, rows[index], truth, f"{time:%Y-%m-%d %H:%M}", time)
