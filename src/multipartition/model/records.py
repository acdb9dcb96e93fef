"""A fit as plain JSON values and one run of numbers, and the checked way back.

The engine checks no bounds, so nothing is restored until its shape and range are known to be right.
"""

import math
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from .._types import Floats
from ..adjusting.effects import Adjustment, Move, Tilt
from ..adjusting.known import Known
from ..engine.copula import Traits
from ..mixture.candidate import Candidate
from ..table.cells import Cells
from ..table.schema import Schema
from .linked import target_of
from .parameters import restored_parameters
from .result import KNOWN, BlockModel, Density, Fitted, Regression
from .saved_rules import parsed_rules, written_rule

VERSION = 3
_MAX_CELLS = 2**16 - 2  # codes have 16 bits, and one stands for a missing cell
_MAX_COMPONENTS, _MAX_TRAITS = 10_000, 100
_MAX_SLOPE, _MAX_LOG = 1e4, 100
_BLOCK_OF_VERSION_1: dict[str, Any] = {
    "traits": None,
    "best_count": 0,
    "trend_fits": False,
    "alternatives": [],
}


def check_version(version: int) -> None:
    if version > VERSION:
        raise ValueError(
            f"it has the newer format version {version}, and this release reads up to {VERSION}. "
            "Upgrade multipartition"
        )


def record_of(fitted: Fitted) -> tuple[dict[str, Any], Floats]:
    writer = Writer()
    record = {
        "schema": fitted.schema.to_dict(),
        "adjustment": writer.adjustment(fitted.adjustment),
        "blocks": list(map(writer.block, fitted.blocks)),
        "trends": list(map(writer.block, fitted.trends)),
        "marginals": [writer.density(*pair) for pair in fitted.marginals.items()],
        "duplicates": [list(pair) for pair in fitted.duplicates.items()],
        "chosen": asdict(fitted.chosen),
        "tried": list(map(asdict, fitted.tried)),
        "n_rows": fitted.n_rows,
        "n_iter": fitted.n_iter,
        "converged": fitted.converged,
        "notices": fitted.notices,
        "rules": list(map(written_rule, fitted.rules)),
        "chain": list(map(writer.regression, fitted.chain)),
        "both_ways": list(map(writer.regression, fitted.both_ways)),
    }
    return record, writer.numbers()


class Writer:
    def __init__(self) -> None:
        self._arrays: list[Floats] = []

    def block(self, block: BlockModel) -> dict[str, Any]:
        self._arrays += [block.weights, block.gaps]
        return {
            "evidence": float(block.evidence),
            "n_clusters": block.n_clusters,
            "partitions": block.partitions.tolist(),
            "votes": block.votes.tolist(),
            "densities": list(map(self.density, block.positions, block.densities)),
            "traits": block.traits and self.traits(block.traits),
            "best_count": block.best_count,
            "trend_fits": block.trend_fits,
            "alternatives": list(map(self.block, block.alternatives)),
        }

    def adjustment(self, effects: Adjustment | None) -> dict[str, Any] | None:
        if effects is None:
            return None
        for known in effects.known:
            self._arrays += [known.values, known.shares]
        for move in effects.moves.values():
            limits = np.array([move.centre, move.low, move.high, move.rounding])
            self._arrays += [move.shifts, move.log_stretches, limits]
        for tilt in effects.tilts.values():
            self._arrays += [tilt.bands.edges, tilt.bands.centres, tilt.log_factors.ravel()]
        return {
            "known": [
                {"position": k.position, "curve": k.is_curve, "n_values": len(k.values)}
                for k in effects.known
            ],
            "moves": list(effects.moves),
            "tilts": [{"position": p, "n_bands": tilt.bands.count} for p, tilt in effects.tilts.items()],
        }

    def regression(self, fit: Regression) -> dict[str, Any]:
        self._arrays += [part.ravel() for part in (fit.slopes, fit.intercepts, fit.centres, fit.covariance)]
        gains = [{"source": source, "gain": gain} for source, gain in fit.gains.items()]
        return {"target": fit.target, "inputs": list(map(list, fit.inputs)), "gains": gains}

    def traits(self, traits: Traits) -> dict[str, Any]:
        self._arrays.append(traits.loadings.ravel())
        return {"places": traits.places.tolist(), "n_traits": traits.n_traits}

    def density(self, position: int, density: Density) -> dict[str, Any]:
        cells = density.cells
        self._arrays += [cells.edges, cells.centres, cells.widths, density.probabilities.ravel()]
        return {"position": position, "n_cells": cells.count, "tail": float(cells.tail)}

    def numbers(self) -> Floats:
        return np.concatenate(self._arrays, dtype=np.float64)


def restored(record: Any, numbers: Floats) -> tuple[Fitted, dict[str, Any], dict[str, Any]]:
    """The inverse of `record_of`. Raises ValueError for anything that it could not have written."""
    fitted, findings = restored_fit(record, numbers), _field(record, "findings", dict)
    measured = [len(_items(block, "columns", dict)) for block in _items(findings, "blocks", dict)]
    _require(measured == [len(block.columns) for block in fitted.blocks], "The findings are of another fit")
    return fitted, restored_parameters(_field(record, "parameters", dict)), findings


def restored_fit(record: Any, numbers: Floats) -> Fitted:
    schema = Schema.from_dict(_field(record, "schema", dict))
    reader, duplicates = Reader(schema, numbers), _duplicates(_items(record, "duplicates", list), schema)
    fitted = Fitted(
        schema=schema,
        adjustment=reader.adjustment(record.get("adjustment")),
        blocks=tuple(map(reader.block, _items(record, "blocks", dict))),
        trends=tuple(map(reader.block, _items(record, "trends", dict))),
        marginals=dict(reader.density(entry, 1) for entry in _items(record, "marginals", dict)),
        duplicates=duplicates,
        chosen=_candidate(_field(record, "chosen", dict)),
        tried=tuple(map(_candidate, _items(record, "tried", dict))),
        n_rows=_field(record, "n_rows", int),
        n_iter=_field(record, "n_iter", int),
        converged=_field(record, "converged", bool),
        notices=_items(record, "notices", str),
        rules=parsed_rules(_items({"rules": []} | record, "rules", dict), schema, duplicates),
    )
    chain, both_ways = (
        tuple(reader.regression(entry, fitted) for entry in _items({key: []} | record, key, dict))
        for key in ("chain", "both_ways")
    )
    reader.finish()
    _check_order(chain)
    _require(fitted.marginals.keys() >= set(fitted.known), "A known column is in a block")
    _require(all(block.n_clusters > 1 for block in fitted.blocks), "A block has only one cluster")
    _require(all(trend.n_clusters == 1 for trend in fitted.trends), "A trend has clusters")
    _require(all(each.target < len(fitted.themes) for each in both_ways), "A link joins unknown themes")
    return replace(fitted, chain=chain, both_ways=both_ways)


def _check_order(chain: tuple[Regression, ...]) -> None:
    waiting = {each.target for each in chain}
    _require(len(waiting) == len(chain), "A theme has two sets of links")
    for each in chain:
        _require(waiting.isdisjoint(source for source, _ in each.inputs), "The links are out of order")
        waiting.remove(each.target)


class Reader:
    """Takes the numbers in the order in which they were written, and each modelled column once."""

    def __init__(self, schema: Schema, numbers: Floats) -> None:
        _require(bool(schema.modelled), "No column is modelled")
        _require(not np.isnan(numbers).any(), "A number is NaN")
        self._schema, self._numbers, self._unread = schema, numbers, set(schema.modelled)
        self._adjustment: Adjustment | None = None

    def adjustment(self, entry: Any) -> Adjustment | None:
        """The blocks that are read after it get it too."""
        if entry is None:
            return None
        known = tuple(map(self._known, _items(entry, "known", dict)))
        size = sum(len(each.shares) for each in known)
        moves = {p: self._move(size) for p in _items(entry, "moves", int)}
        tilts = {_field(e, "position", int): self._tilt(e, size) for e in _items(entry, "tilts", dict)}
        positions = [*(each.position for each in known), *moves, *tilts]
        is_valid = len(set(positions)) == len(positions) and self._unread.issuperset(positions)
        _require(bool(known) and is_valid, "The adjustment names unknown columns")
        self._adjustment = Adjustment(known, moves, tilts)
        return self._adjustment

    def _known(self, entry: Any) -> Known:
        is_curve, count = _field(entry, "curve", bool), _field(entry, "n_values", int)
        _require(1 + is_curve <= count <= _MAX_CELLS, "A known column has too few values, or too many")
        values, shares = self._rising(count), self._shares(1, count + 2 * is_curve)[0]
        return Known(_field(entry, "position", int), is_curve, values, shares)

    def _move(self, size: int) -> Move:
        shifts, logs, limits = self._take(size), self._logs(size), self._take(4)
        is_valid = np.isfinite(shifts).all() and np.isfinite(limits).all() and limits[1] < limits[2]
        _require(bool(is_valid), "The adjustment is out of range")
        return Move(shifts, logs, *limits.tolist())

    def _tilt(self, entry: Any, size: int) -> Tilt:
        count = _field(entry, "n_bands", int)
        _require(1 <= count <= _MAX_CELLS, "The adjustment is out of range")
        bands = Cells(self._rising(count - 1), self._rising(count), np.zeros(count))
        return Tilt(bands, self._logs(size * count).reshape(size, count))

    def _rising(self, count: int) -> Floats:
        values = self._take(count)
        _require(bool(np.isfinite(values).all() and (np.diff(values) > 0).all()), "Values are out of order")
        return values

    def _logs(self, count: int) -> Floats:
        logs = self._take(count)
        _require(bool((np.abs(logs) < _MAX_LOG).all()), "The adjustment is out of range")
        return logs

    def block(self, entry: Any) -> BlockModel:
        entry = _BLOCK_OF_VERSION_1 | entry
        rows = _items(entry, "partitions", list)
        size, n_clusters = len(rows), _field(entry, "n_clusters", int)
        _require(1 <= n_clusters <= size <= _MAX_COMPONENTS, "A block's number of clusters is out of range")
        for count, row in enumerate(rows, start=1):
            is_valid = len(row) == size and set(map(type, row)) == {int} and set(row) == set(range(count))
            _require(is_valid, "A block's partitions do not match its components")
        weights, gaps = self._shares(1, size)[0], self._take(size - 1)
        densities = dict(self.density(part, size) for part in _items(entry, "densities", dict))
        votes = _items(entry, "votes", bool)
        _require(len(votes) == len(densities) and any(votes), "A block's votes do not match its columns")
        return BlockModel(
            evidence=_field(entry, "evidence", float),
            positions=tuple(densities),
            schema=self._schema,
            weights=weights,
            densities=tuple(densities.values()),
            votes=np.array(votes),
            partitions=np.array(rows, np.intp),
            gaps=gaps,
            n_clusters=n_clusters,
            traits=None if entry["traits"] is None else self.traits(entry["traits"], size, sum(votes)),
            best_count=_field(entry, "best_count", int),
            trend_fits=_field(entry, "trend_fits", bool),
            adjustment=self._adjustment,
            alternatives=tuple(
                self._alternative(e, set(densities)) for e in _items(entry, "alternatives", dict)
            ),
        )

    def _alternative(self, entry: Any, positions: set[int]) -> BlockModel:
        unread, self._unread = self._unread, positions
        other, self._unread = self.block(entry), unread
        return other

    def regression(self, entry: Any, fitted: Fitted) -> Regression:
        index, pairs = _field(entry, "target", int), _items(entry, "inputs", list)
        widths = {
            t: len(theme.weights) + theme.n_traits for t, theme in enumerate(fitted.themes) if t != index
        }
        widths[KNOWN] = sum(len(each.shares) for each in self._adjustment.known) if self._adjustment else 0
        gains = {_field(e, "source", int): _field(e, "gain", float) for e in _items(entry, "gains", dict)}
        _require(
            0 <= index < len(fitted.themes) + len(fitted.marginals)
            and all(list(map(type, pair)) == [int, int] for pair in pairs)
            and all(0 <= k < widths.get(source, 0) for source, k in pairs)
            and bool(pairs)
            and gains.keys() <= {source for source, _ in pairs},
            "A link joins unknown themes",
        )
        target = target_of(fitted, index)
        size, d = len(target.weights), target.n_traits
        shapes = (len(pairs), size + d), (size,), (size, d), (d, d)
        arrays = [self._take(math.prod(shape)).reshape(shape) for shape in shapes]
        _require(all((np.abs(array) < _MAX_SLOPE).all() for array in arrays), "A link is out of range")
        variances = np.linalg.eigvalsh(arrays[3])
        _require(bool(((variances > 0) & (variances < 1 + 1e-6)).all()), "A link is out of range")
        return Regression(index, tuple(map(tuple, pairs)), arrays[0], arrays[1], arrays[2], arrays[3], gains)

    def traits(self, entry: Any, n_components: int, n_voters: int) -> Traits:
        places, count = _items(entry, "places", int), _field(entry, "n_traits", int)
        is_valid = len(set(places)) == len(places) and set(places) <= set(range(n_voters))
        _require(
            is_valid and 0 < count < min(len(places), _MAX_TRAITS),
            "A block's traits do not match its columns",
        )
        loadings = self._take(n_components * len(places) * count).reshape(n_components, len(places), count)
        _require(
            bool((np.linalg.norm(loadings.clip(-2, 2), axis=2) < 0.9999).all()), "A loading is out of range"
        )
        return Traits(np.array(places, np.intp), loadings)

    def density(self, entry: Any, n_components: int) -> tuple[int, Density]:
        position, count = _field(entry, "position", int), _field(entry, "n_cells", int)
        tail = _field(entry, "tail", float)
        _require(position in self._unread, f"Column {position} is unknown, or has two densities")
        self._unread.remove(position)
        _require(0 <= tail < np.inf, f"The tail of column {position} is out of range")
        _require((3 if tail else 1) <= count <= _MAX_CELLS, f"Column {position} cannot have {count} cells")
        cells = Cells(self._take(count - 1), self._take(count), self._take(count), tail)
        in_order = (cells.edges[1:] >= cells.edges[:-1]).all() and (cells.widths >= 0).all()
        _require(bool(in_order), f"The cells of column {position} are out of order")
        return position, Density(cells, self._shares(n_components, count))

    def finish(self) -> None:
        _require(not self._unread, "A modelled column has no density")
        _require(not len(self._numbers), "There are too many numbers")

    def _take(self, count: int) -> Floats:
        _require(count <= len(self._numbers), "There are too few numbers")
        taken, self._numbers = self._numbers[:count], self._numbers[count:]
        return taken.astype(np.float64)

    def _shares(self, n_rows: int, count: int) -> Floats:
        shares = self._take(n_rows * count).reshape(n_rows, count)
        _require(shares.min() >= 0 and shares.max() <= 1 + 1e-6, "A probability is out of range")
        _require(np.abs(shares.sum(axis=1) - 1).max() < 1e-6, "Probabilities do not add up to 1")
        return shares


def _duplicates(pairs: tuple[list[Any], ...], schema: Schema) -> dict[int, int]:
    known = set(schema.modelled)
    for pair in pairs:
        is_valid = list(map(type, pair)) == [int, int] and known.issuperset(pair) and pair[0] != pair[1]
        _require(is_valid, "A repeated column is unknown")
    return dict(pairs)


def _candidate(entry: Any) -> Candidate:
    return Candidate(
        n_components=_items(entry, "n_components", int),
        block_sizes=_items(entry, "block_sizes", int),
        log_likelihood=_field(entry, "log_likelihood", float),
        n_parameters=_field(entry, "n_parameters", int),
        score=_field(entry, "score", float),
        n_rows=_field(entry, "n_rows", float),
        n_traits=_items({"n_traits": []} | entry, "n_traits", int),
    )


def _field(entry: Any, key: str, kind: type) -> Any:
    value = entry.get(key) if isinstance(entry, dict) else None
    value = float(value) if kind is float and type(value) is int else value
    _require(type(value) is kind, f"The field {key!r} is missing or has the wrong type")
    return value


def _items(entry: Any, key: str, kind: type) -> tuple[Any, ...]:
    items = tuple(_field(entry, key, list))
    _require(all(type(item) is kind for item in items), f"An item of {key!r} has the wrong type")
    return items


def _require(condition: bool, problem: str) -> None:
    if not condition:
        raise ValueError(f"{problem}.")
