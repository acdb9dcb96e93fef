"""One warning for each kind, and the whole list in the summary and the report. All data is simulated."""

import io

import numpy as np
import pandas as pd
from guesses.typed import answers, said_by

from multipartition import MultiPartitionClustering, read_table
from multipartition.table.notices import in_brief


def test_notices_that_differ_only_in_particulars_are_one_line():
    cells = ["'x'", "'x', 'y' and 1,200 more", '"don\'t"', "'z'", "'z'"]
    notices = [f"Column 'c{k}' has {text} in row {k}." for k, text in enumerate(cells)]
    assert in_brief(
        [*notices, "Skipped 2 rows.", "Skipped 2 rows.", "Block 1 is odd.", "Block 2 is odd."]
    ) == [
        "Column 'c0' has 'x' in row 0. Likewise for 4 more: 'c1', 'c2', 'c3', ...",
        "Skipped 2 rows.",
        "Block 1 is odd. Likewise for 1 more.",
    ]


def test_a_wide_survey_brings_few_warnings_and_loses_no_name(tmp_path):
    rng = np.random.default_rng(0)
    coded = answers(rng, n_rows=100, n_columns=15).mask(
        np.eye(100, 15, dtype=bool), -99 - np.arange(15) % 2 * 900 + np.zeros((100, 1))
    )
    worded = pd.DataFrame(rng.choice(["red", "blue", "n/a"], (100, 60))).add_prefix("colour")
    table, reading = said_by(lambda: read_table(io.StringIO(coded.join(worded).to_csv(index=False))))
    model, fitting = said_by(lambda: MultiPartitionClustering(random_state=0).fit(table))
    assert len(reading) == 1 and "59 more" in reading[0]
    assert len(fitting) == 1 and all(words in fitting[0] for words in ("-99 or -999", "10 more"))
    listed = str(list(model.summary()["guesses"]))
    model.report(tmp_path / "report.html")
    page = (
        (tmp_path / "report.html")
        .read_text(encoding="utf-8")
        .partition("<h3>Guesses")[2]
        .partition("<h3>")[0]
    )
    assert all(f"'{name}'" in listed and name in page for name in table)
