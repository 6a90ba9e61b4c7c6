"""Translates the module names, configs and results of earlier releases."""

import sys
from collections.abc import Callable, Container
from importlib.machinery import ModuleSpec
from typing import Any

# This maps each module of an earlier release to the modules that hold its names.
MOVED = {
    **{name: f"running.{name}" for name in ("interrupts", "jobs", "metrics", "oracle")},
    **{name: f"running.{name}" for name in ("runner", "threads")},
    "sweep": "running.sweep running.folders",
    "running.alarms": "store.alarms",
    **{f"data.{name}": f"data.generated.{name}" for name in ("background", "motion", "photo")},
    **{f"data.{name}": f"data.generated.{name}" for name in ("scattered", "synthetic")},
    **{f"figures.{name}": f"report.figures.{name}" for name in ("comparisons", "curves")},
    **{f"figures.{name}": f"report.figures.{name}" for name in ("frames", "style")},
    "arguments": "cli.arguments",
    "data.readers.cdnet": "data.readers.folders.cdnet",
    "data.readers.images": "data.readers.folders.images data.readers.folders.series",
    "data.readers.matlab": "data.readers.arrays.matlab",
    "data.readers.table": "data.readers.tables",
    "config": "store.files running.config",
    "figures": "report.figures",
    "redraw": "report.draw cli.figures",
    "tables": "report.tables",
}
# These are the keys that a stored config may lack, by class, and the values that it then gets.
ADDED: dict[str, dict[str, Any]] = {
    "rrpcp.BayesianSuppPred": {
        "kind": "auto",
        "sensitivity": 1.0,
        "refine": True,
        "weights": None,
        "false_alarm_rate": None,
        "accept_after": None,
    },
    "baselines.AltProj": {"deviations": 3.5, "block": None, "incoherence": 5.5},
    "baselines.PCP": {"deviations": 3.5, "block": None},
    **{f"baselines.{name}": {"deviations": 3.5} for name in ("NORST", "ORPCA")},
    **{f"baselines.{name}": {"deviations": 4.5} for name in ("GRASTA", "ReProCS")},
    **{f"baselines.{name}": {"options": None} for name in ("GSOC", "KNN", "MOG2")},
    "experiments.data.file.File": {"missing": 0.0, "verify": False},
    "experiments.data.generated.photo.Photo": {"missing": 0.0},
    "experiments.data.generated.scattered.Scattered": {"missing": 0.0},
    "experiments.data.generated.synthetic.Synthetic": {"missing": 0.0},
}
ADDED_AT_THE_TOP: dict[str, Any] = {
    "metrics": {},
    "score": None,
    "kind": "auto",
    "model": None,
    "training_masks": False,
}


def upgraded(config: Any) -> Any:
    """Return a stored config as this version would write it, so that the two can be compared."""
    if not isinstance(config, dict):
        return config
    config = {key: upgraded(value) for key, value in config.items()}
    module, _, name = str(config.get("_target_")).rpartition(".")
    package, _, module = module.partition(".")
    if package == "experiments" and module in MOVED:
        config["_target_"] = f"experiments.{MOVED[module]}.{name}"
    if "method" in config and "save" in config:
        return ADDED_AT_THE_TOP | config
    return ADDED.get(str(config.get("_target_")), {}) | config


def kind_of_run(has_file: Callable[[str], bool]) -> str:
    """Return the kind that a run is shown as if its summary names none, judged by its files."""
    if has_file("events.csv"):
        return "sensors"
    return "scan" if has_file("regions.npz") else "grid"


def kind_of_sweep(columns: Container[str]) -> str:
    """Return the kind that a sweep is shown as if its plan names none, judged by its results."""
    return "sensors" if "rows_hit" in columns else "grid"


class _Finder:
    """An import hook for old module names. It loads the library, which is slow, only for those."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        package, _dot, module = name.partition(".")
        if package != "experiments" or module not in MOVED:
            return None
        from rrpcp.legacy import OldModules

        return OldModules(package, MOVED, {}).find_spec(name)


sys.meta_path.insert(0, _Finder())
