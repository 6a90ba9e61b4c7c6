"""Tells the user for how long a method goes on learning a log after its training rows."""

import sys
from collections.abc import Callable

from tqdm import tqdm

from experiments.data.scene import Sample
from rrpcp import Separator


class Learning:
    """Follows the `learning_` attribute of a method, and does nothing if the method has none.

    Args:
        model: The method.
        describe: Takes the entries `still_learning` and `learned_at` of the summary.
        verbose: Whether the start and the end of the learning are printed, on standard error.
    """

    def __init__(self, model: Separator, describe: Callable[..., None], verbose: bool) -> None:
        self._model, self._describe, self._verbose = model, describe, verbose
        self._was_learning: bool | None = None

    def update(self, sample: Sample) -> None:
        """Report any change, after the method has taken `sample`."""
        is_learning = getattr(self._model, "learning_", None)
        if is_learning == self._was_learning:
            return
        self._describe(still_learning=bool(is_learning))
        if is_learning:
            self._say("the model is still learning the log's cycles, so its alarms are less sure")
        elif self._was_learning:
            when = sample.time or f"row {sample.number}"
            self._describe(learned_at=when)
            self._say(f"the model finished learning at {when}")
        self._was_learning = is_learning

    def _say(self, text: str) -> None:
        if self._verbose:
            tqdm.write(f"note: {text}", file=sys.stderr)
