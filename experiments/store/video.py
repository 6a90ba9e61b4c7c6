"""Encodes the frame, the background and the foreground side by side, with tracks, as an MP4."""

from functools import cache
from typing import Any, BinaryIO

import av
import numpy as np
from PIL import Image, ImageDraw, ImageFont

from experiments.store.preview import Glimpse

LEAST_SIDE = 240
HEADER = 20
RATE = 25
FRAGMENTED = {"movflags": "empty_moov+delay_moov+skip_trailer", "frag_duration": "2000000"}
TRACK_COLOURS = ("#E69F00", "#56B4E9", "#009E73", "#F0E442", "#D55E00", "#CC79A7")


def panels(glimpse: Glimpse) -> np.ndarray:
    """Return an RGB image of a 2-D glimpse's frame, background and foreground, with track boxes."""
    zoom = -(-LEAST_SIDE // max(glimpse.mask.shape))
    height, width = (zoom * side for side in glimpse.mask.shape)
    pitch = max(width, 110) + 4
    image = Image.new("RGB", (3 * pitch + pitch % 2, HEADER + height + height % 2))
    draw = ImageDraw.Draw(image)
    parts = {
        f"frame {glimpse.number}": glimpse.frame,
        "background": glimpse.low_rank,
        # The foreground is brightened, so that a dark object shows against black.
        "foreground": (glimpse.frame // 4 * 3 + 64) * glimpse.mask[..., None],
    }
    for column, (title, part) in enumerate(parts.items()):
        picture = Image.fromarray(part[..., 0] if part.shape[-1] == 1 else part)
        picture = picture.resize((width, height), Image.Resampling.NEAREST)
        image.paste(picture, (column * pitch, HEADER))
        draw.text((column * pitch + 3, 2), title, font=_font())
    for identity, *box in glimpse.boxes:
        top, left, bottom, right = (zoom * np.array(box)).clip(0, [height - 1, width - 1] * 2)
        colour = TRACK_COLOURS[int(identity) % len(TRACK_COLOURS)]
        for shift in (0, 2 * pitch):
            corners = (shift + left, HEADER + top, shift + right, HEADER + bottom)
            draw.rectangle(corners, outline=colour)
            draw.text((shift + left + 2, HEADER + top), f"{identity:.0f}", colour, _font())
    return np.asarray(image)


class VideoWriter:
    """Encodes pictures to `file` as H.264 in MP4, at `rate` frames per second.

    A `fragmented` video plays before it is closed, and keeps no growing index in memory.
    """

    def __init__(self, file: BinaryIO, rate: int = RATE, fragmented: bool = False) -> None:
        self._container = av.open(file, "w", format="mp4", options=FRAGMENTED if fragmented else {})
        options = {"preset": "superfast", "crf": "25", "threads": "1"}
        self._stream: Any = self._container.add_stream("h264", rate, options)
        self._started = False

    def __enter__(self) -> "VideoWriter":
        return self

    def __exit__(self, *_: object) -> None:
        with self._container:
            self._container.mux(self._stream.encode())

    def write(self, picture: np.ndarray) -> None:
        """Encode the next RGB picture. The first picture sets the size of the video."""
        if not self._started:
            encoder = self._stream.codec_context
            encoder.height, encoder.width = picture.shape[:2]
            self._started = True
        self._container.mux(self._stream.encode(av.VideoFrame.from_ndarray(picture, "rgb24")))


@cache
def _font() -> Any:
    return ImageFont.load_default(13)
