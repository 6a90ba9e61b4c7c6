"""Upgrades the stored states of the baselines of earlier releases."""

from baselines.online import SubspaceTracker
from baselines.pca import PCA
from baselines.zscore import ZScore
from rrpcp.base.pickling import State, upgrades
from rrpcp.legacy import with_value_scale


@upgrades(SubspaceTracker)
def _tracker(state: State) -> State:
    """Let a model that was fitted with a single threshold for all pixels keep that threshold."""
    if "_resolution" not in state or "_pixel_levels" in state:
        return state
    return state | {"_pixel_levels": state["_resolution"], "deviations": 4.0}


@upgrades(PCA)
@upgrades(ZScore)
@upgrades(SubspaceTracker)
def _scale_from_the_mean(state: State) -> State:
    return with_value_scale(state, state.get("mean_"))
