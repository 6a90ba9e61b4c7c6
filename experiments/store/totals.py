"""The summary of a run, from its rows of metrics, as they are measured or as they were stored."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from experiments.kinds.base import Kind, Part, resolve
from experiments.store.alarms import Row, ratio

THRESHOLDS = (-6, -4, -2, -1, 0, 1, 2, 4, 6)  # Precision and recall are also taken at these scores.
CONFUSION = ("hits", "extras", "misses", "rejections")


class Totals:
    """Running sums of the rows, so that a summary needs no memory of them.

    Args:
        metrics: The classes that score the whole run, as in `Kind.metrics`.

    Attributes:
        frames: The number of frames so far, without the training frames.
    """

    def __init__(self, metrics: Iterable[Part] = Kind.metrics) -> None:
        self.frames = self._training_frames = 0
        self._sums: dict[str, float] = defaultdict(float)
        self._counts: Counter[str] = Counter()
        self._worst = 0.0
        self._metrics = [resolve(metric)() for metric in metrics]

    @property
    def unconverged(self) -> int:
        """The number of frames on which a solver ran out of iterations."""
        return int(self._sums["unconverged"])

    def add(self, row: Row) -> None:
        """Take the next frame's row. That of a training frame is counted, but not scored."""
        if row.get("causal") == 0:
            self._training_frames += 1
            return
        self.frames += 1
        self._worst = max(self._worst, row.get("sparse_error") or 0)
        for metric in self._metrics:
            metric.add(row)
        for name, value in row.items():
            if value is not None and _has_mean(name):
                self._sums[name] += value
                self._counts[name] += 1

    def summary(self) -> Row:
        """Return each column's mean over the frames that have it, and the whole run's scores."""
        summary: Row = {name: self._sums[name] / count for name, count in self._counts.items()}
        summary |= {"frames": self.frames, "unconverged": self.unconverged}
        if self._training_frames:
            summary["frames_not_causal"] = self._training_frames
        if "sparse_error" in summary:
            summary["worst_sparse_error"] = self._worst
        for metric in self._metrics:
            summary |= metric.summary()
        return summary


class MaskScores:
    """Scores the masks against the true masks, with the pixels of all frames pooled."""

    def __init__(self) -> None:
        self._sums: dict[str, float] = defaultdict(float)

    def add(self, row: Row) -> None:
        for name, value in row.items():
            if value is not None and name.startswith(CONFUSION):
                self._sums[name] += value

    def summary(self) -> Row:
        """Return CDnet's measures, and precision and recall at each threshold of the score."""
        sums = self._sums
        if "hits" not in sums:
            return {}
        summary = cdnet_measures(*(sums[name] for name in CONFUSION))
        for level in THRESHOLDS:
            if f"hits_above_{level}" in sums:
                hits, extras = sums[f"hits_above_{level}"], sums[f"extras_above_{level}"]
                summary[f"precision_above_{level}"] = ratio(hits, hits + extras)
                summary[f"recall_above_{level}"] = ratio(hits, sums["hits"] + sums["misses"])
        return summary


def cdnet_measures(tp: float, fp: float, fn: float, tn: float) -> Row:
    """Return CDnet's seven measures, from the confusion counts of a whole sequence."""
    return {
        "recall": ratio(tp, tp + fn),
        "specificity": ratio(tn, tn + fp),
        "false_positive_rate": ratio(fp, tn + fp),
        "false_negative_rate": ratio(fn, tp + fn),
        "percent_wrong": ratio(100 * (fp + fn), tp + fp + fn + tn),
        "precision": ratio(tp, tp + fp),
        "f_measure": ratio(2 * tp, 2 * tp + fp + fn),
    }


def _has_mean(column: str) -> bool:
    is_only_summed = column.startswith(("culprits", "hits_above_", "extras_above_"))
    return column not in ("frame", "causal", "silent", "peak_score") and not is_only_summed
