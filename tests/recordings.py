"""Writing small recordings, and reading them back as a run would."""

import av
import numpy as np
from PIL import Image

from experiments.data.file import File


def read(path, **options):
    scene = File(path=path, **options).load(0)
    return np.array([*scene.train, *(sample.frame for sample in scene.samples)])


def video(path, frames, codec="ffv1", audio=False, rotation=0):
    form = "rgb24" if frames.ndim == 4 else "gray" if frames.dtype == np.uint8 else "gray16le"
    with av.open(str(path), "w") as container:
        sound = container.add_stream("pcm_s16le", 8000) if audio else None
        stream = container.add_stream(codec, 25)
        stream.codec_context.height, stream.codec_context.width = frames.shape[1:3]
        stream.pix_fmt = "bgr0" if (form, codec) == ("rgb24", "ffv1") else form
        if rotation:
            stream.set_display_rotation(rotation)
        for frame in frames:
            container.mux(stream.encode(av.VideoFrame.from_ndarray(frame, form)))
        container.mux(stream.encode())
        if sound:
            silence = av.AudioFrame.from_ndarray(np.zeros((1, 800), np.int16), "s16", "mono")
            silence.sample_rate = 8000
            container.mux(sound.encode(silence))


def folder(path, frames, name="frame_{}.png", first=1):
    path.mkdir(parents=True)
    for number, frame in enumerate(frames, first):
        Image.fromarray(frame).save(path / name.format(number))


def encode(path, frames, codec="libx264", form="yuv420p", times=None, muxer=None, **settings):
    """Write a lossy video, with `settings` as attributes of its track."""
    with av.open(f"file:{path}", "w", options=muxer or {}) as container:
        add_track(container, frames, codec, form, **settings)
        write_track(container, 0, frames, times)


def add_track(container, frames, codec="libx264", form="yuv420p", **settings):
    options = {"crf": "8", "g": "10", "threads": "1"} if codec == "libx264" else {"b": "5M"}
    stream = container.add_stream(codec, 25, options=options)
    stream.codec_context.height, stream.codec_context.width = frames.shape[1:3]
    stream.pix_fmt = form
    for name, value in settings.items():
        setattr(stream, name, value)


def write_track(container, index, frames, times=None):
    stream = container.streams[index]
    for time, pixels in zip(times or range(len(frames)), frames, strict=True):
        frame = av.VideoFrame.from_ndarray(pixels, "gray")
        frame.pts = time
        container.mux(stream.encode(frame))
    container.mux(stream.encode())
