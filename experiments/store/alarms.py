"""Scores a sensor log's alarms against its labels, row by row, with no point adjustment."""

from collections import Counter
from collections.abc import Mapping

Row = dict[str, float | None]


class Alarms:
    """Counts correct and false alarms over a run.

    A row is an alarm if any sensor is in its mask. A fault is a sequence of consecutive anomalous
    rows, and its delay is the number of its rows before the first alarm.
    """

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._waiting: int | None = None  # The current fault's delay so far, in rows.
        self._in_fault = False

    def add(self, row: Mapping[str, float | None]) -> None:
        """Count the next row of metrics. A row with no label is ignored."""
        alarm, anomaly, counts = bool(row["support"]), row.get("anomaly"), self._counts
        if anomaly is None:
            return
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
        if counts["culprits"]:
            right, named, guilty = (counts[f"culprits{end}"] for end in ("_hit", "_named", ""))
            summary["culprit_precision"], summary["culprit_recall"] = right / named, right / guilty
            summary["culprit_f_measure"] = 2 * right / (named + guilty)
        return summary


def ratio(top: float, bottom: float) -> float | None:
    """Return `top / bottom`, or None if `bottom` is zero."""
    return top / bottom if bottom else None
