"""What the model makes of one frame."""

from typing import NamedTuple

from rrpcp.base.arrays import Floats, Mask

Box = tuple[slice, slice]


class View(NamedTuple):
    """One frame beside its background, both as the model's anchored view has them.

    Attributes:
        planes, whole_background: At full size.
        cells, background: On cells.
        ratios: Each cell's log-likelihood ratio for being an object.
        predicted: The share of each cell that is in the predicted support.
        covered: The cells that the frame shows. In the others, it is made to equal the background.
    """

    planes: Floats
    whole_background: Floats
    cells: Floats
    background: Floats
    ratios: Floats
    predicted: Floats
    covered: Mask
