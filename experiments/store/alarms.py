"""Scores a sensor log's alarms against its labels, row by row, with no point adjustment."""

import copy
import math
from collections import Counter, deque
from collections.abc import Mapping
from itertools import islice

Row = dict[str, float | None]

COUNTED = ("support", "anomaly", "peak_score", "culprits_hit", "culprits_named", "culprits")
HINDSIGHT = 5000  # A silence makes alarms of at most this many rows before it was recognised.
# For the average precision, scores are binned on a scale that is linear within LINEAR of zero and
# logarithmic beyond, where a bin is a share 1 / BINS of its scores wide.
LINEAR, BINS = 0.01, 500


class Alarms:
    """Counts correct and false alarms over a run.

    A row is an alarm if any sensor is in its mask, or if it lies in a silence. A fault is a
    sequence of consecutive anomalous rows, and its delay is the number of its rows before the first
    alarm.
    """

    def __init__(self) -> None:
        self._tally = _Tally()
        self._recent: deque[Row] = deque()  # A silence that is recognised later may cover these.
        self._silent = 0

    def add(self, row: Mapping[str, float | None]) -> None:
        """Take the next row of metrics. A row with no label is not scored."""
        if row.get("anomaly") is None and not self._recent:
            return
        self._recent.append({name: row[name] for name in COUNTED if name in row})
        before, self._silent = self._silent, int(row.get("silent") or 0)
        newly_silent = 1 if self._silent == before + 1 else self._silent
        for covered in islice(reversed(self._recent), newly_silent):
            covered["support"] = 1
            if "peak_score" in covered:
                covered["peak_score"] = math.inf
        if len(self._recent) > HINDSIGHT:
            self._tally.add(self._recent.popleft())

    def summary(self) -> Row:
        """Return the rates, the mean delay and the counts, or nothing if no row had a label."""
        tally = copy.deepcopy(self._tally)
        for row in self._recent:
            tally.add(row)
        return tally.summary()


class _Tally:
    """The counts of the rows whose alarms are final."""

    def __init__(self) -> None:
        self._scores: Counter[tuple[float, bool]] = Counter()  # The rows by score bin and label.
        self._counts: Counter[str] = Counter()
        self._waiting: int | None = None  # The current fault's delay so far, in rows.
        self._in_fault = False

    def add(self, row: Mapping[str, float | None]) -> None:
        """Count the next row of metrics. A row with no label is ignored."""
        alarm, anomaly, counts = bool(row["support"]), row.get("anomaly"), self._counts
        if anomaly is None:
            return
        if (score := row.get("peak_score")) is not None:
            level = math.asinh(score / LINEAR) * BINS
            self._scores[math.ceil(level) if math.isfinite(level) else level, bool(anomaly)] += 1
        if anomaly:
            counts["rows_hit" if alarm else "rows_missed"] += 1
        else:
            counts["rows_extra" if alarm else "rows_rejected"] += 1
        if anomaly and not self._in_fault:
            counts["faults"] += 1
            self._waiting = 0
        self._in_fault = bool(anomaly)
        if anomaly and self._waiting is not None:
            counts["faults_found"] += alarm
            counts["waited"] += alarm * self._waiting
            self._waiting = None if alarm else self._waiting + 1
        for name in ("culprits_hit", "culprits_named", "culprits"):
            counts[name] += int(row.get(name) or 0)

    def summary(self) -> Row:
        """Return the rates, the mean delay and the counts, or nothing if no row had a label."""
        counts = self._counts
        if not counts:
            return {}
        rows = {name: counts[f"rows_{name}"] for name in ("hit", "extra", "missed", "rejected")}
        hit, extra, missed, rejected = rows.values()
        found, false = ratio(hit, hit + missed), ratio(extra, extra + rejected)
        difference = None if found is None or false is None else found - false
        summary: Row = {
            "detection_rate": found,
            "false_alarm_rate": false,
            "detection_less_false_alarms": difference,
            "f_measure": ratio(2 * hit, 2 * hit + extra + missed),
            "delay": ratio(counts["waited"], counts["faults_found"]),
            "faults": counts["faults"],
            "faults_found": counts["faults_found"],
            **{f"rows_{name}": count for name, count in rows.items()},
        }
        if self._scores:
            summary["average_precision"] = self._average_precision()
        if counts["culprits"]:
            right, named, guilty = (counts[f"culprits{end}"] for end in ("_hit", "_named", ""))
            summary["culprit_precision"], summary["culprit_recall"] = right / named, right / guilty
            summary["culprit_f_measure"] = 2 * right / (named + guilty)
        return summary

    def _average_precision(self) -> float | None:
        """Return the mean, over the anomalous rows, of the precision at that row's score."""
        hits, rows, total = 0, 0, 0.0
        for level in sorted({level for level, _ in self._scores}, reverse=True):
            found = self._scores[level, True]
            hits, rows = hits + found, rows + found + self._scores[level, False]
            total += found * hits / rows
        return ratio(total, hits)


def ratio(top: float, bottom: float) -> float | None:
    """Return `top / bottom`, or None if `bottom` is zero."""
    return top / bottom if bottom else None
