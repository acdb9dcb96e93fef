"""One file for each kind of guess. They claim their columns in this order."""

from ..guess import Guess
from ..plain_columns import plain_texts
from . import (
    answer_scales,
    choices,
    declined,
    loose_labels,
    ordered_categories,
    refusal_codes,
    tick_boxes,
    units,
)

GUESSES = (
    units.GUESS,
    answer_scales.GUESS,
    choices.GUESS,
    loose_labels.GUESS,
    declined.GUESS,
    Guess(plain_texts),  # from here on every column has a type
    ordered_categories.GUESS,
    refusal_codes.GUESS,
    tick_boxes.GUESS,
)
