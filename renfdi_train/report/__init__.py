"""An evaluation or an explanation as one self-contained HTML page."""

from renfdi_train.report.page import render_report, write_report

__all__ = ["render_report", "write_report"]
