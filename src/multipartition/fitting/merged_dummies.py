"""A table with one more column for each set of dummies: the category that they spell out."""

from dataclasses import replace
from functools import partial

from ..engine.rows import LocalSource, Source
from ..mixture.settings import Settings
from ..search.derived.one_hot import find_dummy_sets
from ..table.schema import Schema
from .training import Training


def with_dummies_merged(training: Training, settings: Settings) -> Training:
    if not (settings.smooth and settings.guess) or settings.fixes_block_count:
        return training
    if not (sets := find_dummy_sets(training.schema, training.sample)):
        return training
    schema = training.schema.with_dummy_sets(sets)
    sample = _widened(schema, training.sample)
    source = sample if training.source is training.sample else _all_widened(schema, training.source)
    return training._replace(schema=schema, source=source, sample=sample)


def _all_widened(schema: Schema, source: Source) -> Source:
    if isinstance(source, LocalSource):
        return _widened(schema, source)
    from .each_part import changed

    return changed(source, partial(_widened, schema))


def _widened(schema: Schema, source: LocalSource) -> LocalSource:
    numbers = dict(zip(schema.modelled, source.numbers, strict=False))
    added = [each.codes(schema.columns, [numbers[p] for p in each.members]) for each in schema.dummy_sets]
    return replace(source, numbers=[*source.numbers, *added])
