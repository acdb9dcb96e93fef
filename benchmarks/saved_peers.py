"""The peers' scores on labelled tables. Each is measured once, and read from the saved results after that."""

import json
from typing import NamedTuple

import cases
import numpy as np
import peers
from reporting import RESULTS, write_whole

PEERS = {"k-means": peers.k_means, "Leiden": peers.leiden, "UMAP with HDBSCAN": peers.umap_hdbscan}
SHORT_LIST = 3
_MOST_ROWS = 1_500
_SAME = 0.8  # the ARI from which two partitions are one, as among our alternatives


class Scores(NamedTuple):
    first: float
    of_three: float


def peer_scores(peer: str, name: str, case: cases.Case) -> Scores:
    path = RESULTS / "peers" / PEERS[peer].__name__ / f"{name}.json"
    if not path.exists():
        rows = np.sort(np.random.default_rng(0).permutation(len(case.table))[:_MOST_ROWS])
        found = PEERS[peer](case.table.iloc[rows])
        found = _distinct(found) if len(found) > SHORT_LIST else found
        first, of_three = (cases.row_ari(case.labels[rows], found[:n]) for n in (1, SHORT_LIST))
        write_whole(path, json.dumps({"first": first, "of_three": of_three}))
    return Scores(**json.loads(path.read_text()))


def _distinct(partitions: peers.Partitions) -> peers.Partitions:
    kept: peers.Partitions = []
    for labels in partitions:
        if all(cases.ari(labels, earlier) < _SAME for earlier in kept):
            kept.append(labels)
    return kept
