"""Why a block's number of clusters is not the one that BIC would give."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

from ..mixture.candidate import Candidate
from ..model.result import BlockModel, Fitted
from .wording import counted

_FEW_ROWS = 100  # up to here a cluster costs under 70% of BIC's price


def count_note(fitted: Fitted, index: int, settings: Mapping[str, Any]) -> str | None:
    """None unless the default departs from BIC by design, as far as the fit itself shows."""
    block = fitted.blocks[index]
    if settings.get("n_clusters") is not None or settings.get("selection") != "smooth":
        return None
    scored, kept = block.best_count or block.max_clusters, block.n_clusters
    by_score = f"The fit's own score, a form of BIC, would give {counted(scored, 'cluster')}. It keeps {kept}"
    if scored > kept:
        return (
            f"{by_score}, because no clear gap sets the others apart: "
            "a score also spends clusters on describing one group's shape."
        )
    if scored < kept:
        return f"{by_score}, because they lie clearly apart: a score can take separate groups for one trait."
    if settings.get("criterion") != "bic":
        return None
    rivals = _bic_by_count(fitted, block)
    is_fewer = min(rivals, key=rivals.__getitem__) < kept
    if is_fewer or (fitted.chosen.n_rows <= _FEW_ROWS and kept - 1 not in rivals):
        return (
            f"Plain BIC {'would' if is_fewer else 'may'} give fewer clusters. The fit charges less for a "
            "cluster in a small table, where BIC tends to miss real ones."
        )
    return None


def _bic_by_count(fitted: Fitted, block: BlockModel) -> dict[int, float]:
    """Of the chosen model, and of those tried that differ from it only in this block's count."""
    chosen, size = fitted.chosen, len(block.voters)
    shapes, own = _shapes(chosen), (block.max_clusters, size)
    rivals = {block.n_clusters: _bic(chosen)}
    for other in fitted.tried if shapes[own] == 1 else ():  # the record does not tell two such blocks apart
        gained = list((_shapes(other) - shapes).elements()) or [(1, size)]
        if (
            other.n_rows == chosen.n_rows
            and -math.inf < other.score < chosen.score
            and list(shapes - _shapes(other)) == [own]
            and [columns for _, columns in gained] == [size]
        ):
            rivals.setdefault(gained[0][0], _bic(other))
    return rivals


def _shapes(model: Candidate) -> Counter[tuple[int, int]]:
    return Counter(zip(model.n_components, model.block_sizes, strict=True))


def _bic(model: Candidate) -> float:
    return model.n_parameters * math.log(model.n_rows) - 2 * model.log_likelihood
