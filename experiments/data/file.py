"""A user's own recording as a scene."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from experiments import addresses
from experiments.data import live, readers
from experiments.data.ahead import WORTH_A_THREAD, ahead
from experiments.data.conform import Conform, has_colour
from experiments.data.culprits import beside, read_culprits, with_culprits
from experiments.data.readers.clip import Clip
from experiments.data.readers.placement import rescaled
from experiments.data.samples import checked, samples_of, stacked
from experiments.data.scene import Sample, Scene
from experiments.data.settings import FileSettings
from experiments.errors import naming
from rrpcp.base.arrays import Array, Floats
from rrpcp.base.layout import Layout
from rrpcp.base.limits import MAX_TRAINING, check_frame_size
from rrpcp.tracking.objects import object_table

DEFAULT_TRAIN = 100  # or half the frames, if that is fewer
LEAST_LEAD = 10  # fewer unscored frames than this are not taken for a training set
TRAINING_BUDGET = MAX_TRAINING // 3  # values, unless the user asks for more
DEFAULT_TIMEOUT = 10.0  # seconds
AMPLE = 3  # times the frames that are needed: a count of so many is not checked
COLOUR_SEARCH = 1000  # RGB frames with no colour among this many are read as grey
UNREADABLE = (
    "{name}: cannot be read ({cause}); check that it is whole, and in one of the forms that "
    "docs/data.md lists"
)


@dataclass(kw_only=True)
class File(FileSettings):
    def _scene(self, seed: int) -> Scene:
        path = self._place()
        with naming(path, UNREADABLE):
            clip = self._clip(path)
            if clip.lines is None and (self.columns or self.labels is not None):
                raise ValueError("it is not a table; leave out data.columns and data.labels")
            conform = self._conform(clip)
            count = self._count(clip)
            samples = samples_of(clip, conform, self.start, self.stop)
        with naming(self.train_path or path, UNREADABLE):
            apart = None if self.trained else self._training_clip(clip)
            if self.trained:
                shown = next(samples)
                samples = itertools.chain([shown], samples)
                train, training, length = shown.frame[None], None, count
            elif apart is None:
                train, stamps = stacked(samples, self._lead(clip, count), clip)
                training = f"frames {stamps[0][0]} to {stamps[-1][0]}"
                length = count and max(count - len(train), 1)
            else:
                train = self._stack_apart(apart, conform)
                training = f"{len(train)} frames stored apart{_notes(apart)}"
                length = count
        with naming(path, UNREADABLE):
            layout = Layout(train.shape[1:], None if conform.channels is None else -1)
            if (first := next(samples, None)) is None:
                raise ValueError(f"all {len(train)} frames would train; lower data.train")
            objects = _objects(clip, conform, first)
        if apart or self.trained:  # those frames have no place in this input
            stamps = [(number, first.time and "") for number in range(1 - len(train), 1)]
        is_table = clip.lines is not None and first.frame.shape == clip.shape == layout.grid[:1]
        samples = checked(itertools.chain([first], samples), train[0], clip)
        if first.frame.size >= WORTH_A_THREAD and clip.live is None:  # that has its own
            samples = ahead(samples)
        if is_table and not self.trained:
            clip.notes += _untrained(train, clip.sensors)
        has_every_sensor = is_table and not self.columns  # as a file of culprits numbers them
        nearby = beside(path) if has_every_sensor and isinstance(path, Path) else None
        if is_table and self.labels is not None and (blame := self.culprits or nearby):
            with naming(blame, UNREADABLE):
                samples = with_culprits(samples, read_culprits(Path(blame), layout.size))
            clip.notes.append(f"sensors to blame from {Path(blame).name}")
        elif self.culprits:
            raise ValueError("data.culprits needs a table, and its data.labels")
        name = path if isinstance(path, str) else (self.sequence or path.name)
        return Scene(
            train=train,
            samples=_named(samples, path),
            length=length,
            objects=objects,
            channel_axis=layout.channel_axis,
            name=f"{name}{_notes(clip)}, {count or 'an unknown number of'} frames",
            training=training,
            stamps=stamps,
            sensors=clip.sensors if first.frame.shape == clip.shape else None,
            kind="sensors" if is_table else None,
            header=None if clip.header is None else rescaled(clip.header, layout.grid),
            live=clip.live,
        )

    def _place(self) -> Path | str:
        """The path of a file or folder; or what to call a live source."""
        if self.path == addresses.STDIN:
            return "standard input"
        if live.is_live(address := str(self.path)):
            return str(addresses.concealed(address))
        return Path(self.path, self.sequence or "")

    def _clip(self, place: Path | str) -> Clip:
        hints = self._hints._replace(model_has=self.trained.names if self.trained else None)
        if isinstance(place, Path):
            is_trained_apart = bool(self.trained or self.train_path)
            return readers.read(place, hints._replace(may_be_one_frame=is_trained_apart))
        trains_here = not (self.trained or self.train_path)

        def train(size: int) -> int:
            if not trains_here:
                return 0
            return self.train or self._within_budget(size, DEFAULT_TRAIN)

        halves, timeout = trains_here and self.train is None, self.timeout or DEFAULT_TIMEOUT
        demand = live.Demand(self.start or 1, self.stop, train, halves, timeout, self.verify)
        return live.read(addresses.concealed(str(self.path)), hints, demand)

    def _conform(self, clip: Clip) -> Conform:
        shape, axis = clip.shape, self.channel_axis
        if axis == "auto":
            axis = clip.channel_axis
        check_frame_size(int(math.prod(shape) * self.scale**2))
        if isinstance(axis, int) and not clip.pictures:
            channels = Layout(shape, axis).channels
            return Conform(len(shape) - 1, axis, None if self.grey else channels, self.scale)
        ends_in_rgb = axis == "auto" and len(shape) >= 3 and shape[-1] in (1, 3, 4)
        axes = len(shape) - 1 if ends_in_rgb else len(shape)
        may_have_colour = (ends_in_rgb or clip.pictures) and not self.grey
        model_has_colour = self.trained is not None and self.trained.has_colour
        if may_have_colour and (model_has_colour or _shows_colour(clip, axes)):
            return Conform(axes, -1, 3, self.scale)
        return Conform(axes, -1, None, self.scale)

    def _count(self, clip: Clip) -> int | None:
        """The number of frames from `start` to `stop`: exact wherever it decides how many train."""
        total = _total(clip, enough=(self.start or 0) + 2 * self._affordable(clip, DEFAULT_TRAIN))
        if total is None:
            return self.stop and self.stop - (self.start or 1) + 1
        numbers = np.array(clip.numbers) if clip.numbers else np.arange(1, total + 1)
        first = self.start or 0
        last = math.inf if self.stop is None else self.stop
        chosen = int(np.count_nonzero((first <= numbers) & (numbers <= last)))
        if not chosen:
            raise ValueError(f"none of its {total} frames is within data.start and data.stop")
        return chosen

    def _training_clip(self, clip: Clip) -> Clip | None:
        """The training frames that are stored apart, if there are any."""
        if not self.train_path:
            return clip.train
        if live.is_live(str(self.train_path)):
            raise ValueError("data.train_path must be a file or a folder; record it first")
        hints = self._hints._replace(training_for=clip.sensors or ())
        apart = readers.read(Path(self.train_path), hints)
        if clip.lines and apart.lines and apart.shape != clip.shape:
            raise ValueError(
                f"it has {math.prod(apart.shape)} sensors{_notes(apart)}, but the table to "
                f"separate has {math.prod(clip.shape)}; give both a header, or set data.columns"
            )
        if clip.lines and apart.lines and bool(clip.sensors) != bool(apart.sensors):
            apart.notes.append("sensors matched by position")
        return apart

    def _stack_apart(self, apart: Clip, conform: Conform) -> Array:
        wanted = self._affordable(apart, apart.count or DEFAULT_TRAIN)
        if self.train_path and self.train:
            wanted = self.train
        train, _ = stacked(samples_of(apart, conform), wanted, apart)
        return train

    def _lead(self, clip: Clip, count: int | None) -> int:
        """How many leading frames train."""
        if count == 1:
            notes = "".join(f" ({note})" for note in clip.notes)
            raise ValueError(
                f"it has a single frame{notes}; give a video, a folder or a data.train_path"
            )
        if self.train is not None:
            return self.train
        first, first_scored = self.start or 0, clip.first_scored or 0
        unscored = sum(first <= number < first_scored for number in clip.numbers or ())
        if LEAST_LEAD <= unscored < (count or math.inf):
            return self._affordable(clip, unscored)
        if not count:
            return self._affordable(clip, DEFAULT_TRAIN)
        return self._affordable(clip, min(DEFAULT_TRAIN, count // 2))

    def _affordable(self, clip: Clip, frames: int) -> int:
        size = math.prod(clip.shape[:2]) * 3 if clip.pictures else math.prod(clip.shape)
        return self._within_budget(size, frames)

    def _within_budget(self, size: int, frames: int) -> int:
        within_budget = int(TRAINING_BUDGET / (size * self.scale**2))
        return min(frames, max(within_budget, 1))


def _shows_colour(clip: Clip, axes: int) -> bool:
    frames = itertools.islice(clip.frames(), COLOUR_SEARCH)
    return any(has_colour(frame) for frame in frames if frame.ndim > axes)


def _total(clip: Clip, enough: int) -> int | None:
    """The number of frames, if known. A header that may be wrong is checked up to `enough`."""
    if clip.counted or (clip.count or 0) >= AMPLE * enough:
        return clip.count
    found = sum(1 for _ in itertools.islice(clip.frames(), enough))
    if found < enough:
        return found
    header_is_plausible = clip.count is not None and clip.count >= enough
    return clip.count if header_is_plausible else None


def _objects(clip: Clip, conform: Conform, first: Sample) -> Floats | None:
    """The clip's object table, one step before `first`."""
    if clip.objects is None:
        return None
    has_channels = len(clip.shape) > conform.axes
    grid = Layout(clip.shape, conform.channel_axis if has_channels else None).grid
    return conform.objects(object_table(clip.objects, grid), first.number - 1)


def _untrained(train: Array, sensors: Sequence[str] | None) -> list[str]:
    empty = np.flatnonzero(np.isnan(train).all(axis=0)).tolist()
    names = ", ".join(repr(sensors[at]) if sensors else f"sensor {at + 1}" for at in empty)
    return [f"{names} not watched, having no value in the training rows"] if names else []


def _notes(clip: Clip) -> str:
    return f" ({'; '.join(clip.notes)})" if clip.notes else ""


def _named(samples: Iterator[Sample], path: Path | str) -> Iterator[Sample]:
    with naming(path, UNREADABLE):
        yield from samples
