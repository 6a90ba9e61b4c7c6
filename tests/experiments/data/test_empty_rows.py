"""A row of empty cells is a time step, unless the table has a time column."""

import numpy as np
import pandas as pd
import pytest
from recordings import read

from experiments.data.file import File
from experiments.data.readers.clip import Hints
from experiments.data.readers.tables.rows import split_rows
from experiments.data.readers.tables.sequel import Sequel
from experiments.data.readers.tables.table import parse

VALUES = np.random.default_rng(0).normal(0, 50, (30, 3)).round(2)
VALUES[[0, 7, 19, 20, 25]] = np.nan
TABLE = pd.DataFrame(VALUES, columns=list("abc"))
FORMS = {
    "commas": (TABLE.to_csv(index=False), VALUES),
    "tabs": (TABLE.to_csv(index=False, sep="\t"), VALUES),
    "semicolons": (TABLE.to_csv(index=False, sep=";", decimal=","), VALUES),
    "quoted": (TABLE.to_csv(index=False, quoting=1), VALUES),
    "no header": (TABLE.to_csv(index=False, header=False), VALUES),
    "padded": ("Pump 3,,\n,,\n" + TABLE.to_csv(index=False) + ",,\n,,\n", VALUES),
    "title alone": ("Pump 3,,\n" + TABLE.to_csv(index=False, header=False), VALUES[1:]),
    "double-spaced": (TABLE.to_csv(index=False).replace("\n", "\n\n"), VALUES),
    "one column": (TABLE["a"].to_csv(index=False), VALUES[:, :1]),
    "one bare column": (TABLE["a"].to_csv(index=False).replace('""', ""), VALUES[:, :1]),
    "one column of #N/A": (TABLE["a"].to_csv(index=False, na_rep="#N/A"), VALUES[:, :1]),
    "one double-spaced column": (
        TABLE["a"].dropna().to_csv(index=False).replace("\n", "\n\n"),
        TABLE[["a"]].dropna().to_numpy(),
    ),
    "timed": (
        TABLE.assign(time=[f"9:{at:02}" for at in range(30)])
        .mask(TABLE["a"].isna())
        .to_csv(index=False),
        TABLE.dropna().to_numpy(),
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_file_keeps_every_time_step(tmp_path, form):
    text, expected = FORMS[form]
    (tmp_path / "a.csv").write_text(text)
    np.testing.assert_array_equal(read(tmp_path / "a.csv"), expected)


@pytest.mark.parametrize("batch", [1, 100])
@pytest.mark.parametrize("form", FORMS)
def test_a_pipe_keeps_every_time_step(form, batch):
    text, expected = FORMS[form]
    lines = text.splitlines(keepends=True)
    head = parse(split_rows("".join(lines[:21])), Hints(), ended=False)
    blocks = ("".join(lines[at : at + batch]) for at in range(21, len(lines), batch))
    late = list(Sequel(head, Hints(), print).read(blocks, 22))
    np.testing.assert_array_equal([*head.clip.frames(), *(s.frame for s in late)], expected)
    assert [s.number for s in late] == list(range(head.clip.count + 1, len(expected) + 1))


@pytest.mark.parametrize(
    "form, said",
    [
        ("commas", "lines 2, 9, 21, 22, 27 are empty, and read as missing values"),
        ("timed", "lines 2, 9, 21, 22, 27 are skipped as empty"),
        ("padded", "lines 34, 35 are skipped as empty"),
    ],
)
def test_empty_rows_are_named(tmp_path, form, said):
    (tmp_path / "a.csv").write_text(FORMS[form][0])
    assert said in File(path=tmp_path / "a.csv").load(0).name


def test_labels_stay_with_their_rows(tmp_path):
    labels = pd.Series(np.arange(30) == 22, dtype=float).mask(TABLE["a"].isna())
    TABLE.assign(fault=labels).to_csv(tmp_path / "a.csv", index=False)
    samples = File(path=tmp_path / "a.csv", labels="fault").load(0).samples
    truth = {sample.number: sample.truth.anomaly for sample in samples}
    assert [truth[number] for number in range(21, 25)] == [None, False, True, False]


def test_a_quoted_cell_may_end_on_a_line_with_nothing_else(tmp_path):
    (tmp_path / "a.csv").write_text('a,b,note\n1,5,"x\n,,\n"\n3,2,y\n2,4,z\n')
    np.testing.assert_array_equal(read(tmp_path / "a.csv"), [[1, 5], [3, 2], [2, 4]])
