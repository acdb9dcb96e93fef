"""Seeds for blocks in a very wide table, where chance pairs of columns are as strong as the real ones."""

import numpy as np

from .._types import Integers, Singles
from .strongest import strongest

_STARTS = 1_000
_TELLING = 6
_SIZES = (3, 4, 6, 8, 11, 15, 20, 20)


def sparse_seeds(features: Singles, partners: Integers, evidence: Singles) -> list[Integers]:
    """Sets of columns that share a direction, best first: truncated power iteration from the strongest pairs.

    `features` is (columns, rows) with rows of unit length; `partners` is each column's closest other.
    """
    hearts = np.argsort(-evidence)[:_STARTS]
    members = np.column_stack([hearts, partners[hearts]])
    signs = np.sign(np.einsum("sr,skr->sk", features[hearts], features[members]))
    for size in _SIZES:
        directions = sum(signs[:, [k]] * features[members[:, k]] for k in range(members.shape[1]))
        pulls = np.asarray(directions) @ features.T
        np.put_along_axis(
            pulls, members, np.take_along_axis(pulls, members, 1) - signs, 1
        )  # not its own witness
        members = strongest(np.abs(pulls), size)
        pulls = np.take_along_axis(pulls, members, 1)
        if size >= _TELLING:  # from here on the weaker half of the starts is dropped each time
            kept = np.argsort(-np.abs(pulls).sum(axis=1))[: max(len(pulls) // 2, _STARTS // 10)]
            members, pulls = members[kept], pulls[kept]
        signs = np.sign(pulls)
    return list(np.sort(members[np.argsort(-np.abs(pulls).sum(axis=1))], axis=1))
