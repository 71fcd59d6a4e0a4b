"""The HTML report: one page that needs no script and no network."""

from ssalt_cli.report.page import write_report

__all__ = ["write_report"]
