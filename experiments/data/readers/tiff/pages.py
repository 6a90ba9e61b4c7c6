"""The values of a TIFF page: its codec, its palette, and which way up its grey runs."""

from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from tifffile import PHOTOMETRIC, TiffFile

from rrpcp.base.arrays import Array

SMOOTH_STEP = 40  # of 255: the most that neighbouring entries of a display table differ
LEAST_SHADES = 64  # a table with fewer different entries is no ramp
ORIENTATION = 274  # the tag
UNDO_ORIENTATION = {
    2: Image.Transpose.FLIP_LEFT_RIGHT,
    3: Image.Transpose.ROTATE_180,
    4: Image.Transpose.FLIP_TOP_BOTTOM,
    5: Image.Transpose.TRANSPOSE,
    6: Image.Transpose.ROTATE_90,
    7: Image.Transpose.TRANSVERSE,
    8: Image.Transpose.ROTATE_270,
}


def pixels(image: Image.Image) -> Array:
    """A Pillow image as grey, RGB or RGBA. 16-bit and float images stay as they are."""
    if image.mode[0] in "IF":
        return np.asarray(image)
    if image.mode in ("1", "L", "LA"):
        return np.asarray(image.convert("L"))
    return np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))


def is_palette_picture(page: Any) -> bool:
    """Whether the values only number colours, rather than being measured and then displayed."""
    if page.photometric != PHOTOMETRIC.PALETTE or page.colormap is None:
        return False
    if page.parent.is_imagej or page.parent.is_ome or page.bitspersample > 8:
        return False
    colours = _palette(page).astype(int)
    if (colours == colours[:, :1]).all():
        return True
    steps = np.abs(np.diff(colours[1:-1], axis=0))  # the ends may mark saturation
    is_ramp = len(np.unique(colours, axis=0)) >= LEAST_SHADES and steps.max() <= SMOOTH_STEP
    return not is_ramp


def is_inverted(page: Any) -> bool:
    """Whether zero is white. In ImageJ that is only a way to display the values."""
    if page.photometric != PHOTOMETRIC.MINISWHITE or page.parent.is_imagej:
        return False
    if page.dtype.kind == "b":
        return not page.parent.is_shaped  # tifffile marks every array of booleans so
    return page.dtype.kind == "u"


def _palette(page: Any) -> Array:
    colours = page.colormap.T
    return (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)


class Decoder(ExitStack):
    """Decodes the pages of one open file. Pillow has the codecs that tifffile alone lacks."""

    def __init__(self, tiff: TiffFile) -> None:
        super().__init__()
        self.tiff = tiff

    def decode(self, plane: Any, keyframe: Any, palette: bool) -> Array:
        """The values of a page, or of a plane like `keyframe` at an offset in the file."""
        if isinstance(plane, int):
            self.tiff.filehandle.seek(plane)
            dtype = self.tiff.byteorder + keyframe.dtype.char
            values = self.tiff.filehandle.read_array(dtype, keyframe.size).reshape(keyframe.shape)
        else:
            values = self._page(plane)
        if palette:  # each page may have its own
            page = keyframe if isinstance(plane, int) else plane.aspage()
            return _palette(page)[values.astype(np.uint8)]
        if is_inverted(keyframe):
            return _inverted(values, keyframe)
        return values

    def _page(self, page: Any) -> Array:
        if page.keyframe.photometric == PHOTOMETRIC.SEPARATED:  # CMYK
            return self._by_pillow(page)
        try:
            return page.asarray()
        except (ImportError, NotImplementedError, ValueError) as error:
            if isinstance(error, ValueError) and "imagecodecs" not in str(error):
                raise
        return self._by_pillow(page)

    @cached_property
    def _image(self) -> Image.Image:
        # Given a path, Pillow maps an uncompressed page into memory with its turned size.
        file = self.enter_context(Path(self.tiff.filehandle.path).open("rb"))  # noqa: SIM115
        return self.enter_context(Image.open(file))

    def _as_stored(self, index: int) -> Image.Image:
        """A page with its rows and columns as stored. Pillow turns it by its Orientation tag."""
        self._image.seek(index)
        undo = UNDO_ORIENTATION.get(self._image.getexif().get(ORIENTATION, 1))
        return self._image if undo is None else self._image.transpose(undo)

    def _by_pillow(self, page: Any) -> Array:
        like = page.keyframe
        if not _pillow_is_exact(like):
            raise ValueError(
                f"its {like.dtype} pages need a further codec; pip install imagecodecs, or save "
                "the stack without compression"
            )
        image = self._as_stored(page.index)
        if like.photometric == PHOTOMETRIC.SEPARATED:
            image = image.convert("RGBA")
        values = np.asarray(image).astype(like.dtype)
        if like.photometric == PHOTOMETRIC.MINISWHITE and like.bitspersample <= 8:
            values = _inverted(values, like)  # as stored: Pillow has inverted them
        return np.moveaxis(values, -1, 0) if like.axes[0] == "S" else values


def _pillow_is_exact(page: Any) -> bool:
    if page.dtype.itemsize == 1:
        return page.samplesperpixel <= 4
    if page.samplesperpixel > 1 or page.dtype.name not in ("uint16", "int16", "int32", "float32"):
        return False
    return page.parent.byteorder == "<" or page.dtype.name == "uint16"


def _inverted(values: Array, page: Any) -> Array:
    if values.dtype.kind == "b":
        return ~values
    return 2**page.bitspersample - 1 - values
