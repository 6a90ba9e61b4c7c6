"""Keeps the module names and the stored states of earlier releases working."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

import numpy as np

from rrpcp.base.arrays import Floats
from rrpcp.base.pickling import Retired, State, formerly, upgrades
from rrpcp.base.scale import ValueScale
from rrpcp.bayes import BayesianSuppPred
from rrpcp.bayes.core.background import Background
from rrpcp.bayes.models import MODELS
from rrpcp.bayes.models.grid import GridModel
from rrpcp.bayes.models.sensors import legacy  # noqa: F401  (it registers its upgrades)
from rrpcp.bayes.models.video.large.model import ReducedModel
from rrpcp.bayes.models.video.large.resolution import repeated
from rrpcp.bayes.models.video.model import VideoModel
from rrpcp.supppred import ProjectedCS

# This maps each module of format 1 to the modules that hold its names.
MOVED = {
    **{name: f"base.{name}" for name in ("arrays", "checks", "cleanup", "compiled")},
    **{name: f"base.{name}" for name in ("complement", "layout", "levels", "limits")},
    **{name: f"background.{name}" for name in ("outliers", "subspace")},
    "training": "background.training background.rank",
    **{name: f"tracking.{name}" for name in ("blobs", "kalman", "objects")},
    "autotracking": "tracking.found",
    "blas": "base.threads",
    "support": "recovery.add_ls_del",
    "solvers": "recovery",
    "solvers.fast": "recovery.fast",
    "solvers.interface": "recovery.solver",
    "solvers.reference": "recovery.reference",
    "pixels": "",
    "pixels.background": "bayes.core.background",
    "pixels.canvas": "bayes.core.colour",
    "pixels.coefficients": "bayes.core.coefficients",
    "pixels.components": "",
    "pixels.crowded": "bayes.core.high_rank",
    "pixels.evidence": "bayes.core.evidence",
    "pixels.fringe": "",
    "pixels.ghosts": "bayes.core.ghosts",
    "pixels.neighbours": "bayes.core.neighbours",
    "pixels.noise": "bayes.core.noise",
    "pixels.sampled": "bayes.core.low_rank",
    "pixels.shake": "legacy",
}
RENAMED = {"Canvas": "ColourSpace", "CrowdedFit": "HighRankFit", "SampledFit": "LowRankFit"}
DRAWN = 30  # A video model of format 1 is retrained on this many sampled frames.


class OldModules:
    """An import hook that builds each `moved` module of `package` from its successors."""

    def __init__(self, package: str, moved: dict[str, str], renamed: dict[str, str]) -> None:
        self._package, self._renamed = package, renamed
        self._moved = {f"{package}.{old}": new.split() for old, new in moved.items()}

    def install(self) -> None:
        # It goes first, because an updated checkout may keep the old folders, empty.
        sys.meta_path.insert(0, self)
        self._lend_submodules(sys.modules[self._package])

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        return ModuleSpec(name, self, is_package=True) if name in self._moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Return None, so that Python creates an ordinary empty module."""

    def exec_module(self, module: ModuleType) -> None:
        names = vars(module)
        for successor in self._moved[module.__name__]:
            found = vars(importlib.import_module(f"{self._package}.{successor}"))
            names |= {name: value for name, value in found.items() if not name.startswith("__")}
        names |= {old: names[new] for old, new in self._renamed.items() if new in names}
        self._lend_submodules(module)

    def _lend_submodules(self, parent: ModuleType) -> None:
        """Let `rrpcp.solvers` be reached after a plain `import rrpcp`."""

        def attribute(name: str) -> ModuleType:
            if f"{parent.__name__}.{name}" not in self._moved:
                raise AttributeError(f"module {parent.__name__!r} has no attribute {name!r}")
            return importlib.import_module(f"{parent.__name__}.{name}")

        vars(parent)["__getattr__"] = attribute


Steadier = Retired  # Pickles of format 1 name this class by its module.
formerly("rrpcp.PictureModel", VideoModel)
formerly("rrpcp.LargeFrames")
formerly("rrpcp.Watch")


def with_value_scale(state: State, background: Floats | None) -> State:
    """If `state` has no scale of values, add the scale of the vector `background`."""
    if background is None or "_training_value_scale" in state:
        return state
    return state | {"_training_value_scale": ValueScale(background[None])}


@upgrades(ProjectedCS)
def _scale_of_projected_cs(state: State) -> State:
    return with_value_scale(state, state["subspace_"].mean if "subspace_" in state else None)


@upgrades(BayesianSuppPred)
def _one_model_for_each_kind(state: State) -> State:
    """Upgrade format 1, which had one model for all data. Video is retrained on its background."""
    state = vars(BayesianSuppPred()) | state
    if "canvas_" not in state:
        return state
    grid = GridModel.__new__(GridModel)
    parts = {
        "_space": "canvas_",
        "_background": "background_",
        "_ghosts": "ghosts_",
        "_radius": "_radius",
    }
    vars(grid).update({new: state.pop(old) for new, old in parts.items()})
    del state["steadier_"]
    state |= {"model_": grid, "_last_mask": state.pop("_changed")}
    if state.pop("_optical"):
        video = BayesianSuppPred(subspace=state["subspace"], prediction=state["prediction"])
        # It is not reduced, so that it stays on the grid of the stored tracks.
        video.kind_, video.downscale_, video.layout_ = "video", None, state["layout_"]
        video._fit(_drawn(grid))
        state["model_"] = video.model_
    return state


@upgrades(BayesianSuppPred)
def _kind_and_reduced_model(state: State) -> State:
    """Upgrade format 2, which recorded no kind and wrapped a second method for large frames."""
    large = state.pop("_large", None)
    if "model_" not in state:
        return state
    model: Any = state["model_"]
    layout = state["layout_"]
    state["kind_"] = next(kind for kind, cls in MODELS.items() if isinstance(model, cls))
    state["downscale_"] = state["downscale"]
    if large is None:
        model.__dict__.pop("_layout", None)
        model.layout = layout
    else:
        inner, kept = large.method, ("factor", "_step", "_frames", "_plate")
        model = ReducedModel.__new__(ReducedModel)
        vars(model).update({name: vars(large)[name] for name in kept})
        model.model, model.layout = inner.model_, layout
        state |= {"model_": model, "downscale_": large.factor, "_last_mask": inner._last_mask}
        if inner._unwatched is not None:
            small = inner.layout_.unflatten(inner._unwatched)
            state["_unwatched"] = repeated(small, large.factor, layout.grid).ravel()
    background = model.fill(np.full(layout.size, np.nan), np.ones(layout.grid, bool))
    return with_value_scale(state, background)


@upgrades(BayesianSuppPred)
def _controls_for_sensors(state: State) -> State:
    return {"false_alarm_rate": None, "accept_after": None} | state


def _drawn(model: GridModel) -> Floats:
    """Return background frames, as rows, that are sampled from the model's own distribution."""
    space, background, subspace = model._space, model._background, model.subspace
    rng, noise = np.random.default_rng(0), background.noise
    x = rng.normal(0, np.sqrt(subspace.variances), (DRAWN, subspace.rank))
    deviations = np.sqrt((noise.variance - noise._floors[:, None]).clip(0))
    planes = background.mean + (x @ subspace.basis.T).reshape(DRAWN, *deviations.shape)
    planes += rng.normal(0, deviations, planes.shape)
    unmix = space._unmix.T / space._unit
    mean = background.mean.T @ unmix
    low, high = min(mean.min().round(), 0), max(mean.max().round(), 255)
    levels = (planes.swapaxes(1, 2) @ unmix).clip(low, high).reshape(DRAWN, -1)
    return space._zero + space._unit * (np.rint(levels) if space.stepped else levels)


@upgrades(Background)
def _background(state: State) -> State:
    return {"high_rank" if name == "crowded" else name: value for name, value in state.items()}


OldModules("rrpcp", MOVED, RENAMED).install()
