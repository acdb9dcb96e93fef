"""Many notices of one kind, told as one line."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable

_QUOTED = re.compile(r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")""")
_PARTICULARS = re.compile(r"(?<=--missing )[^\s)]+|''(?:, '')*(?: and [\d,]+ more)?|-?\d[\d,.]*\b")
_NAME = re.compile(rf"[Cc]olumn ({_QUOTED.pattern})|(block \d+)")
_MOST_NAMES = 3


def in_brief(notices: Iterable[str]) -> list[str]:
    """The first of each kind, with a count of the rest. A kind differs only in names, cells and numbers."""
    kinds = defaultdict(list)
    for notice in dict.fromkeys(notices):
        kinds[_PARTICULARS.sub("", _QUOTED.sub("''", notice))].append(notice)
    return [first + _likewise(rest) for first, *rest in kinds.values()]


def warn_in_brief(notices: Iterable[str], stacklevel: int = 1) -> None:
    for line in in_brief(notices):
        warnings.warn(line, UserWarning, stacklevel=stacklevel + 1)


def _likewise(notices: list[str]) -> str:
    if not notices:
        return ""
    names = [found[1] or found[2] for notice in notices[:_MOST_NAMES] if (found := _NAME.search(notice))]
    listed = f": {', '.join(names)}{', ...' * (len(notices) > len(names))}" if names else "."
    return f" Likewise for {len(notices):,} more{listed}{'.' * (len(names) == len(notices))}"
