import re

import pytest

RANKS = [{"method": "bayes", "method.rank": rank, "f_measure": rank / 4} for rank in (1, 2)]
KEYS = ["method", "method.rank"]


def test_a_styled_pdf_has_its_width_and_no_type_3_font_and_is_redrawn(stored, redraw, tmp_path):
    folder, style = stored(KEYS, RANKS), tmp_path / "journal.mplstyle"
    style.write_text("font.family: serif\npdf.fonttype: 3\nsavefig.bbox: tight\nsavefig.dpi: 50\n")
    assert redraw(folder, "--style", style, "--width", 85) is None
    pdf = (folder / "figures/parameters.pdf").read_bytes()
    points = float(re.search(rb"/MediaBox \[ 0 0 ([\d.]+)", pdf)[1])
    assert points / 72 * 25.4 == pytest.approx(85)
    assert b"/Type3" not in pdf and b"DejaVuSerif" in pdf
    (folder / ".written").unlink()  # The record is not kept under version control.
    assert redraw(folder) is None
    assert b"DejaVuSerif" not in (folder / "figures/parameters.pdf").read_bytes()


def test_a_style_and_labels_reach_the_lines_and_the_text(stored, redraw, drawn, tmp_path, capsys):
    style = tmp_path / "journal.mplstyle"
    lines = "font.size: 6\r\nlines.linewidth: 3\r\naxes.prop_cycle: cycler(color=['123456'])\r\n"
    style.write_text(lines, encoding="utf-8-sig")
    labels = ("bayes=Ours", "f_measure=F1", "method.rank=r", "typo=x")
    assert redraw(stored(KEYS, RANKS), "--style", style, *(f"--label={x}" for x in labels)) is None
    axes = drawn["parameters"].axes[0]
    line = axes.lines[0]
    assert (line.get_color(), line.get_linewidth(), line.get_label()) == ("#123456", 3, "Ours")
    assert (axes.get_xlabel(), axes.get_ylabel(), axes.xaxis.label.get_size()) == ("r", "F1", 6)
    assert re.findall(r"--label (\S+)", capsys.readouterr().err) == ["typo"]


@pytest.mark.parametrize(
    "text, cause",
    [("font.sise: 8", "font.sise"), ("font.size: big", "big"), ("font.family: Nofont", "Nofont")],
)
def test_a_style_that_would_not_apply_is_refused(redraw, tmp_path, text, cause):
    (tmp_path / "style").write_text(text)
    assert cause in redraw(tmp_path, "--style", tmp_path / "style")


@pytest.mark.parametrize(
    "option, cause",
    [("--style=no", "ggplot"), ("--width=3.3", "millimetres"), ("--label=a", "TEXT")],
)
def test_a_wrong_option_is_named(redraw, tmp_path, option, cause):
    assert cause in redraw(tmp_path, option)
