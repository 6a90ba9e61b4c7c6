"""The data source `data=file`, which turns a user's own recording into a scene."""

import itertools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from experiments import addresses
from experiments.data import live, readers
from experiments.data.ahead import WORTH_A_THREAD, ahead
from experiments.data.conform import Conform, has_colour
from experiments.data.culprits import beside, read_culprits, with_culprits
from experiments.data.readers.clip import Clip, Table
from experiments.data.readers.placement import rescaled
from experiments.data.samples import Training, checked, count_within, samples_of, take_training
from experiments.data.scene import Sample, Scene
from experiments.data.settings import FileSettings
from experiments.errors import naming
from rrpcp.base.arrays import Array, Floats
from rrpcp.base.layout import Layout
from rrpcp.base.limits import MAX_TRAINING, check_frame_size
from rrpcp.tracking.objects import object_table

DEFAULT_TRAIN = 100  # This many frames train, or half of the recording if that is fewer.
LEAST_LEAD = 10  # Fewer unscored frames than this at the start are not taken for a training set.
TRAINING_BUDGET = MAX_TRAINING // 3  # The most values that train, unless the user asks for more.
DEFAULT_TIMEOUT = 10.0  # A connection that is silent for this many seconds counts as broken.
AMPLE = 3  # A header's count is trusted if it is this many times the number of frames needed.
COLOUR_SEARCH = 1000  # An RGB recording is read as grey if this many frames show no colour.
UNREADABLE = (
    "{name}: cannot be read ({cause}); check that it is whole, and in one of the forms that "
    "docs/data.md lists"
)


@dataclass(kw_only=True)
class File(FileSettings):
    """A file, a folder or a live source, read with the settings of `conf/data/file.yaml`.

    Examples:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     path = Path(folder, "log.csv")
        ...     _ = path.write_text("date,flow\\n2024-03-01,4.5\\n2024-03-02,4.1\\n")
        ...     scene = File(path=path, train=1).load(seed=0)
        >>> scene.kind, scene.sensors, scene.train.tolist()
        ('sensors', ['flow'], [[4.5]])
        >>> next(scene.samples).timestamp
        datetime.datetime(2024, 3, 2, 0, 0)
    """

    def inputs(self) -> dict[str, tuple[str, Path, list[Path]]]:
        """Return the name, the place and the files of each input, by the key that can name it.

        A live source has no files, and is left out.
        """
        path = self._location()
        places = {
            "path": path,
            "train_path": self.train_path,
            "culprits": self._culprits_file(path),
        }
        inputs = {}
        for key, place in places.items():
            if not place or (key == "path" and isinstance(place, str)):
                continue
            place = Path(place)
            name = self.sequence if key == "path" and self.sequence else place.name
            if self.pattern and place.is_dir():
                name = f"{name}/{self.pattern}"
            if paths := readers.files_of(place, self.pattern):
                inputs[key] = name, place, paths
        return inputs

    def _scene(self, seed: int) -> Scene:
        path = self._location()
        with naming(path, UNREADABLE):
            clip = self._open(path)
            conform = self._conform(clip)
            count = self._count(clip)
            samples = samples_of(clip, conform, self.start, self.stop)
        with naming(self.train_path or path, UNREADABLE):
            scene = self._split(clip, conform, samples, count)
        with naming(path, UNREADABLE):
            scene = _with_metadata(scene, clip, conform)
        scene = self._with_sensors(scene, clip, path)
        name = path if isinstance(path, str) else (self.sequence or path.name)
        name = f"{name}{_notes(clip)}, {count or 'an unknown number of'} frames"
        return replace(scene, name=name, samples=_named(scene.samples, path))

    def _split(
        self, clip: Clip, conform: Conform, samples: Iterator[Sample], count: int | None
    ) -> Scene:
        """Return a scene that has the training frames, and the samples to separate."""
        description, length = None, count
        apart = None if self.trained else self._training_clip(clip)
        if self.trained:  # Nothing trains, so the first frame only shows the shape and type.
            first = next(samples)
            samples = itertools.chain([first], samples)
            training = Training(first.frame[None], [])
        elif apart:
            training = self._train_apart(apart, conform)._replace(stamps=[])
            description = f"{len(training.frames)} frames stored apart{_notes(apart)}"
        else:
            wanted = self._leading_count(clip, count)
            if self._train_seconds:
                wanted, samples = count_within(samples, self._train_seconds)
            training = take_training(samples, wanted, clip)
            description = f"frames {training.stamps[0][0]} to {training.stamps[-1][0]}"
            length = count and max(count - len(training.frames), 1)
        return Scene(
            training.frames,
            samples,
            length,
            channel_axis=None if conform.channels is None else -1,
            training=description,
            stamps=training.stamps,
            train_times=training.timestamps,
        )

    def _with_sensors(self, scene: Scene, clip: Clip, path: Path | str) -> Scene:
        """Add the names of a table's sensors, and the sensors to blame for its labelled faults."""
        table, shape = clip.table, scene.train.shape[1:]
        if table and shape == clip.shape:
            scene = replace(scene, sensors=table.sensors)
        culprits = None
        if table and clip.shape == shape == Layout(shape, scene.channel_axis).grid[:1]:
            if not self.trained:
                clip.notes += _unwatched(scene.train, table)
            culprits = self._culprits_file(path)
        elif table:  # After data.shape or data.scale, a value is not one sensor's reading.
            scene = replace(scene, kind=None)
        if culprits is None:
            if self.culprits:
                raise ValueError("data.culprits needs a table, and its data.labels")
            return scene
        with naming(culprits, UNREADABLE):
            blame = read_culprits(culprits, shape[0])
        clip.notes.append(f"sensors to blame from {culprits.name}")
        return replace(scene, samples=with_culprits(scene.samples, blame))

    def _culprits_file(self, path: Path | str) -> Path | None:
        if self.labels is None:
            return None
        if self.culprits:
            return Path(self.culprits)
        # A file that is found by its name numbers all of the sensors, and not a selection.
        return beside(path) if isinstance(path, Path) and not self.columns else None

    def _location(self) -> Path | str:
        """Return the path of the file or folder, or the name to show for a live source."""
        if self.path == addresses.STDIN:
            return "standard input"
        if live.is_live(address := str(self.path)):
            return str(addresses.concealed(address))
        return Path(self.path, self.sequence or "")

    def _open(self, location: Path | str) -> Clip:
        hints = self._hints._replace(model_has=self.trained.names if self.trained else None)
        trains_here = not (self.trained or self.train_path)
        if isinstance(location, Path):
            clip = readers.read(location, hints._replace(may_be_one_frame=not trains_here))
        else:
            clip = live.read(addresses.concealed(str(self.path)), hints, self._demand(trains_here))
        if clip.table is None and (self.columns or self.labels is not None):
            raise ValueError("it is not a table; leave out data.columns and data.labels")
        return clip

    def _demand(self, trains_here: bool) -> live.Demand:
        """Return what the run needs from a live source before it can start."""

        def train(size: int) -> int:
            if not trains_here:
                return 0
            return self._train_count or self._within_budget(size, DEFAULT_TRAIN)

        halves, timeout = trains_here and self.train is None, self.timeout or DEFAULT_TIMEOUT
        seconds = self._train_seconds if trains_here else None
        return live.Demand(self.start or 1, self.stop, train, halves, timeout, self.verify, seconds)

    def _conform(self, clip: Clip) -> Conform:
        """Decide which axes of a frame are spatial, and whether its colour is kept."""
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
        """Return the number of frames from `start` to `stop`, or None if it is unknown.

        The number is exact whenever it is small enough to decide how many frames train.
        """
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
        """Return the clip of the training frames if they are stored separately."""
        if not self.train_path:
            return clip.train
        if live.is_live(str(self.train_path)):
            raise ValueError("data.train_path must be a file or a folder; record it first")
        sensors = clip.table.sensors if clip.table else None
        hints = self._hints._replace(training_for=sensors or ())
        apart = readers.read(Path(self.train_path), hints)
        if not (clip.table and apart.table):
            return apart
        if apart.shape != clip.shape:
            raise ValueError(
                f"it has {math.prod(apart.shape)} sensors{_notes(apart)}, but the table to "
                f"separate has {math.prod(clip.shape)}; give both a header, or set data.columns"
            )
        if bool(sensors) != bool(apart.table.sensors):
            apart.notes.append("sensors matched by position")
        return apart

    def _train_apart(self, apart: Clip, conform: Conform) -> Training:
        wanted = self._affordable(apart, apart.count or DEFAULT_TRAIN)
        samples = samples_of(apart, conform)
        if self.train_path and self._train_seconds:
            wanted, samples = count_within(samples, self._train_seconds)
        elif self.train_path and self._train_count:
            wanted = self._train_count
        return take_training(samples, wanted, apart)

    def _leading_count(self, clip: Clip, count: int | None) -> int:
        """Return how many frames at the start of the recording train."""
        if count == 1:
            notes = "".join(f" ({note})" for note in clip.notes)
            raise ValueError(
                f"it has a single frame{notes}; give a video, a folder or a data.train_path"
            )
        if self._train_count is not None:
            return self._train_count
        first, first_scored = self.start or 0, clip.annotations.first_scored or 0
        unscored = sum(first <= number < first_scored for number in clip.numbers or ())
        if LEAST_LEAD <= unscored < (count or math.inf):
            return self._affordable(clip, unscored)
        if not count:
            return self._affordable(clip, DEFAULT_TRAIN)
        return self._affordable(clip, min(DEFAULT_TRAIN, count // 2))

    def _affordable(self, clip: Clip, frames: int) -> int:
        """Return `frames`, or fewer if that many frames of `clip` exceed the training budget."""
        size = math.prod(clip.shape[:2]) * 3 if clip.pictures else math.prod(clip.shape)
        return self._within_budget(size, frames)

    def _within_budget(self, size: int, frames: int) -> int:
        within_budget = int(TRAINING_BUDGET / (size * self.scale**2))
        return min(frames, max(within_budget, 1))


def _with_metadata(scene: Scene, clip: Clip, conform: Conform) -> Scene:
    """Add what `clip` says about the recording, and start to check and prefetch the samples."""
    samples, train = iter(scene.samples), scene.train
    if (first := next(samples, None)) is None:
        raise ValueError(f"all {len(train)} frames would train; lower data.train")
    samples = checked(itertools.chain([first], samples), train[0], clip)
    if first.frame.size >= WORTH_A_THREAD and clip.stream is None:  # A stream has its own thread.
        samples = ahead(samples)
    grid = Layout(train.shape[1:], scene.channel_axis).grid
    # Training frames from elsewhere have no place in this input, so they are numbered up to 0.
    elsewhere = [(number, first.time and "") for number in range(1 - len(train), 1)]
    return replace(
        scene,
        samples=samples,
        objects=_objects(clip, conform, first),
        stamps=scene.stamps or elsewhere,
        header=None if clip.header is None else rescaled(clip.header, grid),
        live=clip.stream.live if clip.stream else None,
        kind=clip.kind,
    )


def _shows_colour(clip: Clip, axes: int) -> bool:
    frames = itertools.islice(clip.frames(), COLOUR_SEARCH)
    return any(has_colour(frame) for frame in frames if frame.ndim > axes)


def _total(clip: Clip, enough: int) -> int | None:
    """Return the number of frames, if known. A doubtful header is checked up to `enough` frames."""
    if clip.counted or (clip.count or 0) >= AMPLE * enough:
        return clip.count
    found = sum(1 for _ in itertools.islice(clip.frames(), enough))
    if found < enough:
        return found
    header_is_plausible = clip.count is not None and clip.count >= enough
    return clip.count if header_is_plausible else None


def _objects(clip: Clip, conform: Conform, first: Sample) -> Floats | None:
    """Return the clip's object table, advanced to one step before the sample `first`."""
    if clip.annotations.objects is None:
        return None
    has_channels = len(clip.shape) > conform.axes
    grid = Layout(clip.shape, conform.channel_axis if has_channels else None).grid
    return conform.objects(object_table(clip.annotations.objects, grid), first.number - 1)


def _unwatched(train: Array, table: Table) -> list[str]:
    """Return a note on the sensors that have no reading in the training rows, if there are any."""
    empty = np.flatnonzero(np.isnan(train).all(axis=0)).tolist()
    names = ", ".join(map(table.sensor_name, empty))
    return [f"{names} not watched, having no value in the training rows"] if names else []


def _notes(clip: Clip) -> str:
    return f" ({'; '.join(clip.notes)})" if clip.notes else ""


def _named(samples: Iterable[Sample], path: Path | str) -> Iterator[Sample]:
    """Yield `samples`, and put `path` into the message of any error in reading them."""
    with naming(path, UNREADABLE):
        yield from samples
