"""A fingerprint changes with everything that a job uses, and with nothing else."""

import importlib
import os
import shutil
import sys
from pathlib import Path

import nibabel
import numpy as np
import pytest
from PIL import Image
from scenes import ROOT, generated, moving_block

from experiments.running.config import build
from experiments.running.fingerprint import contents, fingerprint
from experiments.running.fingerprint.outline import outline_of

FILE = "experiments.data.file.File"
JOB = {
    "method": {"_target_": "lab.Mine", "shrink": "lab_extra.soft", "table": "table.txt"},
    "data": {"_target_": "lab_source.Source", "root": "recordings", "cache_dir": "cache"},
    "metrics": {"psnr": {"_target_": "lab.method.psnr"}},
}
FILES = {
    "lab/__init__.py": "from lab.method import Mine\nfrom lab.plots import draw\n",
    "lab/plots.py": "def draw():\n    return 'red'\n",
    "lab/method.py": '''"""About the module."""
import importlib
import numpy as np
from . import base
from .stars import *
from .registry import register
import lab.patch

LIMIT = 1  # A remark.
DUMP = "dump.npy"

@register
def registered():
    return 2

class Mine(base.Base):
    """About the class."""
    def step(self):
        from lab_lazy import late
        np.save(DUMP, np.load("weights.npy"))
        return LIMIT, late(), starred(), importlib.import_module("lab_named")

def psnr(result, truth):
    return 3

def unused():
    return 4

if __name__ == "__main__":
    print(5)
''',
    "lab/base.py": "from lab_helper import f as g\nclass Base:\n    def fit(self):\n        g()\n",
    "lab/stars.py": "def starred():\n    return 1\n",
    "lab/registry.py": "def register(function):\n    return function\n",
    "lab/patch.py": "import os\nos.lab_setting = 1\n",
    "lab_helper.py": "def f():\n    return 1\ndef h():\n    return 2\n",
    "lab_lazy.py": "def late():\n    import sys\n    sys.path.insert(0, 'deep')\n"
    "    import lab_deep\n    return 1, lab_deep.B\n",
    "deep/lab_deep.py": "B = 1\n",
    "lab_named.py": "A = 1\n",
    "lab_extra.py": "def soft():\n    return 1\n",
    "lab_source.py": "import sys\nsys.path.append('far')\nimport lab_far\n"
    "class Source:\n    size = lab_far.SIZE\n",
    "far/lab_far.py": "SIZE = 1\n",
    **dict.fromkeys(["weights.npy", "dump.npy", "table.txt", "recordings/a/b.bin", "cache/c"], "1"),
}


@pytest.fixture
def lab(tmp_path, monkeypatch):
    """A researcher's folder, which is the working folder and is on the import path."""
    for name, text in FILES.items():
        (tmp_path / "here" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "here" / name).write_text(text)
    monkeypatch.chdir(tmp_path / "here")
    monkeypatch.syspath_prepend(tmp_path / "here")
    monkeypatch.setattr(os, "lab_setting", 0, raising=False)
    yield tmp_path / "here"
    forget_imports()


def forget_imports():
    for name in [name for name in sys.modules if name.split("_")[0].split(".")[0] == "lab"]:
        del sys.modules[name]
    sys.path_importer_cache.pop("far", None)


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


def changed(job, change):
    before = fingerprint(job, as_imported=False)
    change()
    after = fingerprint(job, as_imported=False)
    return {part for part in before | after if before.get(part) != after.get(part)}


@pytest.mark.parametrize(
    "name, old, new, part",
    [
        ("lab/method.py", "LIMIT = 1", "LIMIT = 1.0", "method: lab/method.py (LIMIT)"),
        ("lab/method.py", "numpy as", "cupy as", "method: lab/method.py (Mine)"),
        ("lab/method.py", "return 2", "return 0", "method: lab/method.py (registered)"),
        ("lab/method.py", "return 3", "return 0", "metrics: lab/method.py (psnr)"),
        ("lab/base.py", "g()", "g(), 0", "method: lab/base.py (Base)"),
        ("lab/base.py", "f as g", "h as g", "method: lab/base.py (Base)"),
        ("lab/stars.py", "1", "0", "method: lab/stars.py (starred)"),
        ("lab/patch.py", "1", "0", "method: lab/patch.py (top level)"),
        ("lab_helper.py", "1", "0", "method: lab_helper.py (f)"),
        ("lab_lazy.py", "1", "0", "method: lab_lazy.py (late)"),
        ("deep/lab_deep.py", "1", "0", "method: lab_deep.py (B)"),
        ("lab_named.py", "1", "0", "method: lab_named.py (A)"),
        ("lab_extra.py", "1", "0", "method: lab_extra.py (soft)"),
        ("far/lab_far.py", "1", "0", "data: lab_far.py (SIZE)"),
        ("weights.npy", "1", "0", "method: lab/method.py (weights.npy)"),
        ("table.txt", "1", "0", "method.table: table.txt"),
        ("recordings/a/b.bin", "1", "0", "data.root: recordings"),
    ],
)
def test_an_edit_to_what_a_job_uses_is_named(lab, name, old, new, part):
    assert part in changed(JOB, lambda: edit(name, old, new))


def test_edits_that_cannot_change_a_result_change_nothing(lab):
    def change():
        edit("lab/method.py", "About the", "On the")
        edit("lab/method.py", "= 1  # A remark.", "= (\n    1\n)")
        edit("lab/method.py", "return 4", "return 0")
        edit("lab/method.py", "print(5)", "print(0)")
        edit("lab/method.py", "\n", "\r\n")
        edit("lab/plots.py", "red", "blue")
        edit("lab_helper.py", "2", "0")
        edit("dump.npy", "1", "0")
        edit("cache/c", "1", "0")
        os.utime("table.txt", (0, 0))
        Path("recordings/.DS_Store").write_text("1")

    assert changed(JOB, change) == set()


def test_an_edit_to_a_method_leaves_the_metric_in_its_file_alone(lab):
    baseline = JOB | {"method": {"_target_": "baselines.ZScore"}}
    assert changed(baseline, lambda: edit("lab/method.py", "LIMIT, late", "0, late")) == set()


def test_a_copy_in_another_folder_has_the_same_fingerprint(lab, monkeypatch):
    before = fingerprint(JOB, as_imported=True)
    forget_imports()
    there = shutil.move(lab, lab.with_name("there"))
    monkeypatch.chdir(there)
    monkeypatch.syspath_prepend(there)
    assert fingerprint(JOB, as_imported=True) == before


def test_a_worker_records_the_code_that_it_imported_until_it_imports_it_again(lab):
    importlib.import_module("lab")
    before = fingerprint(JOB, as_imported=False)
    edit("lab_helper.py", "1", "100")
    assert fingerprint(JOB, as_imported=True) == before != fingerprint(JOB, as_imported=False)
    importlib.reload(sys.modules["lab_helper"])
    assert fingerprint(JOB, as_imported=True) == fingerprint(JOB, as_imported=False)


@pytest.mark.parametrize("from_a_folder", [True, False])
def test_an_installed_package_counts_only_if_it_came_from_no_index(lab, monkeypatch, from_a_folder):
    about = lab / "site-packages/lab_extra-1.dist-info"
    about.mkdir(parents=True)
    shutil.move("lab_extra.py", about.parent)
    (about / "INSTALLER").write_text("pip\n")
    (about / "RECORD").write_text("lab_extra.py,,\n")
    if from_a_folder:
        (about / "direct_url.json").write_text("{}")
    monkeypatch.syspath_prepend(about.parent)
    assert ("method: lab_extra.py (soft)" in fingerprint(JOB, as_imported=False)) == from_a_folder


def test_every_version_of_python_gives_the_same_digest():
    source = b"""
class A(B, metaclass=M):
    def f(self, x: int = 1, /, *y, z=..., **k) -> "A":
        return [f"{x!r:>{z}} '\\u20ac' {y=}{x:}" for _ in y[1:, ::2] if not -x], lambda: u"a"
"""
    assert outline_of(source, "").digest == "dc8f00659b1a6017"  # Python 3.11 and 3.14 give this.


@pytest.mark.parametrize(
    "target, data", [("rrpcp.BayesianSuppPred", "plant"), ("baselines.NORST", "scattered")]
)
def test_every_file_that_a_built_in_method_runs_is_covered(target, data):
    scene, ran = generated(data, frames=2), set()
    frames, model = [sample.frame for sample in scene.samples], build({"_target_": target})
    sys.setprofile(lambda frame, *_: ran.add(frame.f_code.co_filename))
    try:
        list(model.fit(scene.train).separate(frames))
    finally:
        sys.setprofile(None)
    names = {Path(os.path.relpath(file, ROOT)).as_posix() for file in ran}
    parts = {f"method: {name}" for name in names if name.startswith(("rrpcp/", "baselines/"))}
    covered = set(fingerprint({"method": {"_target_": target}}, as_imported=True))
    assert len(parts) > 5
    assert parts - covered <= {"method: rrpcp/legacy.py"}  # It is asked about every import.
    assert not [part for part in covered if "report" in part or "grasta" in part]
    has_network = "method: rrpcp/bayes/models/video/network.py (network.onnx)" in covered
    assert has_network == ("Bayes" in target)


@pytest.mark.parametrize(
    "data, name, parts",
    [
        ({"path": "seq/input"}, "seq/input/in2.png", {"input: input"}),
        ({"path": "seq/input"}, "seq/input/in3.png", {"input: input"}),
        ({"path": "seq/input"}, "seq/input/notes.txt", set()),
        ({"path": ".", "sequence": "seq"}, "seq/groundtruth/gt1.png", {"input: seq"}),
        ({"path": "seq"}, "seq/temporalROI.txt", {"input: seq"}),
        ({"path": "scan.hdr"}, "scan.img", {"input: scan.hdr"}),
        ({"path": "x.csv", "train_path": "seq/x.csv"}, "seq/x.csv", {"data.train_path: x.csv"}),
        ({"path": "x.csv", "labels": "a"}, "x_culprits.txt", {"data.culprits: x_culprits.txt"}),
        ({"path": "x.csv"}, "x_culprits.txt", set()),
        (
            {"path": "x.csv", "_target_": "experiments.data.logs.Log"},
            "normal.csv",
            {"data.train_path: normal.csv"},
        ),
        ({"path": "x.csv"}, "model.npz", {"model: model.npz"}),
        ({"path": "x.csv"}, "w.onnx", {"method.weights: w.onnx"}),
    ],
)
def test_the_files_that_a_run_reads_count_and_no_others(tmp_path, monkeypatch, data, name, parts):
    monkeypatch.chdir(tmp_path)
    picture = Image.fromarray(moving_block(1, 0)[0][0])
    for image in ("input/in1.png", "input/in2.png", "groundtruth/gt1.png"):
        Path("seq", image).parent.mkdir(parents=True, exist_ok=True)
        picture.save(Path("seq", image))
    nibabel.save(nibabel.Nifti1Pair(np.zeros((2, 2, 2, 2), "f4"), np.eye(4)), "scan.img")
    for other in ("x.csv", "seq/x.csv", "normal.csv", "model.npz", "w.onnx"):
        Path(other).write_text("a,b\n1,2\n")
    method = {"_target_": "rrpcp.Separator", "weights": "w.onnx"}
    job = {"data": {"_target_": FILE} | data, "method": method, "model": "model.npz"}

    def grow():
        with Path(name).open("ab") as file:
            file.write(b"1")

    assert changed(job, grow) == parts


def test_a_huge_file_is_sampled_from_end_to_end(tmp_path, monkeypatch):
    monkeypatch.setattr(contents, "BUDGET", 2**16)
    path, size, digests = tmp_path / "huge", 2**20, []
    for index, position in enumerate([None, 2**15, 0, size - 1, size]):
        content = bytearray(size + (position == size))
        if position is not None:
            content[position] = 1
        path.write_bytes(content)
        os.utime(path, (index, index))
        digests.append(contents.digest_of_files(path, [path]))
    assert digests[0] == digests[1]  # That byte lies between two blocks, and is not read.
    assert len(set(digests)) == 4
