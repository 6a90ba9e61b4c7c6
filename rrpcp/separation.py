"""The result that every method gives for a frame."""

from collections.abc import Callable
from dataclasses import dataclass
from operator import itemgetter
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from rrpcp.base.arrays import Floats, Mask
from rrpcp.base.later import Later, now
from rrpcp.base.layout import Layout
from rrpcp.base.pickling import stored
from rrpcp.tracking.objects import Track

UNSEEN = -10.0  # A missing pixel's score is at most this.


@stored
@dataclass(frozen=True, eq=False)
class Separation:
    """One frame M, split so that `low_rank + sparse` is M.

    Where M is missing, `low_rank` fills it in, `sparse` is NaN, and `mask` is False. For video,
    the arrays other than `mask` are computed when they are first read, so a loop that reads only
    the masks does not pay for them.

    Attributes:
        low_rank: The frame minus `sparse`, which is the background L with the frame's noise in it.
        sparse: The outliers S, in the frame's shape.
        mask: True for each pixel that is foreground. A mask has no channel axis.
        predicted: The mask that was expected before the frame was seen, or None if the method
            makes no prediction.
        tracks: The objects that are being followed. It is empty if the method follows none.
        rank: The dimension of the background's subspace, or None if the method has none.
        converged: False if a solver ran out of iterations on this frame.
        score: A value for each pixel that is higher where foreground is more likely, or None if
            the method has no score.
        expected: The method's own estimate of the background, without the frame's noise and with
            no value missing, or None if it has none. For robust PCA, this is the true low-rank L.
        reduced: The result at the working resolution, with channels last, or None if the frame
            was not reduced.

    Examples:
        >>> import numpy as np
        >>> from rrpcp import SuppPredModCS
        >>> train = np.random.default_rng(0).normal(10, 0.01, (50, 6))
        >>> result = SuppPredModCS().fit(train).step([10, 10, 17, 10, 10, 10])
        >>> result.mask
        array([False, False,  True, False, False, False])
        >>> result.low_rank.round(), result.sparse[result.mask].round()
        (array([10., 10., 10., 10., 10., 10.]), array([7.]))
    """

    low_rank: Floats
    sparse: Floats
    mask: Mask
    predicted: Mask | None = None
    tracks: tuple[Track, ...] = ()
    rank: int | None = None
    converged: bool = True
    score: Floats | None = None
    expected: Floats | None = None
    reduced: "Separation | None" = None

    if not TYPE_CHECKING:  # A type checker that saw this would accept any attribute name.

        def __getattribute__(self, name: str) -> Any:
            return now(object.__getattribute__(self, name))

    def __getstate__(self) -> dict[str, Any]:
        return {name: now(value) for name, value in vars(self).items()}

    @property
    def foreground(self) -> Floats:
        """The paper's objects O: the frame where S is not zero, and zero elsewhere."""
        return np.where(self.sparse != 0, self.low_rank + self.sparse, 0)


class Parts(NamedTuple):
    """The makings of a `Separation`, with frames as vectors.

    A `Later` array is computed only if the user reads it. The fields that are not listed here are
    those of `Separation`.

    Attributes:
        frame: The frame, with no missing values.
        given: The frame as it was given, if that had missing values. `frame - sparse` is then
            what fills them in.
    """

    frame: Floats
    sparse: Floats | Later[Floats]
    mask: Mask
    predicted: Mask | Later[Mask] | None = None
    tracks: tuple[Track, ...] = ()
    rank: int | None = None
    converged: bool = True
    score: Floats | Later[Floats] | None = None
    expected: Floats | Later[Floats] | None = None
    given: Floats | None = None
    reduced: Separation | None = None

    def separation(self, layout: Layout) -> Separation:
        """The result, with each array in the shape of the caller's frames."""
        fields: dict[str, Any] = self._asdict()
        frame, given = fields.pop("frame"), fields.pop("given")
        mask = self.mask.reshape(layout.grid)
        missing = None if given is None else layout.missing(given)
        both = _when_ready(_both_parts, self.sparse, frame, layout, given, missing)
        fields.update(
            low_rank=_when_ready(itemgetter(0), both),
            sparse=_when_ready(itemgetter(1), both),
            mask=mask if missing is None else mask & ~missing,
            score=_when_ready(_scores, self.score, layout, missing),
            expected=_when_ready(layout.unflatten, self.expected),
        )
        return Separation(**fields)


def _when_ready(compute: Callable[..., Any], value: Any, *others: Any) -> Any:
    """Return `compute(value, *others)`, deferred if `value` is deferred, and None for None."""
    if isinstance(value, Later):
        return Later(compute, value, *others)
    return None if value is None else compute(value, *others)


def _both_parts(
    sparse: Floats, frame: Floats, layout: Layout, given: Floats | None, missing: Mask | None
) -> tuple[Floats, Floats]:
    low_rank = frame - sparse
    if given is not None and missing is not None:
        unjudged = layout.entries(missing)
        low_rank = np.where(unjudged & ~np.isnan(given), given, low_rank)
        sparse = np.where(unjudged, 0 * given, sparse)
    return layout.unflatten(low_rank), layout.unflatten(sparse)


def _scores(score: Floats, layout: Layout, missing: Mask | None) -> Floats:
    score = score.reshape(layout.grid)
    return score if missing is None else np.where(missing, np.minimum(score, UNSEEN), score)
