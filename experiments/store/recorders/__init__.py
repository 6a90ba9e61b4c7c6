"""Each recorder takes every frame of a run, and writes one kind of file in bounded memory."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from experiments.data.scene import Scene
from experiments.store import files
from experiments.store.recorders.arrays import ArrayFile, MaskPictures
from experiments.store.recorders.events import Events
from experiments.store.recorders.nifti import NiftiFile
from experiments.store.recorders.pictures import Previews, Thumbnails, Video
from experiments.store.recorders.recorder import Recorder
from experiments.store.recorders.tables import Metrics, Tracks
from experiments.store.recorders.traces import Regions, Traces

Maker = Callable[[Path, Scene], Recorder]


def recorders_for(scene: Scene, config: dict[str, Any]) -> dict[str, Maker]:
    """What makes each recorder of the run, by the name of the file or folder that it writes."""
    names = [name for name in dict.fromkeys(config["save"]) if name != "model"]
    axes = scene.train.ndim - 1 - (scene.channel_axis is not None)
    makers: dict[str, Maker] = {
        files.METRICS: Metrics,
        files.FRAMES: partial(ArrayFile, names=names),
        files.PREVIEW: Previews,
    }
    if scene.table:
        makers |= {files.EVENTS: Events, files.TRACES: Traces}
    else:
        makers[files.TRACKS] = Tracks
    if axes == 2:
        makers[files.THUMBNAILS] = Thumbnails
    if axes == 3 and scene.channel_axis is None:
        makers[files.REGIONS] = Regions
    if scene.header is not None:
        makers |= {f"{name}.nii.gz": partial(NiftiFile, name=name) for name in names}
    if config["png_masks"]:
        makers[files.MASKS] = MaskPictures
    if config["figures"] and axes > 1:
        makers[files.VIDEO] = Video
    return makers
