"""OpenCV's background subtractors. They need `rrpcp[opencv]`."""

from dataclasses import dataclass
from operator import attrgetter
from typing import Any, ClassVar

import numpy as np

from rrpcp import OnlineSeparator, Separation
from rrpcp.base.arrays import Array, Floats, Mask
from rrpcp.base.checks import check_flags, check_number, format_shape
from rrpcp.base.cleanup import MEDIAN, disc
from rrpcp.base.levels import grey_step
from rrpcp.base.pickling import stored

SHADOW = 127  # OpenCV gives shadows this label, and foreground 255.


@dataclass(kw_only=True, eq=False)
class OpenCVSubtractor(OnlineSeparator):
    """Runs one of OpenCV's background subtractors on the frames, as 8-bit images.

    Args:
        background: Ask OpenCV for its background image, which is `expected` and gives S. False is
            faster, but S is then zero and `expected` is None.
        seed: The seed of OpenCV's random numbers, which all subtractors in a thread share.
        options: The arguments of the OpenCV function that creates the subtractor. By default,
            OpenCV's own values apply.
        channel_axis: The axis of a frame that holds colour, or None for grey images.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing. Pixels that
            OpenCV marks as shadow are background either way.

    Attributes:
        subtractor_: OpenCV's subtractor. OpenCV cannot save its state, so a fitted model can be
            neither pickled nor saved.

    Raises:
        ImportError: OpenCV is not installed. It comes with `rrpcp[opencv]`.
        ValueError: A setting is out of range, or `fit` is given frames that are not grey or
            three-channel images.
    """

    cleanup: bool = True
    background: bool = True
    seed: int = 0
    options: dict[str, float] | None = None

    _train_dtype = _frame_dtype = None
    _creator: ClassVar[Any]  # Given the module `cv2`, it returns the subtractor's constructor.

    def __post_init__(self) -> None:
        super().__post_init__()
        check_flags(background=self.background)
        check_number("seed", self.seed, high=2**31 - 1, whole=True)
        _opencv()

    def __getstate__(self) -> object:
        if hasattr(self, "subtractor_"):
            raise ValueError(
                "OpenCV cannot save a subtractor, so this model cannot be pickled or saved"
            )
        return self.__dict__

    def _fit(self, train: Floats) -> None:
        if len(self.layout_.grid) > 2 or self.layout_.channels not in (1, 3):
            raise ValueError(
                f"{type(self).__name__} takes grey or three-channel images, not frames of shape "
                f"{format_shape(self.layout_.shape)}"
            )
        self._black, self._step_size = _eight_bits(train)
        _opencv().setRNGSeed(self.seed)
        self.subtractor_ = self._create()
        for frame in train:
            self.subtractor_.apply(self._image(frame))

    def _create(self) -> Any:
        cv2 = _opencv()
        try:
            return self._creator(cv2)(**self.options or {})
        except (cv2.error, TypeError):
            name = type(self).__name__
            raise ValueError(f"OpenCV's {name} does not take the options {self.options}") from None

    def _step(self, frame: Floats) -> Separation:
        labels = self.subtractor_.apply(self._image(frame))
        mask = (labels > SHADOW).reshape(self.layout_.grid)
        sparse = np.zeros(len(frame), np.result_type(frame, np.float32))
        expected = None
        if self.background:
            image = self.subtractor_.getBackgroundImage().reshape(mask.size, -1)
            levels = image[:, -self.layout_.channels :][:, ::-1].ravel().astype(sparse.dtype)
            expected = levels * self._step_size + self._black
            np.subtract(frame, expected, out=sparse, where=self.layout_.entries(mask))
        return self._split(frame, sparse, mask, expected=expected)

    def _image(self, frame: Array) -> Array:
        if frame.dtype != np.uint8 or self._step_size != 1:
            frame = np.rint((frame - self._black) / self._step_size).clip(0, 255).astype(np.uint8)
        image = frame.reshape(-1, self.layout_.grid[-1], self.layout_.channels)
        cv2 = _opencv()
        return cv2.cvtColor(image, cv2.COLOR_RGB2BGR) if self.layout_.channels == 3 else image

    def _clean(self, mask: Mask) -> Mask:
        """Return the same mask as `rrpcp.base.cleanup.clean_mask` does, at OpenCV's speed."""
        cv2 = _opencv()
        image = cv2.medianBlur(np.atleast_2d(mask).view(np.uint8), MEDIAN)
        closed = cv2.morphologyEx(image, cv2.MORPH_CLOSE, disc(2).view(np.uint8))
        return closed.view(bool).reshape(mask.shape)


@stored
class MOG2(OpenCVSubtractor):
    """OpenCV's adaptive Gaussian mixture, by Zivkovic.

    A pixel is foreground if it matches none of the Gaussians that describe its background.

    Args:
        background: Ask OpenCV for its background image, which is `expected` and gives S. False is
            faster, but S is then zero and `expected` is None.
        seed: The seed of OpenCV's random numbers, which all subtractors in a thread share.
        options: The arguments of the OpenCV function that creates the subtractor. By default,
            OpenCV's own values apply.
        channel_axis: The axis of a frame that holds colour, or None for grey images.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing. Pixels that
            OpenCV marks as shadow are background either way.

    Attributes:
        subtractor_: OpenCV's subtractor. OpenCV cannot save its state, so a fitted model can be
            neither pickled nor saved.

    Raises:
        ImportError: OpenCV is not installed. It comes with `rrpcp[opencv]`.
        ValueError: A setting is out of range, or `fit` is given frames that are not grey or
            three-channel images.

    Examples:
        >>> import numpy as np
        >>> from baselines import MOG2
        >>> video = np.random.default_rng(0).integers(98, 103, (41, 32, 32), dtype=np.uint8)
        >>> video[40, 8:24, 8:24] = 250
        >>> mask = MOG2().fit(video[:40]).step(video[40]).mask
        >>> bool(mask[16, 16]), bool(mask[0, 0])
        (True, False)
    """

    _creator = attrgetter("createBackgroundSubtractorMOG2")


@stored
class KNN(OpenCVSubtractor):
    """OpenCV's nearest-neighbour subtractor, by Zivkovic and van der Heijden.

    A pixel is foreground if too few of its stored samples are close to its value.

    Args:
        background: Ask OpenCV for its background image, which is `expected` and gives S. False is
            faster, but S is then zero and `expected` is None.
        seed: The seed of OpenCV's random numbers, which all subtractors in a thread share.
        options: The arguments of the OpenCV function that creates the subtractor. By default,
            OpenCV's own values apply.
        channel_axis: The axis of a frame that holds colour, or None for grey images.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing. Pixels that
            OpenCV marks as shadow are background either way.

    Attributes:
        subtractor_: OpenCV's subtractor. OpenCV cannot save its state, so a fitted model can be
            neither pickled nor saved.

    Raises:
        ImportError: OpenCV is not installed. It comes with `rrpcp[opencv]`.
        ValueError: A setting is out of range, or `fit` is given frames that are not grey or
            three-channel images.

    Examples:
        >>> import numpy as np
        >>> from baselines import KNN
        >>> video = np.random.default_rng(0).integers(98, 103, (41, 32, 32), dtype=np.uint8)
        >>> video[40, 8:24, 8:24] = 250
        >>> mask = KNN().fit(video[:40]).step(video[40]).mask
        >>> bool(mask[16, 16]), bool(mask[0, 0])
        (True, False)
    """

    _creator = attrgetter("createBackgroundSubtractorKNN")


@stored
class GSOC(OpenCVSubtractor):
    """The sample-based subtractor in OpenCV's `bgsegm` module.

    Args:
        background: Ask OpenCV for its background image, which is `expected` and gives S. False is
            faster, but S is then zero and `expected` is None.
        seed: The seed of OpenCV's random numbers, which all subtractors in a thread share.
        options: The arguments of the OpenCV function that creates the subtractor. By default,
            OpenCV's own values apply.
        channel_axis: The axis of a frame that holds colour, or None for grey images.
        cleanup: Pass each mask through a 5x5 median filter and a morphological closing. Pixels that
            OpenCV marks as shadow are background either way.

    Attributes:
        subtractor_: OpenCV's subtractor. OpenCV cannot save its state, so a fitted model can be
            neither pickled nor saved.

    Raises:
        ImportError: OpenCV is not installed. It comes with `rrpcp[opencv]`.
        ValueError: A setting is out of range, or `fit` is given frames that are not grey or
            three-channel images.

    Examples:
        >>> import numpy as np
        >>> from baselines import GSOC
        >>> video = np.random.default_rng(0).integers(98, 103, (41, 32, 32), dtype=np.uint8)
        >>> video[40, 8:24, 8:24] = 250
        >>> mask = GSOC().fit(video[:40]).step(video[40]).mask
        >>> bool(mask[16, 16]), bool(mask[0, 0])
        (True, False)
    """

    _creator = attrgetter("bgsegm.createBackgroundSubtractorGSOC")


def _eight_bits(train: Array) -> tuple[float, float]:
    """Return the values of black and of one grey level. An 8-bit recording keeps its own."""
    low, high = float(train.min()), float(train.max())
    step = 1.0 if train.dtype == np.uint8 else grey_step(train)
    if step is not None and low >= 0 and high < 255.5 * step:
        return 0.0, step
    margin = (high - low) / 4 or abs(high) or 1.0  # Objects may lie beyond the background's range.
    return low - margin, (high - low + 2 * margin) / 255


def _opencv() -> Any:
    try:
        import cv2
    except ImportError:
        raise ImportError(
            "this method needs OpenCV: pip install opencv-contrib-python-headless"
        ) from None
    return cv2
