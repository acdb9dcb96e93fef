"""A table as SPSS and Stata hold it: codes in the cells, and beside them what the codes mean."""

from dataclasses import dataclass, field, replace
from typing import Any

import pandas as pd

from .options import notify
from .provenance import Provenance
from .readstat import described, reader, stored

_NAMES = {"sav": "SPSS", "dta": "Stata"}


@dataclass(frozen=True, eq=False)
class CodedTable:
    cells: pd.DataFrame
    kind: str = ""  # "sav" or "dta", whose own conventions the cells and `options` then follow
    questions: dict[str, str] = field(default_factory=dict)
    value_labels: dict[str, dict[Any, str]] = field(default_factory=dict)
    options: dict[str, Any] = field(default_factory=dict)  # further keywords of pyreadstat's writer

    @classmethod
    def of_file(cls, kind: str, data: bytes, encoding: str | None) -> "CodedTable":
        """Everything as it is stored: missing codes stay codes, and dates stay numbers with a format."""
        read = reader(kind, data, encoding, user_missing=True)
        columns, about = stored(read, described(read), len(data), is_packed=data.startswith(b"$FL3"))
        formats = {name: shown for name, shown in about.original_variable_types.items() if shown}
        options = {"file_label": about.file_label or "", "variable_format": formats}
        if kind == "sav":
            options |= {
                "note": about.notes or None,
                "missing_ranges": {
                    name: list(map(_as_given, spans)) for name, spans in about.missing_ranges.items()
                },
                "variable_display_width": about.variable_display_width,
                "variable_measure": about.variable_measure,
                "mr_sets": getattr(about, "mr_sets", None),
            }
        else:
            # The reader lists only the codes that occur, but the writer must also know those with a label.
            codes = {
                name: {*about.missing_user_values.get(name, ()), *about.variable_value_labels.get(name, ())}
                for name in columns
            }
            letters = {name: sorted(c for c in each if isinstance(c, str)) for name, each in codes.items()}
            options["missing_user_values"] = {name: each for name, each in letters.items() if each}
        questions = {name: text for name, text in about.column_names_to_labels.items() if text}
        return cls(pd.DataFrame(columns), kind, questions, about.variable_value_labels, options)

    @classmethod
    def of_frame(cls, frame: pd.DataFrame) -> "CodedTable":
        """Labels that their file gave as numbers, and ordered categories, become codes."""
        record, cells, value_labels = Provenance.of(frame), {}, {}
        for name, column in frame.items():
            cells[name] = column
            if isinstance(column.dtype, pd.CategoricalDtype) and (codes := _codes(column, record)):
                cells[name] = column.astype(object).map(codes).astype(float)
                value_labels[str(name)] = {code: str(label) for label, code in codes.items()}
        return cls(pd.DataFrame(cells), "", dict(record.questions), value_labels)

    def in_words(self, typed: pd.DataFrame) -> pd.DataFrame:
        """Labels in place of their codes, for a format that has none. The dates are those of `typed`."""
        cells = self._with_times_of(typed)
        for name, labels in self.value_labels.items():
            if cells[name].dtype.kind not in "mM":
                cells[name] = cells[name].astype(object).map(lambda code, known=labels: known.get(code, code))
        return cells.convert_dtypes(convert_string=False, convert_floating=False)

    def for_package(self, kind: str, typed: pd.DataFrame) -> "CodedTable":
        """For either package. Each has its own dates, and its own ways to mark a missing answer."""
        if self.kind in ("", kind):
            return self
        cells, lost = self._with_times_of(typed), self.options.get("missing_user_values") or {}
        for name in lost:
            cells[name] = pd.to_numeric(cells[name], errors="coerce")
        if lost or self.options.get("missing_ranges"):
            fate = "became empty cells" if lost else "were kept as ordinary values"
            notify(f"{_NAMES[kind]} has no place for {_NAMES[self.kind]}'s missing codes, so they {fate}.")
        value_labels = {
            name: {
                code: text for code, text in labels.items() if not isinstance(code, str) or self.kind == "sav"
            }
            for name, labels in self.value_labels.items()
            if cells[name].dtype.kind not in "mM"
        }
        return replace(self, cells=cells, kind="", value_labels=value_labels, options={})

    def _with_times_of(self, typed: pd.DataFrame) -> pd.DataFrame:
        cells = self.cells.copy()
        for name in cells.columns.intersection(typed.columns):
            if typed[name].dtype.kind in "mM":
                cells[name] = typed[name].array
        return cells


def _as_given(span: dict[str, Any]) -> Any:
    """pyreadstat reads one missing code as a range, but must be given it as a value."""
    return span["lo"] if span["lo"] == span["hi"] else span


def _codes(column: pd.Series, record: Provenance) -> dict[Any, int]:
    categories, stated = column.cat.categories, record.label_codes.get(str(column.name), {})
    if all(stated.get(label, "").removeprefix("-").isdecimal() for label in categories):
        return {label: int(stated[label]) for label in categories}
    is_worded = column.cat.ordered and all(isinstance(label, str) for label in categories)
    return {label: code for code, label in enumerate(categories, 1)} if is_worded else {}
