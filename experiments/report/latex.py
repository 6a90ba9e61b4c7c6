"""A sweep's comparison as a LaTeX table for a paper."""

import math
import re
import textwrap
import unicodedata
from typing import Any

import pandas as pd

from experiments.report.comparison import interval_note, rounded
from experiments.report.look import Look
from experiments.scores import DEFAULT_SCORES, Score
from experiments.store.reader import StoredSweep

HEADER = """\
% Written by rrpcp from results.csv. Copy this file before you edit it.
% It needs \\usepackage{booktabs}. With graphicx too, a table that is too wide is scaled to fit.
"""
MOST_LINES = 42  # So many rows fit a page of the article class, with the heading and the caption.
# Beside the score and the user's metrics, these are shown. comparison.csv has all the others.
MAIN_METRICS = (*DEFAULT_SCORES, "expected_error", "seconds")
ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "`": r"\textasciigrave{}",
    "−": "$-$",  # noqa: RUF001
    # After the end of a row, LaTeX would read these as arguments.
    "[": "{[}",
    "*": "{*}",
}
# Greek letters that LaTeX has no command for, because they look like Latin ones.
LIKE_LATIN = "ΑΒΕΖΗΙΚΜΝΟΡΤΧο"  # noqa: RUF001


def latex_table(sweep: StoredSweep, comparison: pd.DataFrame, look: Look) -> str:
    """Return the text of `table.tex`, with a column per metric and a block of rows per scene."""
    wanted = (sweep.score, *sweep.own_metrics, *MAIN_METRICS)
    metrics = [name for name in sweep.metrics if name in wanted]
    shown = comparison[comparison["metric"].isin(metrics)]
    scores = dict(sweep.scores)
    if "seconds" not in look.labels:  # Milliseconds need fewer digits.
        scores["seconds"] = scores["seconds"]._replace(label="ms per frame")
        factors = shown["metric"].map({"seconds": 1000}).fillna(1)
        shown = shown.assign(mean=factors * shown["mean"], high=factors * shown["high"])
    scene_keys, row_keys = sweep.scene_keys, sweep.rival_keys
    if not row_keys:
        scene_keys, row_keys = [], scene_keys
    blocks: dict[str, list[str]] = {}
    for _, rows in shown.groupby(level=0):
        first = rows.iloc[0]
        name = sweep.label(first, row_keys) or str(sweep.plan["fixed"].get("method", "all jobs"))
        cells = [escaped(look.named(name)), *map(_cell, rows.itertuples())]
        blocks.setdefault(sweep.label(first, scene_keys), []).append(" & ".join(cells) + r" \\")
    pages: list[list[str]] = [[]]
    for scene, lines in blocks.items():
        scene_name = escaped(look.named(scene))
        title = rf"\multicolumn{{{len(metrics) + 1}}}{{@{{}}l}}{{\emph{{{scene_name}}}}} \\"
        for start in range(0, len(lines), MOST_LINES):
            part = [r"\midrule", *[title] * bool(scene), *lines[start : start + MOST_LINES]]
            if pages[-1] and len(pages[-1]) + len(part) > MOST_LINES + 2:
                pages.append([])
            pages[-1] += part
    headings = [_heading(look.metric(name, scores)) for name in metrics]
    captions = [_caption(sweep, shown), *["Continued."] * (len(pages) - 1)]
    tables = (_table(headings, *page) for page in zip(pages, captions, strict=True))
    return HEADER + "\n".join(tables)


def escaped(text: str) -> str:
    """Return `text` as LaTeX that prints it literally."""
    words = unicodedata.normalize("NFC", " ".join(text.split()))
    return re.sub("-(?=-)", "-{}", "".join(map(_character, words)))


def _character(character: str) -> str:
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(character, ""))
    if greek and character not in LIKE_LATIN:
        name = greek[2].lower().replace("lamda", "lambda")
        return f"$\\{name if greek[1] == 'SMALL' else name.capitalize()}$"
    return ESCAPES.get(character, character)


def _table(headings: list[str], lines: list[str], caption: str) -> str:
    size = r"\footnotesize" if len(headings) <= 5 else r"\scriptsize"
    parts = [
        r"\begin{table}",
        r"\centering",
        rf"\caption{{{caption}}}",
        r"\smallskip",
        size + r"\setlength{\tabcolsep}{3pt}",
        rf"\sbox0{{\begin{{tabular}}{{@{{}}l{'c' * len(headings)}@{{}}}}",
        r"\toprule",
        " & ".join(["", *headings]) + r" \\",
        *lines,
        r"\bottomrule",
        r"\end{tabular}}",
        r"\ifdim\wd0>\linewidth\ifdefined\resizebox\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi\fi",
        r"\usebox0",
        r"\end{table}",
    ]
    return "\n".join(parts) + "\n"


def _heading(score: Score) -> str:
    arrow = r"$\uparrow$" if score.better == "higher" else r"$\downarrow$"
    lines = r" \\ ".join(map(escaped, textwrap.wrap(score.label, 11, break_long_words=False)))
    return rf"\begin{{tabular}}[b]{{@{{}}c@{{}}}}{lines} {arrow}\end{{tabular}}"


def _cell(row: Any) -> str:
    if math.isnan(row.mean):
        return "--"
    text, half, power = rounded(row.mean, row.high - row.mean)
    text = text.replace("inf", r"\infty")
    if half:
        text = rf"{text}{{\scriptstyle\pm{half}}}"
        text = f"({text})" if power else text
    if power:
        text += rf"{{\cdot}}10^{{{power}}}"
    if row.leads:
        text = rf"\mathbf{{{text}}}"
    return f"${text}$" + r"\rlap{$^\dagger$}" * bool(row.incomplete)


def _caption(sweep: StoredSweep, shown: pd.DataFrame) -> str:
    """Return the sentences that say what the numbers, the bold type and the marks mean."""
    counts = shown["n"][shown["n"] > 0]
    if shown["high"].notna().any():
        least, most = counts.min(), counts.max()
        count = f"$n={most}$" if least == most else f"$n={least}$ to ${most}$"
        sentences = [f"Means with {escaped(interval_note(sweep))} ({count})."]
        bold = (
            "Bold marks the best, and those whose paired difference from it has an interval that "
            "includes zero. The intervals are not corrected for multiple comparisons."
        )
    else:
        sentences = ["One replicate each, so there are no intervals."]
        bold = "Bold marks the best value, which need not be significantly better."
    if shown["leads"].any():
        sentences.append(bold)
    if shown["incomplete"][shown["n"] > 0].any():
        sentences.append(r"$^\dagger$Some jobs failed or gave no value; the mean is of the others.")
    if shown["mean"].isna().any():
        sentences.append("A dash means that no job gave a value.")
    return " ".join(sentences)
