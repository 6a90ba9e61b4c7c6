"""The metrics that are reported, and the one by which methods are ranked and tuned."""

from collections.abc import Container, Mapping
from typing import Any, NamedTuple


class Score(NamedTuple):
    """How a metric is shown and compared.

    Attributes:
        label: Its name on an axis or in a paper's table.
        better: "higher" or "lower".
        log: Whether it is drawn on a logarithmic axis.
    """

    label: str
    better: str = "higher"
    log: bool = False


BUILT_IN = {
    "sparse_error": Score("relative error of S", "lower", log=True),
    "expected_error": Score("relative error of L", "lower", log=True),
    "subspace_error": Score("subspace error", "lower", log=True),
    "centroid_error": Score("centroid error (pixels)", "lower"),
    "extras": Score("extras, updated support", "lower"),
    "misses": Score("misses, updated support", "lower"),
    "precision": Score("precision"),
    "recall": Score("recall"),
    "f_measure": Score("F-measure"),
    "detection_rate": Score("detection rate"),
    "false_alarm_rate": Score("false-alarm rate", "lower"),
    "detection_less_false_alarms": Score("detection rate less false-alarm rate"),
    "average_precision": Score("average precision"),
    "false_events_per_day": Score("false events a day", "lower"),
    "delay": Score("delay (frames)", "lower"),
    "culprit_f_measure": Score("F-measure of the blamed sensors"),
    "seconds": Score("seconds per frame", "lower", log=True),
}
# Without a `score` in the config, the first of these that the results have is the score.
DEFAULT_SCORES = ("sparse_error", "detection_less_false_alarms", "f_measure")


def own_scores(config: Mapping[str, Any]) -> dict[str, Score]:
    """Return the user's metrics, from a run's config or a sweep's.

    An entry of `metrics` may set the fields of `Score` beside its `_target_`.
    """
    scores = {}
    for name, entry in (config.get("metrics") or {}).items():
        given = {key: entry[key] for key in Score._fields if key in entry}
        scores[name] = Score(**{"label": name, **given})
    return scores


def all_scores(config: Mapping[str, Any]) -> dict[str, Score]:
    """Return the built-in metrics that can be compared, followed by the user's."""
    return BUILT_IN | own_scores(config)


def score_name(config: Mapping[str, Any], measured: Container[str]) -> str | None:
    """Return the metric that ranks and tunes, or None if it is not among those `measured`."""
    candidates = [config["score"]] if config.get("score") else DEFAULT_SCORES
    return next((name for name in candidates if name in measured), None)
