"""The report: one HTML file that works offline."""

from html import escape
from os import PathLike

from ..model.fitted import Fitted
from ..table.write import atomic_write
from .findings import Findings
from .summary import summary_of


def write_report(path: str | PathLike[str], fitted: Fitted, findings: Findings) -> None:
    text = escape(str(summary_of(fitted, findings)))
    with atomic_write(path) as temporary:
        temporary.write_text(f'<!doctype html><meta charset="utf-8"><pre>{text}</pre>', encoding="utf-8")
