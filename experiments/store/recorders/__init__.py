"""Each recorder takes every frame of a run, and writes one kind of file in bounded memory."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from experiments.data.scene import Scene
from experiments.kinds.base import Kind, resolve
from experiments.store import files
from experiments.store.recorders.arrays import ArrayFile, MaskPictures
from experiments.store.recorders.cleaned import CleanedTable, Separated
from experiments.store.recorders.nifti import NiftiFile
from experiments.store.recorders.pictures import Previews
from experiments.store.recorders.recorder import Recorder
from experiments.store.recorders.tables import Metrics
from rrpcp.base.checks import check_choice, check_flags
from rrpcp.base.layout import Layout

Maker = Callable[[Path, Scene], Recorder]


class Outputs(NamedTuple):
    """The optional files that a run is asked for.

    Attributes:
        arrays: The names of the arrays of each result that are kept.
        model: Whether the model is saved.
        png_masks: Whether each mask is also written as an image.
        video: Whether a video is written, if the kind of data has one.
        metrics: The names of the user's own metrics, which are further columns of `metrics.csv`.
    """

    arrays: list[str]
    model: bool
    png_masks: bool
    video: bool
    metrics: tuple[str, ...] = ()

    @classmethod
    def of(cls, config: dict[str, Any]) -> "Outputs":
        """Return the outputs that a run's config asks for, or raise a `ValueError`."""
        save = config["save"]
        if not isinstance(save, list):
            raise ValueError(f"save must be a list, such as [mask]; got {save!r}")
        for name in save:
            check_choice("each of save", name, (*files.ARRAYS, "model"))
        check_flags(figures=config["figures"], png_masks=config["png_masks"])
        arrays = [name for name in dict.fromkeys(save) if name != "model"]
        metrics = tuple(config.get("metrics") or ())
        return cls(arrays, "model" in save, config["png_masks"], config["figures"], metrics)


def recorders_for(
    scene: Scene, kind: Kind, outputs: Outputs, training: Iterable[Separated] = ()
) -> dict[str, Maker]:
    """Return what makes each recorder of a run, by the name of the file or folder it writes."""
    makers: dict[str, Maker] = {
        files.METRICS: partial(Metrics, own=outputs.metrics),
        files.FRAMES: partial(ArrayFile, names=outputs.arrays),
        files.PREVIEW: Previews,
    }
    axes = len(Layout(scene.train.shape[1:], scene.channel_axis).grid)
    for name, part in kind.recorders.items():
        if axes in (recorder := resolve(part)).axes:
            makers[name] = recorder
    if scene.header is not None:
        makers |= {f"{name}.nii.gz": partial(NiftiFile, name=name) for name in outputs.arrays}
    if kind.has_events and "low_rank" in outputs.arrays:
        makers[files.LOW_RANK] = partial(CleanedTable, training=list(training))
    if outputs.png_masks:
        makers[files.MASKS] = MaskPictures
    if not outputs.video:
        makers.pop(files.VIDEO, None)
    return makers
