"""The clustering tree: a line of segments for each count, joined by ribbons of the rows they share."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._types import Floats, Integers

WIDTH, LEFT, BAR = 760, 84, 26
_PITCH, _GAP = 88, 8
_FAINTEST = 0.004  # share of all rows in a ribbon
_PERSISTS = 0.75  # share of the rows of two segments that they have in common


class Segment(NamedTuple):
    number: int
    share: float
    x: float
    width: float
    persists: bool  # whether the count before it has nearly the same rows in one segment


class Level(NamedTuple):
    alternative: int | None  # its place among the theme's alternatives; None for the block's own clusters
    y: int
    segments: list[Segment]


class Ribbon(NamedTuple):
    outline: str
    source: int
    target: int
    share: float  # of the target's rows


class FlowChart(NamedTuple):
    levels: list[Level]
    ribbons: list[Ribbon]
    height: int


def flow_chart(flows: Mapping[str, Any] | None, most_segments: int) -> FlowChart | None:
    """`flows` is a theme's entry in the findings. Counts above `most_segments` are left out."""
    joints = [np.array(joint) for joint in (flows or {}).get("joints", []) if len(joint[0]) <= most_segments]
    if not (flows and joints):
        return None
    scale = WIDTH - LEFT - _GAP * (joints[-1].shape[1] - 1)
    shares = joints[0].sum(axis=1)
    lefts = _lefts(shares, np.arange(len(shares)), scale)
    levels, ribbons = [_level(flows["partitions"][0], 0, shares, lefts, scale, np.zeros(len(shares)))], []
    for step, joint in enumerate(joints, 1):
        above, middles, shares = lefts, lefts + scale * shares / 2, joint.sum(axis=0)
        # Each segment goes below the place where its rows come from, so that few ribbons cross.
        lefts = _lefts(shares, np.argsort(middles @ joint / np.maximum(shares, 1e-9), kind="stable"), scale)
        overlaps = joint / np.maximum(joint.sum(axis=1, keepdims=True) + shares - joint, 1e-9)
        levels.append(_level(flows["partitions"][step], step, shares, lefts, scale, overlaps.max(axis=0)))
        ribbons += _ribbons(joint, above, lefts, scale, _PITCH * step)
    return FlowChart(levels, ribbons, _PITCH * len(joints) + BAR)


def _lefts(shares: Floats, order: Integers, scale: float) -> Floats:
    """Where each segment starts, if they are spread over the whole width in this order."""
    widths = scale * shares[order]
    steps = widths + (WIDTH - LEFT - widths.sum()) / (len(order) - 1)
    return (LEFT + np.cumsum(steps) - steps)[np.argsort(order)]


def _level(
    place: int | None, step: int, shares: Floats, lefts: Floats, scale: float, overlaps: Floats
) -> Level:
    segments = [
        Segment(
            number, share, round(lefts[number], 1), round(scale * share, 1), overlaps[number] >= _PERSISTS
        )
        for number, share in enumerate(shares.tolist())
    ]
    return Level(place, _PITCH * step, segments)


def _ribbons(joint: Floats, above: Floats, below: Floats, scale: float, bottom: int) -> list[Ribbon]:
    top, starts, ends, found = bottom - _PITCH + BAR, above.copy(), below.copy(), []
    middle = (top + bottom) // 2
    for source in np.argsort(above).tolist():
        for target in np.argsort(below).tolist():
            width, a, b = scale * joint[source, target], starts[source], ends[target]
            starts[source], ends[target] = c, d = a + width, b + width
            if joint[source, target] >= _FAINTEST:
                outline = (
                    f"M{a:.0f} {top}C{a:.0f} {middle} {b:.0f} {middle} {b:.0f} {bottom}"
                    f"H{d:.0f}C{d:.0f} {middle} {c:.0f} {middle} {c:.0f} {top}Z"
                )
                found.append(Ribbon(outline, source, target, joint[source, target] / joint[:, target].sum()))
    return found
