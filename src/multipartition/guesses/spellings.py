"""Labels that differ only in case, spacing, width or a final full stop."""

import re
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

from ..table.folding import folded, tidied
from ..table.labels import Labels

_GENOTYPE = re.compile(r"(?:([a-z])/?\1)+")
_SHORT_ANSWERS = {"y", "n", "m", "f", "x", "no", "yes", "ja", "si", "sí", "ok", "na"}
_MOST_LABELS = 10_000
_SLIP_SHARE = 0.1


class Spellings(NamedTuple):
    merged: Labels  # each in its commonest spelling
    alike: list[str]  # a pair that was merged
    kept_apart: list[str]  # a pair whose case may matter


def merge_spellings(labels: Labels) -> Spellings:
    if len(labels.texts) > _MOST_LABELS:
        return Spellings(labels, [], [])
    counts = dict(zip(labels.texts, labels.counts().tolist(), strict=True))
    groups, kept_apart = _groups(counts, folded), []
    by_case = [group for group in groups if len(set(map(tidied, group))) > 1]
    if doubtful := [group for group in by_case if _case_may_matter(group, counts, len(by_case) == 1)]:
        groups = _groups(counts, tidied)
        kept_apart = sorted({tidied(text): text for text in doubtful[0]}.values(), reverse=True)[:2]
    if not groups:
        return Spellings(labels, [], kept_apart)
    commonest = {text: group[0] for group in groups for text in group}
    merged = Labels.merging([commonest.get(text, text) for text in labels.texts], labels.codes)
    return Spellings(merged, groups[0][:2], kept_apart)


def _groups(counts: dict[str, int], key: Callable[[str], str]) -> list[list[str]]:
    """The labels that share a key, commonest first."""
    groups = defaultdict(list)
    for text in sorted(counts, key=lambda text: (-counts[text], text)):
        groups[key(text)].append(text)
    return [group for group in groups.values() if len(group) > 1]


def _case_may_matter(group: list[str], counts: dict[str, int], is_only_group: bool) -> bool:
    """As it does in the genotypes "Aa" and "AA", the units "mW" and "MW", or "Co" and "CO"."""
    word = folded(group[0])
    if word in _SHORT_ANSWERS:
        return False
    if _GENOTYPE.fullmatch(word):
        return True
    is_code = len(word) <= 3 or any(map(str.isdigit, word))
    if is_code and any(t not in (t.lower(), t.upper(), t.title(), t.capitalize()) for t in group):
        return True
    is_slip = counts[group[0]] > (1 - _SLIP_SHARE) * sum(counts[text] for text in group)
    return not is_slip and (len(word) == 1 or (len(word) == 2 and is_only_group))
