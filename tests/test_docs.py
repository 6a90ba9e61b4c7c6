"""The examples in the README and the manual run, their links resolve, and the site builds."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from recordings import video
from scenes import QUICK, ROOT, moving_block, textured

import baselines
import rrpcp as library
from experiments.report.draw import redraw
from experiments.running import jobs

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_librarys_examples_run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pages = ROOT / "docs/library.md", ROOT / "docs/models.md"
    for code in (code for page in pages for code in blocks(page, "python")):
        exec(code, {})
    assert capsys.readouterr().out.splitlines()[-1] == "1 [14.5 28.5]"


def follow_tutorial(name, rrpcp, capsys, *overrides):
    """Run a tutorial's blocks in order, and check the output and the files that it promises."""
    text = (ROOT / f"docs/tutorials/{name}.md").read_text()
    for language, code in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
        printed = capsys.readouterr().out
        if language == "sh":
            assert rrpcp(*shlex.split(code)[1:], *overrides) is None, code
        elif language == "python":
            exec(code, {})
        else:
            assert printed == code
    promised = re.findall(r"`(\w+/[\w.]+)`", text)
    assert promised
    assert [path for path in promised if not Path(path).exists()] == []


def test_the_papers_tutorial_ranks_the_methods_as_it_says(rrpcp, capsys):
    follow_tutorial("paper", rrpcp, capsys, "data.frames=3", "data.train=1500")
    paper = pd.read_csv("paper/results.csv", index_col="method").sparse_error
    assert paper["supppred"] < 0.02 and 0.3 < paper["rrpcp"] < paper["pcp"]
    sizes = pd.read_csv("sizes/results.csv", index_col=["method", "data.size"]).sparse_error
    assert sizes.index[sizes > 0.02].tolist() == [("rrpcp", 11)]


def test_the_video_tutorial_finds_the_ball(rrpcp, capsys):
    follow_tutorial("video", rrpcp, capsys)


def test_the_sensor_tutorial_finds_a_leak_that_a_z_score_misses(rrpcp, capsys):
    follow_tutorial("sensors", rrpcp, capsys)
    assert pd.read_csv("simple/events.csv").empty


def test_the_fmri_tutorial_finds_the_bright_volumes(rrpcp, capsys):
    follow_tutorial("fmri", rrpcp, capsys)


def test_the_site_is_complete_and_loads_nothing_from_other_hosts(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--site-dir", tmp_path]
    build = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert build.returncode == 0, build.stderr

    for page in tmp_path.glob("docs/**/*.html"):
        loaded = re.findall(r'<(?:img|link|script)\b[^>]*?(?:href|src)="([^"]*)"', page.read_text())
        assert loaded
        assert [address for address in loaded if not (page.parent / address).is_file()] == []

    searchable = json.loads((tmp_path / "search/search_index.json").read_text())["docs"]
    locations = {entry["location"] for entry in searchable}
    public = [
        *(f"rrpcp.{name}" for name in library.__all__),
        *(f"baselines.{name}" for name in baselines.__all__),
        *(f"experiments.data.scene.{name}" for name in ("Scene", "Sample", "Truth")),
    ]
    assert [name for name in public if f"docs/api.html#{name}" not in locations] == []


@pytest.mark.parametrize("name", ["README.md", "docs/running.md", "docs/data.md"])
def test_the_commands_run(rrpcp, monkeypatch, name):
    """Single runs are run, and sweeps are planned."""

    def planned(folder, plan, overwrite):
        raise ValueError("planned")

    monkeypatch.setattr("experiments.running.lifecycle.claim_sweep", planned)
    monkeypatch.setattr(jobs, "draw_run", lambda run: None)
    video("clip.mp4", moving_block(shape=(48, 64, 3))[0], "png")
    np.savetxt("sensors.csv", textured(40)[:, 0], delimiter=",")
    for line in "".join(blocks(ROOT / name, "sh")).splitlines():
        program, *arguments = shlex.split(line.replace(".venv/bin/", ""), comments=True)
        if program == "rrpcp":
            assert rrpcp(*arguments) in (None, "error: planned"), line
        elif program == "rrpcp-figures":
            redraw(Path(*arguments))
    assert list(Path().rglob("summary.json"))


def test_a_study_from_outside_takes_one_file(rrpcp):
    Path("my_conf/study").mkdir(parents=True)
    Path("my_conf/study/mine.yaml").write_text(blocks(ROOT / "docs/running.md", "yaml")[0])
    assert rrpcp("--config-dir", "my_conf", "study=mine", *QUICK, "seed=0", "out=o") is None
    assert len(list(Path("o").glob("*/summary.json"))) == 6
    assert Path("o/figures/parameters.png").exists()


def test_the_readmes_scikit_learn_example_prints_what_it_says(capsys):
    (code,) = (code for code in blocks(ROOT / "README.md", "python") if "RobustPCA" in code)
    exec(code, {})
    assert f"This prints {capsys.readouterr().out.strip()}." in code
