"""The one-file report. `outline` gathers a `document`, which `html` and `pdf` set."""

from ftree.report.writing import report_bytes, write_report

__all__ = ["report_bytes", "write_report"]
