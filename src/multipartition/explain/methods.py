"""The estimator's methods that explain a fit."""

from collections.abc import Callable
from os import PathLike
from typing import Any

from ..engine.rows import LocalSource
from ..model.fitted import Fitted
from .findings import Findings, findings_of
from .report import write_report
from .rows import ScoredRows
from .summary import Summary, summary_of


class ExplainMixin:
    _model: Callable[..., Fitted]
    _kept_rows: LocalSource | None
    _known_findings: Findings | None
    get_params: Callable[..., dict[str, Any]]
    labels_: Any

    def summary(self) -> Summary:
        """The result in brief: a dict of plain JSON values that prints as readable text."""
        return summary_of(self._model(), self._findings())

    def report(self, path: str | PathLike[str]) -> None:
        """Write the findings to one HTML file that works offline."""
        write_report(path, self._model(), self._findings())

    def _findings(self) -> Findings:
        fitted = self._model()
        if self._known_findings is None:
            assert self._kept_rows is not None
            rows = ScoredRows.of_source(fitted, self._kept_rows)
            self._known_findings = findings_of(rows, self.labels_, self.get_params(deep=False))
        return self._known_findings
