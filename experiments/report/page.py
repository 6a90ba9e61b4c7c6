"""One self-contained HTML page for a run or a sweep."""

import base64
import io
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml

from experiments.report.tables import as_cells, category_table, run_table, sweep_table
from experiments.store import files
from experiments.store.reader import StoredRun, StoredSweep
from experiments.store.video import VideoWriter, panels

ANIMATION_RATE = 10


def write_run_report(run: StoredRun, figures: list[Path]) -> None:
    animation = io.BytesIO()
    if run.glimpses and run.glimpses[0].mask.ndim == 2:
        with VideoWriter(animation, ANIMATION_RATE) as video:
            for glimpse in run.glimpses:
                video.write(panels(glimpse))
    _write(
        run.folder,
        figures,
        tables={"Summary": run_table(run)},
        notes=[run.summary[key] for key in ("input", "error") if key in run.summary],
        animation=_encoded(animation.getvalue()),
        settings={"Configuration": run.config, "All measures, and provenance": run.summary},
    )


def write_sweep_report(sweep: StoredSweep, figures: list[Path]) -> None:
    swept = {key: list(dict.fromkeys(sweep.values[key].tolist())) for key in sweep.plan["keys"]}
    origin = {key: sweep.plan.get(key) for key in ("versions", "commit", "processor")}
    _write(
        sweep.folder,
        figures,
        tables={"Summary": sweep_table(sweep), "F-measure by category": category_table(sweep)},
        notes=[f"{len(sweep.done)} of {len(sweep.results)} jobs done. Means are over seeds."],
        animation="",
        settings={
            "Overrides": {"swept": swept, "fixed": sweep.plan["fixed"]},
            "Configuration before the swept values": sweep.plan["config"],
            "Provenance": origin,
        },
    )


def _write(
    folder: Path,
    figures: list[Path],
    tables: dict[str, pd.DataFrame | None],
    notes: list[str],
    animation: str,
    settings: dict[str, Any],
) -> None:
    source = Path(__file__).with_suffix(".html").read_text(encoding="utf-8")
    page = jinja2.Template(source, autoescape=True).render(
        title=folder.resolve().name,
        notes=notes,
        tables={name: as_cells(table) for name, table in tables.items() if table is not None},
        animation=animation,
        figures={path.stem.replace("_", " "): _encoded(path.read_bytes()) for path in figures},
        settings={
            name: yaml.safe_dump(content, sort_keys=False, allow_unicode=True)
            for name, content in settings.items()
        },
    )
    files.write_text(folder / files.REPORT, page)


def _encoded(content: bytes) -> str:
    return base64.b64encode(content).decode()
