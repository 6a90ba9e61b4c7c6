"""Figures, tables and the page of a run or a sweep. They are made from the store alone."""

from experiments.report.page import write_run_report, write_sweep_report

__all__ = ["write_run_report", "write_sweep_report"]
