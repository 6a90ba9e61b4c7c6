"""How a log's alarms compare with its labels, row by row, with no point adjustment."""

from collections import Counter
from collections.abc import Mapping

Row = dict[str, float | None]


class Alarms:
    """Counts over the rows of a run. A row is an alarm if any sensor is in its mask."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._waiting: int | None = None  # rows of the present fault that have had no alarm
        self._in_fault = False

    def add(self, row: Mapping[str, float | None]) -> None:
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
        """Empty if no row had a label."""
        counts = self._counts
        if not counts:
            return {}
        rows = {name: counts[f"rows_{name}"] for name in ("hit", "extra", "missed", "rejected")}
        hit, extra, missed, rejected = rows.values()
        found, false = ratio(hit, hit + missed), ratio(extra, extra + rejected)
        summary: Row = {
            "detection_rate": found,
            "false_alarm_rate": false,
            "detection_less_false_alarms": None
            if found is None or false is None
            else found - false,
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
    return top / bottom if bottom else None
