"""What a run on a sensor log follows besides the method's alarms: silences, and the learning."""

from collections.abc import Callable
from typing import Any

import numpy as np

from experiments.data.scene import Sample, Scene
from experiments.running.learning import Learning
from experiments.store.alarms import Row
from experiments.store.silence import Silence
from rrpcp import Separation, Separator


class LogWatcher:
    """Adds to each row of metrics what the events and the scores of a log need.

    The limits of silence are kept on the method as `silence_limits_`, so they are saved with it.
    The arguments after `scene` are those of `Learning`.
    """

    def __init__(
        self, model: Separator, scene: Scene, describe: Callable[..., None], verbose: bool
    ) -> None:
        self._learning = Learning(model, describe, verbose)
        self._silence = Silence(scene, getattr(model, "silence_limits_", None))
        vars(model)["silence_limits_"] = self._silence.limits

    def update(self, sample: Sample, result: Separation, row: Row) -> dict[str, Any]:
        """Add `silent` and `peak_score` to `row`, and return further entries for the recorders."""
        if row.get("causal") == 0:
            return {}
        self._learning.update(sample)
        silent = self._silence.update(sample)
        row["silent"] = silent.reach
        if result.score is not None:
            is_read = ~np.isnan(sample.frame)
            row["peak_score"] = float(np.fmax.reduce(result.score, where=is_read, initial=-np.inf))
        return {"silence": silent}
