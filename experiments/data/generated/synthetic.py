"""The paper's generator: blocks that move over a slowly changing low-rank background."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from experiments.data.generated.background import Background, schedule
from experiments.data.generated.motion import EDGES, draw_path
from experiments.data.scene import Sample, Scene, Truth, check_shape
from experiments.data.source import Source
from rrpcp.base.arrays import Floats
from rrpcp.base.checks import check_choice, check_number
from rrpcp.base.layout import Layout
from rrpcp.tracking.objects import Objects, box_slices, box_start, object_columns, object_table


@dataclass(kw_only=True)
class Synthetic(Source):
    """The source `data=paper`. `conf/data/paper.yaml` explains each of its arguments.

    Raises:
        ValueError: An argument is out of range.
    """

    shape: Sequence[int]
    frames: int
    train: int
    rank: int
    f: float
    variances: Sequence[float]
    enter: Sequence[int]
    enter_variance: float
    enter_share: float
    decay: Sequence[int]
    decay_factor: float
    period: int | None
    size: int | Sequence[int]
    objects: Objects
    q: float
    edges: str
    noise: float
    position_error: float
    velocity_error: float

    def __post_init__(self) -> None:
        check_shape(self.shape, self.frames, self.train)
        for name in ("variances", "enter", "decay"):
            values = getattr(self, name)
            if not isinstance(values, list | tuple):
                raise ValueError(f"data.{name} must be a list, in brackets; got {values!r}")
            whole = name != "variances"
            for value in values:
                check_number(f"each of data.{name}", value, positive=True, whole=whole)
        if len(self.variances) != 2:
            raise ValueError(f"data.variances must be [strongest, weakest]; got {self.variances}")
        for name in ("f", "enter_share", "decay_factor"):
            check_number(f"data.{name}", getattr(self, name), 0, 1)
        for name in ("enter_variance", "q", "noise"):
            check_number(f"data.{name}", getattr(self, name))
        for name in ("position_error", "velocity_error"):
            check_number(f"data.{name}", getattr(self, name), -math.inf)
        check_number("data.rank", self.rank, whole=True)
        check_number("data.period", self.period, 1, whole=True, optional=True)
        check_choice("data.edges", self.edges, EDGES)
        self._layout = Layout(tuple(self.shape))
        self._entering = schedule(self.enter, self.period, self.frames)
        self._decaying = schedule(self.decay, self.period, self.frames)
        if self.rank + len(self._entering) >= self._layout.size:
            raise ValueError(
                f"data.rank ({self.rank}, and {len(self._entering)} more entering) must be "
                f"below the pixel count ({self._layout.size})"
            )
        self._table = object_table(self.objects, self._layout.grid)

    def _scene(self, seed: int) -> Scene:
        # Each part has its own random stream, so that changing one leaves the others as they were.
        background_rng, motion_rng, noise_rng = np.random.default_rng(seed).spawn(3)
        variances = np.geomspace(self.variances[0], self.variances[1], self.rank)
        background = Background(
            background_rng, self._layout.size, variances, len(self._entering), self.f
        )
        train = self._noisy(background.history(self.train), noise_rng)
        centres, velocities, sizes, intensities = object_columns(self._table)
        low, high = (sizes - 1) / 2, np.array(self.shape) - (sizes + 1) / 2
        if self.edges != "leave":
            centres = centres.clip(low, high)
        paths = np.empty((self.frames, *centres.shape))
        for at in np.ndindex(centres.shape):
            # A block is inside the frame as long as its rounded position is.
            limits = float(low[at]) - 0.49, float(high[at]) + 0.49
            start, velocity = float(centres[at]), float(velocities[at])
            paths[:, *at] = draw_path(
                motion_rng, start, velocity, limits, self.frames, self.q, self.edges
            )
        # Methods that are given the objects get these initial states, with the configured errors.
        given = [
            centres + self.position_error,
            velocities + self.velocity_error,
            sizes,
            intensities,
        ]
        return Scene(
            train=train.reshape(-1, *self.shape),
            samples=self._samples(background, paths, noise_rng),
            length=self.frames,
            objects=np.column_stack(given),
        )

    def _samples(
        self, background: Background, paths: Floats, rng: np.random.Generator
    ) -> Iterator[Sample]:
        _, _, sizes, intensities = object_columns(self._table)
        for t, centres in enumerate(paths, 1):
            for _ in range(self._decaying.count(t)):
                background.decay(self.decay_factor)
            background.advance()
            for _ in range(self._entering.count(t)):
                background.enter(self.enter_variance, self.enter_share)
            low_rank = background.frame().reshape(self.shape)
            frame, mask = low_rank.copy(), np.zeros(self.shape, bool)
            for centre, size, intensity in zip(centres, sizes, intensities, strict=True):
                block = box_slices(box_start(centre, size), size)
                frame[block], mask[block] = intensity, True
            truth = Truth(
                frame - low_rank, mask, rank=background.rank, centres=centres, low_rank=low_rank
            )
            yield Sample(t, self._noisy(frame, rng), truth)

    def _noisy(self, values: Floats, rng: np.random.Generator) -> Floats:
        return values + rng.normal(0, self.noise, values.shape) if self.noise else values
