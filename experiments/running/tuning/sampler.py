"""Chooses the settings of the next trial, with Optuna's tree-structured Parzen estimator (TPE)."""

import math
import warnings
from typing import Any

from experiments.running.config import Config
from experiments.running.tuning.space import Space

RANDOM_TRIALS = 5  # TPE draws at random until it knows this many trials.
MOST_DRAWS = 1000  # The search ends if this many random draws in a row were all tried before.


def propose(space: Space, history: list[tuple[Config, float]]) -> Config | None:
    """Return settings that were not tried yet, or None if there are none.

    The answer depends on the arguments alone, so a search resumes as if it had never stopped.

    Args:
        space: The search space.
        history: The settings and the loss of each earlier trial. A failed trial's loss is infinite.
    """
    import optuna  # It is slow to load, and only tuning needs it.

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=len(history), n_startup_trials=RANDOM_TRIALS)
    study = optuna.create_study(sampler=sampler)
    tried = []
    for settings, loss in history:
        encoded = {key: space[key].encoded(settings[key]) for key in space if key in settings}
        if len(encoded) == len(space) and None not in encoded.values():  # Defaults may lie outside.
            with warnings.catch_warnings(action="ignore"):  # Optuna 2 calls this experimental.
                study.enqueue_trial(encoded)
            trial = study.ask()
            tried.append(_draw(space, trial))
            study.tell(trial, loss)
    if len(tried) >= math.prod(dimension.size for dimension in space.values()):
        return None
    tried += [settings for settings, _ in history]
    at_random = optuna.create_study(sampler=optuna.samplers.RandomSampler(seed=len(history)))
    for source in (study, *[at_random] * MOST_DRAWS):
        if (settings := _draw(space, source.ask())) not in tried:
            return settings
    return None


def _draw(space: Space, trial: Any) -> Config:
    return {key: dimension.suggest(trial, key) for key, dimension in space.items()}
