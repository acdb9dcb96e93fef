"""What a survey platform records about each response: when it came, how long it took, how far it got."""

import re
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from ...table.column import Column
from ..guess import SET_TYPE, Draft, Guess, Topic
from ..plain_columns import set_aside

_LOG = Topic("platform", "the survey platform's record, and no answer", f"To cluster on it, {SET_TYPE}", True)
# Names are matched in lower case, without spaces and punctuation.
_OWN_NAMES = re.compile(
    r"recordeddate|durationinseconds|distributionchannel|collectorid|submitdate(utc)?|datesubmitted|lastpage"
    r"|startlanguage|submissiontime|lastdata|timesum|networkid"
)
_COMMON_NAMES = re.compile(
    r"(start|end|begin|finish|completion|lastmodified)(date|time|datetime)?(utc)?|(time|date)?(started|finished)"
    r"|(started|completed|submitted|ended|created|updated)(at|on)?|timestamp|datestamp|interviewtime|timetaken"
    r"|duration(seconds|secs?|minutes|mins?)?|progress|complete|status|responsetype|ipaddress|userlanguage|seed"
    r"|maxpage|location(latitude|longitude)|qrecaptchascore|.*(firstclick|lastclick|pagesubmit|clickcount)"
)
_MARKS = re.compile(r"[\W_]")
_ONE_SITTING = 3 / 24  # days
_LEAST_ANSWERS, _MOST_DATES = 5, 12


def _claim(draft: Draft) -> Iterator[Column]:
    used = [column for column in draft.unchosen() if column.kind != "ignore"]
    keys = {column.name: _MARKS.sub("", column.name.lower()) for column in draft.columns.values()}
    is_named = any(map(_OWN_NAMES.fullmatch, keys.values()))
    timed = _timed(draft, used)
    if not (is_named or timed):
        return
    named = {name for name, key in keys.items() if _OWN_NAMES.fullmatch(key) or _COMMON_NAMES.fullmatch(key)}
    log = [column for column in used if column.name in named | timed]
    rest = [column for column in used if column.name not in named | timed]
    # Trips and calls also start and end, and there the times are the data.
    n_answers = sum(column.kind != "continuous" for column in rest)
    is_survey = n_answers >= max(_LEAST_ANSWERS, 2 / 3 * len(rest))
    if rest and (is_survey or (is_named and len(named) > 3)) and len(named | timed) > 1:
        yield from (_LOG.noted(set_aside(draft.cells[column.name], "")) for column in log)


def _timed(draft: Draft, columns: list[Column]) -> set[str]:
    """The moments that lie minutes apart, and any column that holds the time between them."""
    moments, found = [column for column in columns if column.is_date and not column.whole], set()
    for start, end in permutations(moments[:_MOST_DATES], 2):
        lengths = draft.glance(end).some - draft.glance(start).some
        if (known := ~np.isnan(lengths)).any() and 0 < np.median(lengths[known]) < _ONE_SITTING:
            found |= {start.name, end.name}
            for column in columns:
                if column.kind == "continuous" and not column.is_date:
                    numbers = draft.glance(column).some
                    errors = (np.abs(numbers - lengths * per_day) for per_day in (86_400, 1_440))
                    if any((error <= 1).mean() > 0.9 * known.mean() for error in errors):
                        found.add(column.name)
    return found


GUESS = Guess(_claim, (_LOG,))
