"""Upgrades the sensor model of release 6ab57ac, which had four tests and knew no time."""

import numpy as np

from rrpcp.base.pickling import State, upgrades
from rrpcp.bayes.models.sensors import levels
from rrpcp.bayes.models.sensors.counters import Counters
from rrpcp.bayes.models.sensors.cycles import Cycles
from rrpcp.bayes.models.sensors.episodes import Episodes
from rrpcp.bayes.models.sensors.frozen import Frozen
from rrpcp.bayes.models.sensors.history import History
from rrpcp.bayes.models.sensors.model import SensorModel

# These are the rows of the old state and of the old limits.
OLD_NOW, OLD_LASTING, OLD_RESTLESS, OLD_LEVEL, OLD_PACE = 0, 1, 3, 4, 9


@upgrades(SensorModel)
def _levels_from_watch(state: State) -> State:
    """Keep the units, the relations, the levels and the limits. The model gains no cycles."""
    watch, rows, old = state.pop("_watch"), state.pop("_rows"), state.pop("_counters")
    sensors, nothing = len(old.base), np.full((1, len(old.base)), np.nan)
    counters = Counters(nothing)
    counters.base, counters._rises = old.base, state["_units"]._mean * old._counts
    history = History(np.array(rows), np.full((len(rows), 2), np.nan)) if rows else None
    for name in ("_trained", "_lesson"):
        state.pop(name, None)
    return state | {
        "_reach": np.sqrt(4 / state.pop("_leverage")),
        "_ratios": state.pop("_worst"),
        "_levels": _levels(watch._state, watch._habits, watch._limits),
        "_last_trusted": state["_units"].watched,
        "_counters": counters,
        "_cycles": Cycles(levels.SIGNALS * sensors),
        "_frozen": Frozen(nothing),
        "_episodes": Episodes(sensors),
        "_history": history,
        "_time": np.full(2, np.nan),
        **dict.fromkeys(("_interval", "_false_alarm_rate", "accept_after")),
    }


def _levels(old_state: np.ndarray, habits: np.ndarray, limits: np.ndarray) -> levels.Levels:
    gain, lag, wander = habits
    new = levels.Levels.__new__(levels.Levels)
    limits = np.minimum(limits, levels.NO_LIMIT)
    new._limits = limits[[OLD_NOW, OLD_LASTING, OLD_RESTLESS, OLD_NOW, OLD_LASTING]]
    deviation, ones = limits[OLD_NOW] / levels.DEVIATIONS, np.ones_like(gain)
    new._parameters = np.array([gain, wander, deviation, old_state[OLD_PACE], ones, 0.005 * ones])
    new._state = np.zeros((levels.ROWS, len(gain)))
    new._state[[levels.LEVEL, levels.SLOW_LEVEL]] = old_state[OLD_LEVEL] + lag
    new._state[levels.SPREAD] = 1
    new._next = new._state.copy()
    return new
