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


def anomalies(column: Column) -> list[bool | None]:
    """Return whether each row is an anomaly, or None where its label is missing.

    Raises:
        ValueError: The column has a bad cell, or none of its values is known to mean normal.
    """
    if column.fault:
        raise ValueError(column.fault)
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
