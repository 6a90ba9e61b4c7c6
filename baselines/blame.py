"""Scores for the pixels of a frame, from a monitor that judges only whole frames."""

from rrpcp.base.arrays import Floats


def shared_out(excess: float, blame: Floats, least_share: float) -> Floats:
    """Return a score for each pixel, where `excess` is how far the frame is beyond its limit.

    The pixel with the most blame scores `excess`, and the others less. In a frame that is beyond
    its limit, the score is positive where the blame exceeds `least_share` of the largest.
    """
    shares = blame / (blame.max() or 1)
    return excess - abs(excess) * (1 - shares) / (1 - least_share)
