import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from experiments.report.captions import sweep_caption
from experiments.report.comparison import compare, with_interval
from experiments.report.tables import as_text, category_table, pooled_table, sweep_table
from experiments.store.reader import StoredSweep

# "b" is always a little worse than "a", and "c" is worse on average but not consistently.
ERRORS = {"a": [0.1, 0.5, 0.9, 0.3], "b": [0.12, 0.53, 0.92, 0.33], "c": [0.6, 0.2, 0.8, 0.7]}
KEYS = ["method", "seed"]


def rows(errors=ERRORS, metric="sparse_error", **more):
    return [
        {"method": method, "seed": seed, "seconds": 0.01, "frames": 10, **more}
        | ({"error": "diverged"} if value is None else {metric: value})
        for method, values in errors.items()
        for seed, value in enumerate(values)
    ]


def scores(folder):
    sweep = StoredSweep(folder)
    return compare(sweep, [sweep.score]).set_index("method")


def interval(values):
    return tuple(stats.ttest_1samp(values, 0).confidence_interval())


def test_intervals_and_paired_differences_are_scipys(stored, redraw, no_figures):
    folder = stored(KEYS, rows())
    assert redraw(folder) is None
    table = pd.read_csv(folder / "comparison.csv")
    assert (
        " ".join(table) == "method metric mean low high n difference difference_low difference_high"
    )
    table = table[table["metric"] == "sparse_error"].set_index("method")
    for method in "bc":
        row, paired = table.loc[method], stats.ttest_rel(ERRORS[method], ERRORS["a"])
        assert (row["low"], row["high"], row["n"]) == pytest.approx((*interval(ERRORS[method]), 4))
        assert tuple(row[-2:]) == pytest.approx(tuple(paired.confidence_interval()))
    lines = (folder / "table.tex").read_text().splitlines()
    assert [line[0] for line in lines if line[1:].startswith(r" & $\mathbf")] == ["a", "c"]
    printed = as_text(sweep_table(StoredSweep(folder)))
    assert "0.45 ± 0.54" in printed and "Student's t" in printed and "unverified" in printed
    assert "12 of the finished jobs are unverified" in (folder / "report.html").read_text()


def test_one_replicate_has_no_interval_and_only_the_best_leads(stored):
    table = scores(stored(KEYS, rows({"a": [0.2], "b": [0.1]})))
    assert table[["low", "high", "difference_low"]].isna().all(axis=None)
    assert table["leads"].tolist() == [False, True]


def test_a_sequences_seeds_are_averaged_before_the_interval(stored):
    values = {"x/1": [0.1, 0.3], "x/2": [0.6], "y/3": [0.7, 0.8, 0.9]}
    jobs = [row for name in values for row in rows({"a": values[name]}, **{"data.sequence": name})]
    row = scores(stored(["data.sequence", *KEYS], jobs)).loc["a"]
    assert (row["low"], row["high"], row["n"]) == pytest.approx((*interval([0.2, 0.6, 0.8]), 3))


@pytest.mark.parametrize("key", ["data", "data.noise", "variant"])
def test_methods_compete_within_each_scene(stored, key):
    jobs = rows({"a": [1, 2], "b": [3, 5]}, **{key: "x"}) + rows(
        {"a": [9, 9], "b": [8, 6]}, **{key: "y"}
    )
    table = scores(stored([key, *KEYS], jobs, variants={"x": "", "y": "data.rank=3"}))
    assert table["difference"].tolist() == [0, 2.5, 2, 0]


@pytest.mark.parametrize("lost", [None, np.nan])
def test_a_method_that_lacks_the_hard_seed_cannot_lead(stored, lost):
    table = scores(stored(KEYS, rows({"a": [0.2, 0.3, 0.9], "b": [0.1, 0.25, lost]})))
    assert table["leads"].tolist() == [True, False] and table["incomplete"].tolist() == [
        False,
        True,
    ]
    assert table.loc["b", ["n", "difference"]].tolist() == pytest.approx([2, -0.075])


def test_the_best_is_chosen_on_the_shared_seeds(stored):
    table = scores(stored(KEYS, rows({"a": [0.1, 0.2, 0.9], "b": [0.2, 0.3]})))
    assert table["difference"].tolist() == pytest.approx([0, 0.1])


@pytest.mark.parametrize(
    "mean, half, text",
    [
        (0.51234, 0.0123, "0.512 ± 0.012"),
        (1234.56, 78.9, "1235 ± 79"),
        (0.99991, 1e-6, "0.9999 ± 0.0001"),
        (2.34e-9, 3.1e-10, "(2.34 ± 0.31)e-9"),
        (0.12345, np.nan, "0.123"),
        (np.inf, np.nan, "inf"),
    ],
)
def test_digits_follow_the_interval(mean, half, text):
    assert with_interval(mean, mean + half) == text


def test_the_score_option_ranks_by_a_metric_in_its_own_direction(stored, redraw, drawn):
    costs = {"a": [3, 3], "b": [1, 2]}
    jobs = rows(costs, "cost", sparse_error=0.5, **{"data.sequence": "x/1"})
    metrics = {"cost": {"label": "Cost in $", "better": "lower"}}
    folder = stored(["data.sequence", *KEYS], jobs, metrics=metrics)
    assert category_table(StoredSweep(folder))["mean_cost"].tolist() == [3, 1.5]
    assert category_table(StoredSweep(folder, "cost"))["setting"].tolist() == ["b", "a"]
    assert redraw(folder) is None
    assert drawn["summary_cost"].axes[0].get_xlabel() == r"Cost in \$"
    assert redraw(folder, "--score", "cost") is None
    assert drawn["summary"].axes[0].get_xlabel() == r"Cost in \$" and "summary_cost" not in drawn
    assert r"Cost in \$ $\downarrow$" in (folder / "table.tex").read_text()
    assert "no metric 'psnr'; it has" in redraw(folder, "--score", "psnr")


def test_the_pooled_table_is_ranked_by_a_metric_of_ones_own(stored):
    counts = {"rows_hit": 8, "rows_extra": 0, "rows_missed": 2, "rows_rejected": 10}
    jobs = rows({"a": [1, 2], "b": [5, 7]}, "gain", **counts)
    table = pooled_table(StoredSweep(stored(KEYS, jobs, metrics={"gain": {}}, score="gain")))
    assert table[["setting", "mean_headline"]].to_numpy().tolist() == [["b", 6], ["a", 1.5]]


def test_figures_draw_the_interval_and_the_elapsed_time(stored, redraw, drawn):
    folder = stored(KEYS, rows({"a": ERRORS["a"]}, "f_measure", training_seconds=2))
    assert redraw(folder) is None
    _ticks, bar, _mean = drawn["summary"].axes[0].lines
    assert tuple(bar.get_xdata()) == pytest.approx(interval(ERRORS["a"]))
    assert drawn["error_against_time"].axes[0].lines[1].get_xydata()[0] == pytest.approx(
        [2.1, 0.45]
    )


def test_old_bands_are_captioned_as_ranges(stored):
    folder = stored(KEYS, rows())
    (folder / "curves.csv").write_text("job,frame,sparse_error,sparse_error_low\nj,1,0.5,0.1\n")
    caption = sweep_caption("reconstruction_error", StoredSweep(folder))[1]
    assert "range over seeds" in caption and "95%" not in caption


def test_the_report_shows_the_winners_of_tuning(stored, redraw, no_figures):
    folder = stored(KEYS, rows())
    (folder / "tuning.csv").write_text("method,anything,winner\na,lost,False\na,<won>,True\n")
    assert redraw(folder) is None
    page = (folder / "report.html").read_text()
    assert "&lt;won&gt;" in page and "lost" not in page


def test_a_users_table_is_never_replaced(stored, redraw, no_figures):
    folder = stored(KEYS, rows())
    (folder / "table.tex").write_text("mine")
    assert "table.tex would be replaced" in redraw(folder)
    assert (folder / "table.tex").read_text() == "mine"


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_table_of_twelve_methods_on_three_scenes_fits_a_page(stored, redraw, no_figures):
    names = ["[a_b] & 5% #$", r"*\input{x}^~<>", "λ=1", *"defghijkl"]
    errors = {
        name: [1e-7 * at, 0.1 * at, None if at == 5 else 0.2] for at, name in enumerate(names)
    }
    folder = stored(["data", *KEYS], [row for scene in "xyz" for row in rows(errors, data=scene)])
    assert redraw(folder, "--label", "d=Ours & co") is None
    assert r"Ours \& co" in (folder / "table.tex").read_text()
    source = (
        r"\documentclass{article}\usepackage{booktabs}\begin{document}\input{table}\end{document}"
    )
    (folder / "paper.tex").write_text(source)
    command = ["pdflatex", "-halt-on-error", "paper"]
    log = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
    assert "(1 page" in log and "Overfull" not in log and "too large" not in log
