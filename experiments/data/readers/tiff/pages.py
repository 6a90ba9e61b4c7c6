"""Decoding of TIFF pages, with their codecs, palettes and inverted grey scales."""

from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image
from tifffile import PHOTOMETRIC, TiffFile

from rrpcp.base.arrays import Array

# A colour table is a smooth display ramp if it has at least LEAST_SHADES different entries, and
# neighbouring entries differ by at most SMOOTH_STEP out of 255.
LEAST_SHADES, SMOOTH_STEP = 64, 40
ORIENTATION = 274  # This is the code of the Orientation tag.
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
    """Return a Pillow image as grey, RGB or RGBA. Integer and float images keep their depth."""
    if image.mode[0] in "IF":
        return np.asarray(image)
    if image.mode in ("1", "L", "LA"):
        return np.asarray(image.convert("L"))
    return np.asarray(image.convert("RGBA" if image.has_transparency_data else "RGB"))


def is_palette_picture(page: Any) -> bool:
    """Return whether the values index a palette, and are not measurements with a display table."""
    if page.photometric != PHOTOMETRIC.PALETTE or page.colormap is None:
        return False
    if page.parent.is_imagej or page.parent.is_ome or page.bitspersample > 8:
        return False
    colours = _palette(page).astype(int)
    if (colours == colours[:, :1]).all():
        return True
    steps = np.abs(np.diff(colours[1:-1], axis=0))  # The two ends may mark saturation.
    is_ramp = len(np.unique(colours, axis=0)) >= LEAST_SHADES and steps.max() <= SMOOTH_STEP
    return not is_ramp


def is_inverted(page: Any) -> bool:
    """Return whether the values must be inverted because zero is white.

    In an ImageJ file, that setting affects only how the values are displayed.
    """
    if page.photometric != PHOTOMETRIC.MINISWHITE or page.parent.is_imagej:
        return False
    if page.dtype.kind == "b":
        return not page.parent.is_shaped  # tifffile marks every boolean array as zero-is-white.
    return page.dtype.kind == "u"


def _palette(page: Any) -> Array:
    colours = page.colormap.T
    return (colours >> 8 if colours.max() > 255 else colours).astype(np.uint8)


class Decoder(ExitStack):
    """Decodes the pages of one open file, using Pillow for the codecs that tifffile lacks."""

    def __init__(self, tiff: TiffFile) -> None:
        super().__init__()
        self.tiff = tiff

    def decode(self, plane: Any, keyframe: Any, palette: bool) -> Array:
        """Return the values of a plane, or its RGB colours if `palette` is set.

        Args:
            plane: A page, or the byte offset of an uncompressed plane.
            keyframe: The page that describes how the plane is stored.
            palette: Whether to look the values up in the colour table.
        """
        if isinstance(plane, int):
            self.tiff.filehandle.seek(plane)
            dtype = self.tiff.byteorder + keyframe.dtype.char
            values = self.tiff.filehandle.read_array(dtype, keyframe.size).reshape(keyframe.shape)
        else:
            values = self._page(plane)
        if palette:  # Each page may have its own palette.
            page = keyframe if isinstance(plane, int) else plane.aspage()
            return _palette(page)[values.astype(np.uint8)]
        if is_inverted(keyframe):
            return _inverted(values, keyframe)
        return values

    def _page(self, page: Any) -> Array:
        if page.keyframe.photometric == PHOTOMETRIC.SEPARATED:  # The page is CMYK.
            return self._by_pillow(page)
        try:
            return page.asarray()
        except (ImportError, NotImplementedError, ValueError) as error:
            if isinstance(error, ValueError) and "imagecodecs" not in str(error):
                raise
        return self._by_pillow(page)

    @cached_property
    def _image(self) -> Image.Image:
        # Given a path, Pillow would memory-map an uncompressed page with its rotated size.
        file = self.enter_context(Path(self.tiff.filehandle.path).open("rb"))  # noqa: SIM115
        return self.enter_context(Image.open(file))

    def _as_stored(self, index: int) -> Image.Image:
        """Return a page as stored, undoing the Orientation tag that Pillow applies."""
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
            values = _inverted(values, like)  # Pillow has inverted the stored values.
        return np.moveaxis(values, -1, 0) if like.axes[0] == "S" else values


def _pillow_is_exact(page: Any) -> bool:
    """Return whether Pillow decodes a page of this type without changing its values."""
    if page.dtype.itemsize == 1:
        return page.samplesperpixel <= 4
    if page.samplesperpixel > 1 or page.dtype.name not in ("uint16", "int16", "int32", "float32"):
        return False
    return page.parent.byteorder == "<" or page.dtype.name == "uint16"


def _inverted(values: Array, page: Any) -> Array:
    if values.dtype.kind == "b":
        return ~values
    return 2**page.bitspersample - 1 - values
