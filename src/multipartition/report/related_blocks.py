"""How two related groupings go together, in figures and in words."""

from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

import numpy as np

from .._types import Floats
from ..explain.findings import Findings
from .wording import cluster_label, names_in, percent

_MAX_PAIRS = 3
_NOTABLE = 0.05  # by which a cluster's share must exceed its share of all rows


def related_blocks(findings: Findings) -> list[dict[str, Any]]:
    """The summary's entry. Findings of format 1 do not say which clusters go together."""
    links = zip_longest(findings["linked_blocks"], findings.get("joint_shares", []))
    return [
        {
            "blocks": [first, second],
            "strength": strength,
            "together": _together(np.array(joint)) if joint else [],
        }
        for (first, second, strength), joint in links
    ]


def relation_words(relation: Mapping[str, Any], summary: Mapping[str, Any]) -> list[str]:
    """One sentence for each pair of clusters that go together."""
    first, second = relation["blocks"]
    own, other = (names_in(summary["blocks"][index]) for index in (first, second))
    return [
        f"Of {cluster_label(own, pair['clusters'][0])} in block {first}, {percent(pair['share'])} are in "
        f"{cluster_label(other, pair['clusters'][1])} of block {second}, "
        f"against {percent(pair['table_share'])} of all rows."
        for pair in relation["together"]
    ]


def conditional_shares(joint: Floats) -> Floats:
    """How each cluster of the first block, and then the whole table, divides among those of the second."""
    masses = np.vstack([joint, joint.sum(axis=0)])
    return masses / np.maximum(masses.sum(axis=1, keepdims=True), 1e-300)


def _together(joint: Floats) -> list[dict[str, Any]]:
    shares = conditional_shares(joint)
    excess = shares[:-1] - shares[-1]
    surprise = excess * np.sqrt(joint.sum(axis=1, keepdims=True) / np.maximum(shares[-1], 1e-300))
    pairs = sorted(enumerate(surprise.argmax(axis=1).tolist()), key=lambda pair: -surprise[pair])
    return [
        {
            "clusters": [own, other],
            "share": round(float(shares[own, other]), 6),
            "table_share": round(float(shares[-1, other]), 6),
        }
        for own, other in pairs[:_MAX_PAIRS]
        if excess[own, other] >= _NOTABLE
    ]
