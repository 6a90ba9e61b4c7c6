"""The installed command, on a video, a log and a scan. `make test-newest` runs this file."""

import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

import nibabel
import numpy as np
import pandas as pd
import pytest
from recordings import encode
from scenes import f_measure, moving_block, stored, summary

OUT = Path("o")


@pytest.fixture(autouse=True)
def _elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    command = shutil.which("rrpcp", path=sysconfig.get_path("scripts"))
    done = subprocess.run([command, *arguments, f"out={OUT}"], capture_output=True, text=True)
    assert done.returncode == 0 and "Warning" not in done.stderr, done.stderr
    assert summary(OUT)["status"] == "done"
    assert "<img" in (OUT / "report.html").read_text(encoding="utf-8")


def test_the_packages_come_from_the_wheel_with_their_kernels():
    for package in ("rrpcp", "baselines", "experiments"):
        assert Path(find_spec(package).origin).is_relative_to(sys.prefix)
    assert list(Path(find_spec("rrpcp").origin).parent.glob("kernels/**/*.nbc"))


def test_a_video_gives_its_moving_block():
    frames, masks = moving_block(shape=(96, 128), size=20)
    encode(Path("clip.mp4"), frames)
    run("clip.mp4", "data.train=30")
    assert f_measure(stored(OUT), masks[30:]) > 0.8
    assert len(pd.read_csv(OUT / "tracks.csv")) and (OUT / "video.mp4").stat().st_size


def test_a_log_gives_its_faulty_sensor():
    rng = np.random.default_rng(0)
    log = rng.normal(size=(300, 2)) @ rng.normal(size=(2, 8)) + rng.normal(0, 0.1, (300, 8))
    log[250:270, 3] += 10
    pd.DataFrame(log, columns=list("abcdefgh")).to_csv("log.csv", index=False)
    run("log.csv", "data.train=200")
    assert stored(OUT)[50:70, 3].mean() > 0.8 and stored(OUT)[:50].mean() < 0.05
    assert len(pd.read_csv(OUT / "events.csv"))


def test_a_scan_gives_its_changed_region():
    scan = np.random.default_rng(0).normal(1000, 5, (14, 14, 12, 70)).astype(np.float32)
    truth = np.zeros(scan.shape, bool)
    truth[4:8, 5:9, 3:7, 55:] = True
    nibabel.Nifti1Image(scan + 60 * truth.astype(np.float32), np.eye(4)).to_filename("bold.nii.gz")
    run("bold.nii.gz", "data.train=50")
    mask = np.asarray(nibabel.load(OUT / "mask.nii.gz").dataobj) > 0
    assert f_measure(mask[..., -20:], truth[..., 50:]) > 0.6
