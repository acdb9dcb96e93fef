"""Several groupings in one table whose columns are all related, as they are in a survey."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd
import peers
from cases import Case, ari, row_ari
from outcomes import quiet_fit
from real_tables import as_numbers, leading_ari
from reporting import print_table, with_error
from saved_peers import peer_scores
from scipy import stats

_CORRELATION, _MOST_ROWS = 0.4, 2_000
_FEWEST_ROWS, _MOST_COLUMNS, _CLEAR = 150, 80, 0.5


def linked_sets(tables: Iterable[tuple[str, Case]], n_sets: int, seed: int) -> Iterator[Case]:
    """Two to four real tables at a time, of those whose one labelled grouping k-means can find."""
    clear = [
        case
        for name, case in tables
        if case.labels.shape[1] == 1
        and len(case.table) >= _FEWEST_ROWS
        and case.table.shape[1] <= _MOST_COLUMNS
        and peer_scores("k-means", name, case).first > _CLEAR
    ]
    rng = np.random.default_rng(seed)
    for k in range(n_sets if len(clear) > 1 else 0):
        yield side_by_side([clear[i] for i in rng.permutation(len(clear))[: 2 + k % 3]], rng)


def side_by_side(parts: Sequence[Case], rng: np.random.Generator) -> Case:
    """One table, with the rows of `parts` paired so that their main axes correlate."""
    n, tables, labels = min(_MOST_ROWS, *(len(part.table) for part in parts)), [], []
    for k, part in enumerate(parts):
        rows = rng.choice(len(part.table), n, replace=False)
        axis = np.linalg.svd(as_numbers(part.table.iloc[rows]), full_matrices=False)[0][:, 0]
        place = stats.norm.ppf(stats.rankdata(axis) / (n + 1))
        rows = rows[np.argsort(_CORRELATION**0.5 * place + (1 - _CORRELATION) ** 0.5 * rng.normal(size=n))]
        tables.append(part.table.iloc[rows].reset_index(drop=True).add_prefix(f"t{k}."))
        labels.append(part.labels[rows, 0])
    order, blocks = rng.permutation(n), np.repeat(range(len(parts)), [table.shape[1] for table in tables])
    whole = pd.concat(tables, axis=1).iloc[order].reset_index(drop=True)
    return Case(whole, np.column_stack(labels)[order], blocks)


def report(kinds: Mapping[str, Sequence[Case]], seed: int) -> None:
    def row(kind: str) -> list[object]:
        scores = pd.DataFrame(_scores(case, seed) for case in kinds[kind])
        return [kind, len(scores), *(with_error(scores[column]) for column in scores)]

    print_table(
        "Several related groupings in one table: ARI ± its standard error.",
        ["kind", "tables", "rows", "rows, each part alone", "rows, k-means on the whole", "columns"],
        (row(kind) for kind in kinds if kinds[kind]),
    )


def _scores(case: Case, seed: int) -> tuple[float, float, float, float]:
    assert case.blocks is not None
    model = quiet_fit(case.table, seed)
    alone = [
        leading_ari(labels[:, None], quiet_fit(case.table.loc[:, case.blocks == block], seed).labels_.T)
        for block, labels in enumerate(case.labels.T)
    ]
    home = {name: k for k, theme in enumerate((*model.blocks_, *model.trends_)) for name in theme.columns}
    placed = case.table.columns.isin(home)
    return (
        leading_ari(case.labels, model.labels_.T),
        float(np.mean(alone)),
        row_ari(case.labels, peers.k_means(case.table)[: case.labels.shape[1] + 1]),
        ari(case.blocks[placed], [home[name] for name in case.table.columns[placed]]) if home else 0.0,
    )
