"""The fit command."""

import json
from pathlib import Path
from typing import Any

from ..estimator import MultiPartitionClustering
from ..files.output import staged, write_table
from ..files.write import plain
from ..fitting.arguments import settings_of
from .inputs import Source
from .label_table import label_pieces
from .outputs import check_folder, check_spares
from .terminal import Progress

_FILES = ("labels.csv", "summary.json", "model.mpm", "report.html")


def fit(
    source: Source, folder: Path, settings: dict[str, Any], weight: str | None, progress: Progress
) -> dict[str, Any]:
    model, paths = MultiPartitionClustering(**settings, verbose=progress), [folder / name for name in _FILES]
    settings_of(model.get_params())  # a wrong flag should not wait for a long read
    check_folder(folder)
    for path in paths:
        check_spares(path, source.path)
    kinds = dict(model.column_types or {}) | ({} if weight is None else {weight: "continuous"})
    with source.opened(progress, column_types=kinds) as table:
        if weight is not None and weight not in table.columns:
            raise ValueError(f"--weight names {weight!r}, which is not a column of the table.")
        model.fit(table, sample_weight=None if weight is None else table[weight])
        progress("Writing the results")
        summary = model.summary()
        folder.mkdir(parents=True, exist_ok=True)
        with staged(paths) as (labels_path, summary_path, model_path, report_path):
            write_table(label_pieces(model._model(), table), labels_path)
            summary_path.write_bytes(json_of(summary).encode())
            model.set_params(n_jobs=-1).save(model_path)  # the file should not depend on the threads
            model.report(report_path)
    return summary


def json_of(summary: dict[str, Any]) -> str:
    return json.dumps(summary, indent=2) + "\n"


def text_of(summary: dict[str, Any], folder: Path) -> str:
    lines = [*str(summary).split("\n"), "", f"Wrote {', '.join(_FILES)} to {folder}"]
    return "\n".join(map(plain, lines))
