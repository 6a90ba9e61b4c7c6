"""What a data source gives to the runner."""

from collections.abc import Iterable
from dataclasses import dataclass

from rrpcp.arrays import Array, Floats, Mask


@dataclass(frozen=True, eq=False)
class Truth:
    """What is known about one frame. The metrics see it; a method does not.

    Attributes:
        sparse: The true S.
        mask: The true support.
        rank: The dimension of the true background.
        centres: The true centre of each object, a row each.
    """

    sparse: Floats | None = None
    mask: Mask | None = None
    rank: int | None = None
    centres: Floats | None = None


@dataclass(frozen=True, eq=False)
class Sample:
    """A frame to separate, with its number in the source."""

    number: int
    frame: Array
    truth: Truth = Truth()


@dataclass(frozen=True, eq=False)
class Scene:
    """Training frames, and a stream of frames to separate that can be read once.

    Attributes:
        train: The training frames, time first.
        samples: The frames to separate.
        length: How many samples to expect, if known. Only the progress bar trusts it.
        objects: The object table at t=0, for methods that are told it.
        channel_axis: The axis of a frame that holds colour.
    """

    train: Array
    samples: Iterable[Sample]
    length: int | None = None
    objects: Floats | None = None
    channel_axis: int | None = None
