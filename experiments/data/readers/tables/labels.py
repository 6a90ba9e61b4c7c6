"""Finds and reads the columns of ground truth, which a method must never see."""

import re

import numpy as np

from experiments.data.readers.tables.cells import MISSING, CellType, words_of
from experiments.data.readers.tables.columns import Column

LABEL_WORD = re.compile(
    r"(is)?(anomal(y|ies|ous|ie)|label(s|led|ed)?|faults?|faulty|failure|attacks?|outliers?"
    r"|changepoint|abnormal|(ground)?truth)"
)
# This is matched against a column's whole name, with its words run together.
LABEL_NAME = re.compile(
    rf"(is|has|true|class)?({LABEL_WORD.pattern}|class|gt|attflag|ytrue)"
    r"(id|no|number|type|code|class|flag|label)?"
)
NORMAL = {"normal", "ok", "good", "benign", "healthy", "nominal", "natural", "no", "n", "0"}
ABNORMAL = {"yes", "y"}
MOST_CLASSES = 32
# A switch with one of these words in its name may be a label, or may be a sensor.
DOUBTFUL_WORD = re.compile(r"events?|alarms?|alerts?|flag|incident|leak|error|y|bad")
RARE = 0.25  # A last column that is on for less than this share of the rows may be a label too.


def looks_like_labels(column: Column) -> bool:
    """Return whether a column has the name of a label, and only a few distinct values.

    The name is not enough: a fault current and an angle of attack are sensors.
    """
    words = words_of(column.name)
    is_named = LABEL_NAME.fullmatch("".join(words)) is not None
    is_hinted = any(map(LABEL_WORD.fullmatch, words)) or words == ["target"]
    if not (is_named or is_hinted):
        return False
    if column.cell_type is CellType.TEXT:
        return len(set(column.cells)) <= MOST_CLASSES
    classes = np.unique(column.values[~np.isnan(column.values)])
    if is_named:
        return len(classes) <= MOST_CLASSES and bool((classes == np.rint(classes)).all())
    return set(classes) <= {-1, 0, 1}


def may_be_labels(column: Column, is_last: bool) -> bool:
    """Return whether a sensor of zeros and ones has the name or the place of a label."""
    values = column.values[~np.isnan(column.values)]
    if not values.size or not np.isin(values, (0, 1)).all():
        return False
    is_named = any(map(DOUBTFUL_WORD.fullmatch, words_of(column.name)))
    return is_named or (is_last and 0 < values.mean() < RARE)


def anomalies(column: Column) -> list[bool | None]:
    """Return whether each row is an anomaly, or None where its label is missing.

    Raises:
        ValueError: The column has a bad cell, or none of its values is known to mean normal.
    """
    if column.fault:
        raise ValueError(column.fault)
    if words := [word for word in column.absent if isinstance(word, str)]:
        raise ValueError(f"data.labels is {column}, which has {words[0]!r} among its numbers")
    if column.cell_type is CellType.TEXT:
        return _from_words(column)
    classes = np.unique(column.values[~np.isnan(column.values)])
    if column.cell_type is CellType.TIME or (len(classes) > 1 and 0 not in classes):
        raise _no_normal_rows(column)
    return [None if np.isnan(value) else bool(value) for value in column.values]


def _from_words(column: Column) -> list[bool | None]:
    words = [cell.strip().lower() for cell in column.cells]
    normal = NORMAL | {"none"}
    classes = {word for word in set(words) if word in normal or not MISSING.fullmatch(word)}
    all_abnormal = all(word in ABNORMAL or LABEL_WORD.fullmatch(word) for word in classes)
    if not (classes & normal or all_abnormal):
        raise _no_normal_rows(column)
    return [word not in normal if word in classes else None for word in words]


def _no_normal_rows(column: Column) -> ValueError:
    some = ", ".join(sorted({cell.strip() for cell in column.cells})[:4])
    return ValueError(
        f"data.labels is {column}, but which of its values ({some}) is normal cannot be told; "
        "write 0 or 'normal' for a normal row"
    )
