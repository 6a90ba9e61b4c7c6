"""Builds and calls the user's own metrics, which the config names under `metrics`."""

import copy
import inspect
import math
import numbers
import re
from collections.abc import Callable
from dataclasses import fields
from typing import Any

import hydra
import numpy as np

from experiments.data.scene import Truth
from experiments.errors import explain
from experiments.running.config import Config, build
from experiments.scores import BUILT_IN, Score, all_scores
from experiments.store.alarms import Row
from experiments.store.recorders.tables import COLUMNS
from experiments.store.totals import cdnet_measures
from rrpcp import Separation
from rrpcp.base.checks import check_choice, check_flags
from rrpcp.base.later import Later

Metric = Callable[[Separation, Truth], Any]

# These are the other columns of the tables, and the other keys of summary.json.
RESERVED = {
    *(*BUILT_IN, *COLUMNS, *cdnet_measures(0, 0, 0, 0), "causal", "time", "worst_sparse_error"),
    *("frames", "frames_not_causal", "dropped_frames", "reconnections", "faults", "faults_found"),
    *("rows_hit", "rows_extra", "rows_missed", "rows_rejected", "training_seconds", "fingerprint"),
    *("false_events", "still_learning", "learned_at", "silence"),
    *("format", "status", "error", "input", "shape", "shown_as", "sensors", "job", "versions"),
    *("commit", "processor", "seeds", "elapsed", "verification", "done", "minus_best"),
    *("setting", "folder"),
}
RESERVED_PATTERN = re.compile(r"culprit.*|(hits|extras|precision|recall)_above_.*|.*_(low|high)")


def build_metrics(config: Config) -> dict[str, Metric]:
    """Return the user's metrics by name, and check the config's `score` too.

    Raises:
        ValueError: A metric has a bad name, key or value or cannot be imported, or `score` is not
            the name of a metric.
    """
    entries = config.get("metrics") or {}
    if not isinstance(entries, dict):
        raise ValueError(f"metrics must have named entries, as in {_example('NAME')}")
    metrics = {}
    for name, entry in entries.items():
        _check_name(name, config)
        metrics[name] = _build(name, entry)
    if config.get("score") is not None:
        check_choice("score", config["score"], tuple(all_scores(config)))
    return metrics


def measure_own(metrics: dict[str, Metric], number: int, result: Separation, truth: Truth) -> Row:
    """Return the value of each of `metrics` for the frame `number`, or None where it has none.

    Each metric is given its own copy of the result and of the truth.

    Raises:
        ValueError: A metric raised an exception, or returned infinity or no number.
    """
    row = {}
    for name, metric in metrics.items():
        try:
            row[name] = _as_number(metric(_lazy_copy(result), copy.deepcopy(truth)))
        except Exception as error:
            cause = explain(error) or type(error).__name__
            if isinstance(error, TypeError | AttributeError) and "NoneType" in cause:
                cause += f"; these are None here: {', '.join(_absent(truth, result))}"
            raise ValueError(f"metrics.{name} failed on frame {number}: {cause}") from error
    return row


def _check_name(name: object, config: Config) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[^\W\d_]\w*", name):
        raise ValueError(
            f"metrics.{name}: a metric's name must be a letter, and then letters, digits or _"
        )
    # Any key of the config may be swept, and is then a column of results.csv.
    if name in RESERVED or RESERVED_PATTERN.fullmatch(name) or name in config:
        raise ValueError(f"metrics.{name}: rrpcp keeps that name for a column; choose another")


def _build(name: str, entry: Any) -> Metric:
    """Return the function with its keyword arguments, or an instance of the class."""
    key = f"metrics.{name}"
    if not isinstance(entry, dict) or not isinstance(entry.get("_target_"), str):
        raise ValueError(f"{key} needs a _target_, as in {_example(name)}")
    check_choice(f"{key}.better", entry.get("better", "higher"), ("higher", "lower"))
    check_flags(**{f"{key}.log": entry.get("log", False)})
    if not isinstance(entry.get("label", ""), str):
        raise ValueError(f"{key}.label must be text; got {entry['label']!r}")
    settings = {field: value for field, value in entry.items() if field not in Score._fields}
    target = settings["_target_"]
    try:
        metric = build(settings, _partial_=True)
        if inspect.isclass(hydra.utils.get_object(target)):
            inspect.signature(metric.func).bind(**metric.keywords)
            metric = metric()
            inspect.signature(metric).bind("result", "truth")
        else:
            inspect.signature(metric.func).bind("result", "truth", **metric.keywords)
    except TypeError as error:
        raise ValueError(
            f"{key}: {target} cannot be called as metric(result, truth) with these keys: {error}. "
            f"The keys are its keyword arguments, and {', '.join(Score._fields)}"
        ) from error
    except Exception as error:
        raise ValueError(f"{key}: {explain(error)}") from error
    return metric


def _example(name: str) -> str:
    return f"+metrics.{name}._target_=module.function"


def _lazy_copy(result: Separation) -> Separation:
    """Return a copy of `result` whose fields are computed and copied only if they are read."""
    copies: dict[str, Any] = {key: Later(copy.deepcopy, item) for key, item in vars(result).items()}
    return type(result)(**copies)


def _as_number(value: Any) -> float | None:
    """Return a metric's value as a finite float, or None if it is None or NaN."""
    if value is None or value is np.ma.masked:
        return None
    if getattr(value, "ndim", None) == 0:
        value = value.item()
    if not isinstance(value, numbers.Real):
        shape = f" of shape {value.shape}" if hasattr(value, "shape") else ""
        raise ValueError(
            f"it must return one real number or None; got {type(value).__name__}{shape}"
        )
    if math.isinf(value):
        raise ValueError(f"it returned {value}, which has no mean; return a finite limit, or None")
    return None if math.isnan(value) else float(value)


def _absent(truth: Truth, result: Separation) -> list[str]:
    """Return the names of the fields of `truth` and of `result` that are None."""
    owners: dict[str, Any] = {"truth": truth, "result": result}
    return [
        f"{name}.{field.name}"
        for name, owner in owners.items()
        for field in fields(owner)
        if getattr(owner, field.name) is None
    ]
