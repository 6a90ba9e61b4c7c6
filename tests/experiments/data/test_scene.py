"""A scene's kind comes from its source, and `table` is another name for the kind "sensors"."""

from dataclasses import replace

import numpy as np
import pytest

from experiments.data import readers
from experiments.data.file import File
from experiments.data.readers.clip import Clip
from experiments.data.scene import Scene

ROWS = np.random.default_rng(0).normal(size=(20, 6))


@pytest.mark.parametrize(
    ("given", "changes", "kind"),
    [
        ({}, {}, None),
        ({"table": True}, {"name": "Pump"}, "sensors"),
        ({"kind": "sensors"}, {}, "sensors"),
        ({"table": True}, {"kind": "grid"}, "grid"),
        ({"table": True}, {"kind": None}, None),
        ({"kind": "sensors"}, {"table": False}, None),
        ({"kind": "grid"}, {"table": True}, "sensors"),
    ],
)
def test_table_and_kind_agree(given, changes, kind):
    scene = replace(Scene(ROWS, [], **given), **changes)
    assert (scene.kind, scene.table) == (kind, kind == "sensors")


@pytest.mark.parametrize(
    ("keys", "kind"), [({}, "sensors"), ({"shape": [2, 3]}, None), ({"scale": 0.5}, None)]
)
def test_a_table_is_sensors_unless_its_rows_are_reshaped(tmp_path, keys, kind):
    np.savetxt(tmp_path / "a.csv", ROWS, delimiter=",")
    assert File(path=tmp_path / "a.csv", **keys).load(0).kind == kind


def test_a_reader_can_introduce_a_kind(tmp_path, monkeypatch):
    def read_spectra(path, hints):
        return replace(Clip.of(np.load(path)), kind="spectra")

    monkeypatch.setitem(readers.READERS, "NumPy", (read_spectra, set()))
    np.save(tmp_path / "a.npy", ROWS)
    assert File(path=tmp_path / "a.npy").load(0).kind == "spectra"
