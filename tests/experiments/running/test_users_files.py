"""Only what rrpcp wrote is ever replaced or removed."""

import os
import shutil
from pathlib import Path

import nibabel as nib
import numpy as np
import pytest
from matplotlib.figure import Figure
from recordings import encode
from scenes import QUICK, ROOT, TINY, contents, moving_block, stored, summary

from experiments.report import figures
from experiments.report.captions import CAPTIONS
from experiments.report.draw import redraw
from experiments.store import files, record
from experiments.store.record import Record
from experiments.store.recorders.tables import Metrics

CHEAP = (*QUICK, "method=zscore")
DRAWN = (*TINY, "method=zscore")
AGAIN = ("out=o", "overwrite=true")


@pytest.fixture(autouse=True)
def _one_blank_figure(monkeypatch):
    for name in ("run_figures", "sweep_figures"):
        monkeypatch.setattr(figures, name, lambda _: iter([("frames", Figure((1, 1)))]))


def add(*names):
    """Writes files of the user's, and returns a function that says whether they are intact."""
    for path in map(Path, names):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(f"my {path}")
    return lambda: all(Path(name).read_text() == f"my {Path(name)}" for name in names)


def listing(folder):
    return {p.relative_to(folder).as_posix() for p in contents(folder) if p.name != ".written"}


def drop_records(folder):
    """The earlier releases wrote the same files, but for these."""
    for path in Path(folder).rglob(".written"):
        path.unlink()


@pytest.fixture(params=["recorded", "of an earlier release"])
def age(request):
    return drop_records if request.param != "recorded" else lambda folder: None


def test_a_failed_run_gives_no_right_to_the_folder(rrpcp, age):
    Path("o").mkdir()
    np.save("clip.npy", video := moving_block()[0])
    assert "data.scale" in rrpcp("clip.npy", "out=o", "data.scale=0")
    age("o")
    encode(Path("o/video.mp4"), video)
    mine, intact = Path("o/video.mp4").read_bytes(), add("o/masks/bin000030.png", "o/events.csv")
    assert "video.mp4 would be replaced" in rrpcp("clip.npy", "method=zscore", "out=o")
    assert "video.mp4 is an input" in rrpcp("o/video.mp4", "method=zscore", "out=o")
    assert "data.scale" in summary("o")["error"]
    assert rrpcp("o/video.mp4", "method=zscore", "figures=false", "out=o") is None
    redraw(Path("o"))
    assert Path("o/video.mp4").read_bytes() == mine and intact()
    assert "events.csv" not in Path("o/report.html").read_text()


def test_overwriting_removes_our_files_and_no_others(rrpcp, age):
    assert rrpcp(*DRAWN, "png_masks=true", "save=[mask,model]", "out=first") is None
    age("first")
    shutil.copytree("first", "o", copy_function=shutil.copyfile)  # with new dates
    beside = ("figures/mine.png", "masks/bin000099.png", "mask.nii.gz", ".partial/notes.txt")
    instead = ("figures/frames.pdf", "masks/bin000002.png", "video.mp4", "model.npz")
    intact = add(*(f"o/{name}" for name in beside + instead))
    assert rrpcp(*CHEAP, *AGAIN) is None
    ours = {"summary.json", "config.yaml", "metrics.csv", "frames.h5", "preview.npz"}
    assert intact() and listing("o") == {*beside, *instead, *ours}


@pytest.mark.parametrize(
    "name",
    [
        *("metrics.csv", "frames.h5", "tracks.csv", "video.mp4", "model.npz", "report.html"),
        *("figures", "figures/frames.png", "masks", "masks/bin000007.png"),
    ],
)
def test_a_file_in_the_way_is_refused_before_the_training(rrpcp, monkeypatch, name):
    monkeypatch.setattr("baselines.ZScore.fit", lambda *_: pytest.fail("it trained"))
    intact = add(f"o/{name}")
    error = rrpcp(*DRAWN, "png_masks=true", "save=[mask,model]", *AGAIN)
    assert f"o/{name} would be replaced" in error and intact() and listing("o") == {name}


def test_a_file_that_comes_during_the_run_costs_neither_it_nor_the_run(rrpcp, monkeypatch):
    monkeypatch.setattr(Metrics, "_finish", lambda _: add("o/frames.h5"))
    assert "files are in o/.partial" in rrpcp(*CHEAP, "out=o")
    assert Path("o/frames.h5").rename("mine").read_text() == "my o/frames.h5"
    redraw(Path("o"))
    assert summary("o")["status"] == "done" and len(stored("o")) == 8


@pytest.mark.parametrize("name", ["report.html", "figures/frames.png"])
def test_redrawing_keeps_an_edited_file(rrpcp, name):
    assert rrpcp(*DRAWN, "out=o") is None
    Path("o", name).write_bytes(Path("o", name).read_bytes().replace(b"D", b"d", 1) + b" ")
    before = contents("o")
    with pytest.raises(ValueError, match=f"{name} would be replaced"):
        redraw(Path("o"))
    assert contents("o") == before


def test_a_run_keeps_the_earlier_output_that_it_reads(rrpcp, age):
    keys = ("method=zscore", *AGAIN)
    assert rrpcp(*DRAWN, "png_masks=true", "out=o") is None
    age("o")
    video, masks = Path("o/video.mp4").read_bytes(), contents("o/masks")
    Path("link.mp4").symlink_to("o/video.mp4")
    for source in (["o/video.mp4"], ["link.mp4"], ["o", "data.pattern=*.mp4"]):
        assert "video.mp4 is an input" in rrpcp(*source, *keys)
    assert "png is an input" in rrpcp("o/masks", "png_masks=true", *keys)
    shutil.copytree("o", "copy")
    assert rrpcp("o/masks", "figures=false", *keys) is None
    assert contents("o/masks") == masks and not Path("o/video.mp4").exists()
    assert rrpcp("copy/video.mp4", "figures=false", *keys, "out=copy") is None
    assert Path("copy/video.mp4").read_bytes() == video and not Path("copy/masks").exists()


def test_a_scans_mask_is_ours_to_replace_unless_it_is_the_input(rrpcp, age):
    scan = np.random.default_rng(0).normal(100, 1, (6, 6, 4, 20)).astype(np.float32)
    nib.Nifti1Image(scan, np.eye(4)).to_filename("scan.nii.gz")
    keys = ("method=zscore", "figures=false", *AGAIN)
    assert rrpcp("scan.nii.gz", *keys) is None
    age("o")
    assert "mask.nii.gz is an input" in rrpcp("o/mask.nii.gz", *keys)
    assert rrpcp("scan.nii.gz", *keys) is None
    age("o")
    shutil.copy("scan.nii.gz", "o/mask.nii.gz")
    assert "mask.nii.gz would be replaced" in rrpcp("scan.nii.gz", *keys)


@pytest.mark.parametrize("scene", [("data=plant", "method=zscore"), (*TINY, "method=supppred")])
def test_every_file_of_a_run_is_recognised_without_a_record(rrpcp, scene):
    assert rrpcp(*scene, "out=o") is None
    drop_records("o")
    assert set(filter(Record(Path("o")).owns, listing("o"))) == listing("o")


def test_every_figure_has_a_known_name():
    assert {*files.RUN_FIGURES, *files.SWEEP_FIGURES} == set(CAPTIONS)


def test_a_replaced_sweep_leaves_the_users_files_where_they_are(rrpcp, age):
    assert rrpcp("-m", *CHEAP, "seed=0,1,2", "out=o") is None
    age("o")
    intact = add("o/figures/a.png", "o/seed=0/notes.txt", "o/seed=1/metrics.csv", "o/seed=9/a")
    before = listing("o")
    assert "failed" in rrpcp("-m", *CHEAP, "seed=0,3", "data.size=99", *AGAIN)
    assert intact() and listing("o") == before
    assert "seed=1/metrics.csv would be replaced" in rrpcp("-m", *CHEAP, "seed=0,1", *AGAIN)
    assert summary("o/seed=2")["status"] == "done"
    assert rrpcp("-m", *CHEAP, "seed=0,3", *AGAIN) is None
    assert intact() and listing("o/seed=1") == {"metrics.csv"}
    assert not Path("o/seed=2").exists() and not list(Path("o").glob(".replaced*"))


@pytest.mark.parametrize(
    "name", ["results.csv", "curves.csv", "preview.npz", "figures/frames.png", "seed=1/tracks.csv"]
)
def test_a_sweep_is_not_extended_over_a_users_file(rrpcp, age, name):
    assert rrpcp("-m", *CHEAP, "seed=range(1)", "out=o") is None
    age("o")
    intact = add(f"o/{name}")
    assert f"{name} would be replaced" in rrpcp("-m", *CHEAP, "seed=0,1", "out=o")
    assert intact() and not Path("o/seed=1/summary.json").exists()


def test_a_sweep_does_not_replace_the_one_that_holds_its_input(rrpcp):
    assert rrpcp("-m", *CHEAP, "save=[model]", "out=o") is None
    before = contents("o")
    assert "model.npz is an input" in rrpcp("-m", *QUICK, "model=o/job", *AGAIN)
    assert contents("o") == before


def test_a_committed_study_is_redrawn_after_each_checkout(tmp_path):
    committed = ROOT / "results/paper"
    kept = shutil.ignore_patterns(".*", "*=*", "*.pdf", "*.html")
    for _ in range(2):
        shutil.copytree(committed, tmp_path, ignore=kept, dirs_exist_ok=True)
        shutil.copy(committed / "figures/summary.png", tmp_path / "figures/frames.png")
        redraw(tmp_path)
        assert (tmp_path / "figures/frames.png").stat().st_size < 2000  # the blank one
        shutil.copy(committed / "figures/tracking.png", tmp_path / "figures/frames.png")
        redraw(tmp_path)
    assert {path.name for path in tmp_path.glob(".*")} <= {".lock", ".written"}


def test_a_kill_at_any_step_of_an_overwrite_leaves_no_file_unrecorded(rrpcp, monkeypatch):
    """The folder is copied before each change to it, as a kill at that moment would leave it."""
    assert rrpcp(*CHEAP, "out=o") is None
    drop_records("o")
    copies = []

    def copying(change):
        def copy_and_change(*arguments, **options):
            copies.append(shutil.copytree("o", f"killed{len(copies)}"))
            return change(*arguments, **options)

        return copy_and_change

    with monkeypatch.context() as patch:
        for owner, name in ((Path, "replace"), (Path, "unlink"), (Record, "_append")):
            patch.setattr(owner, name, copying(getattr(owner, name)))
        assert rrpcp(*CHEAP, "seed=1", *AGAIN) is None
    assert len(copies) > 15
    for copy in map(Path, copies):
        visible = [name for name in listing(copy) if not name.startswith(".")]
        assert all(map(Record(copy).owns, visible)), copy


def test_a_torn_or_foreign_line_of_the_record_grants_nothing(tmp_path):
    (folder := tmp_path / "o").mkdir()
    (folder / ".written").write_text("../summary.json unknown\nmetrics.csv 12ab")
    Record(folder).write_text("a.txt", "ours")
    assert Record(folder).names() == ["a.txt"]


def test_a_large_file_is_checked_at_both_ends(tmp_path, monkeypatch):
    monkeypatch.setattr(record, "BLOCK", 4)
    Record(tmp_path).write_text("a", "x" * 1000)
    for text, is_ours in {"y" + "x" * 999: False, "x" * 999 + "y": False, "x" * 1000: True}.items():
        (tmp_path / "a").write_text(text)
        os.utime(tmp_path / "a", (0, 0))
        assert Record(tmp_path).owns("a") == is_ours
