"""The shifts and stretches of measured columns, given each row's chances of the components."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from .._types import Floats
from ..table.binning import Distinct
from .effects import Move
from .known import Design

_MOST_STEPS, _SETTLED = 20, 0.02  # deviations a step
_POOLED_ROWS = 20.0
_FAR = 4.0  # deviations beyond which a cell pulls no harder
_SHIFT_PRIOR_ROWS = 0.001, 10.0  # the most leaves large groups alone, whose columns may be nearly collinear
_STRETCH_SPREADS = 0.02, 1.0  # the least and the most that log-stretches are believed to differ


def no_move(distinct: Distinct, n_terms: int) -> Move:
    values, none = distinct.values, np.zeros(n_terms)
    centre = values[distinct.quantile_index(np.array(0.5))]
    rounding = np.quantile(np.diff(values), 0.25, method="lower")
    return Move(none, none, float(centre), float(values[0]), float(values[-1]), float(rounding))


class MoveFitter:
    """Robust regression on the terms and the components. How much the groups differ sets their shrinkage."""

    def __init__(
        self, moves: Mapping[int, Move], numbers: Mapping[int, Floats], design: Design, weights: Floats
    ) -> None:
        self._origins = np.array([move.centre for move in moves.values()])
        cells = np.column_stack([numbers[p] for p in moves]) - self._origins
        seen, ordered = ~np.isnan(cells), np.sort(cells, axis=0)
        counts = seen.sum(axis=0)
        skipped = np.minimum(1 + counts // 200, counts // 4)
        low, high = np.take_along_axis(
            ordered, np.array([skipped, np.maximum(counts - 1 - skipped, 0)]), axis=0
        )
        self._scales = np.where(high > low, high - low, 1.0)
        self._cells = np.nan_to_num(cells.clip(low - self._scales, high + self._scales)) / self._scales
        self._positions, self._design, self._weights = list(moves), design, seen * weights[:, None]
        self._masses = design.terms.T @ self._weights
        patterns: dict[bytes, list[int]] = {}
        for k, rows in enumerate(np.packbits(seen, axis=0).T):
            patterns.setdefault(rows.tobytes(), []).append(k)
        self._patterns = [
            (columns, (design.terms.T @ design.terms.multiply(self._weights[:, columns[:1]])).toarray())
            for columns in patterns.values()
        ]

    def improved(self, moves: Mapping[int, Move], posteriors: Floats) -> dict[int, Move]:
        design, terms, weights = self._design, self._design.terms, self._weights
        shifts = np.column_stack([moves[p].shifts for p in self._positions]) / self._scales
        logs = np.column_stack([moves[p].log_stretches for p in self._positions])
        sizes, totals = posteriors.T @ weights + 1e-9, weights.sum(axis=0) + 1e-9
        solvers = [self._solver(gram, columns[0], posteriors) for columns, gram in self._patterns]
        centres = (np.array([moves[p].centre for p in self._positions]) - self._origins) / self._scales
        shrinks = np.exp(-(terms @ logs))
        for step in range(_MOST_STEPS):
            levelled = (self._cells - centres - terms @ shifts) * shrinks
            means = posteriors.T @ (weights * levelled) / sizes
            expected, before = posteriors @ means, logs
            errors, variances = levelled - expected, self._variances(levelled, means, sizes, posteriors)
            if step:  # the first must reach a group that lies far out
                reach = _FAR * np.sqrt(posteriors @ variances)
                errors = errors.clip(-reach, reach)
                levelled = expected + errors
                variances = self._variances(levelled, means, sizes, posteriors)
                squares = levelled**2 * (posteriors @ (1 / variances))
                pulls = squares - levelled * (posteriors @ (means / variances)) - 1
                logs = self._stretched(logs, pulls * weights, (squares + 1) * weights)
                earlier, shrinks = shrinks, np.exp(-(terms @ logs))
                errors += levelled * (shrinks / earlier - 1)
                errors -= posteriors @ (posteriors.T @ (weights * errors) / sizes)
            variances = (sizes * variances).sum(axis=0) / totals
            change, stretches = self._shift(shifts, errors, shrinks, variances, solvers)
            # Levelled cells average 0, so that a stretch turns about the middle of its group.
            shifts = shifts + (change + (sizes * means).sum(axis=0) / totals / len(design.spans)) * stretches
            centres, shifts = centres + design.mean(shifts), design.centred(shifts)
            moved = self._masses * (change**2 / variances + (logs - before) ** 2)
            if step and (moved.sum(axis=0) / totals).max() < _SETTLED**2:
                break
        shifts, centres = shifts * self._scales, centres * self._scales + self._origins
        return {
            p: replace(
                moves[p],
                centre=float(centres[k]),
                shifts=shifts[:, k].copy(),
                log_stretches=logs[:, k].copy(),
            )
            for k, p in enumerate(self._positions)
        }

    def _variances(self, levelled: Floats, means: Floats, sizes: Floats, posteriors: Floats) -> Floats:
        """(components, columns). With one for all, a group rich in a wide cluster would seem stretched."""
        sums = posteriors.T @ (self._weights * levelled * levelled)
        sums = np.maximum(
            sums - 2 * means * (posteriors.T @ (self._weights * levelled)) + sizes * means**2, 0
        )
        return (sums + _POOLED_ROWS * sums.sum(axis=0) / sizes.sum(axis=0)) / (sizes + _POOLED_ROWS) + 1e-12

    def _shift(
        self,
        shifts: Floats,
        errors: Floats,
        shrinks: Floats,
        variances: Floats,
        solvers: list[tuple[Floats, Floats]],
    ) -> tuple[Floats, Floats]:
        """A step of Gauss and Newton's in levelled units, and what each term's unit is worth."""
        terms, masses = self._design.terms, self._masses + 1e-9
        stretches = masses / (terms.T @ (self._weights * shrinks) + 1e-9)
        gradient, change = terms.T @ (self._weights * errors), np.empty(shifts.shape)
        spreads = _spreads(shifts + gradient / masses * stretches, self._masses / variances)
        ridges = np.clip(variances / (spreads + 1e-12), *_SHIFT_PRIOR_ROWS)
        gradient -= ridges * shifts * np.minimum(stretches, 1 / stretches)
        for (columns, _), (strengths, axes) in zip(self._patterns, solvers, strict=True):
            change[:, columns] = axes @ (axes.T @ gradient[:, columns] / (strengths + ridges[columns]))
        return self._design.centred(change), stretches

    def _solver(self, gram: Floats, column: int, posteriors: Floats) -> tuple[Floats, Floats]:
        """The eigenvalues and axes of the terms' products, once the components have taken their part."""
        masses = posteriors * self._weights[:, [column]]
        cross = self._design.terms.T @ masses
        strengths, axes = np.linalg.eigh(gram - cross / (masses.sum(axis=0) + 1e-9) @ cross.T)
        return np.maximum(strengths, 0)[:, None] + 0.01, axes

    def _stretched(self, logs: Floats, pulls: Floats, curvatures: Floats) -> Floats:
        """A step of Newton's for each term by itself, which is safe since those of a row add up to 1."""
        logs, least, most = logs.copy(), *_STRETCH_SPREADS
        noise = np.maximum((pulls**2).sum(axis=0) / (curvatures.sum(axis=0) + 1e-9), 1)  # from long tails
        for span, terms in self._design.parts:
            gradient, information = terms @ pulls / noise, terms @ curvatures / noise + 1e-9
            ridges = 1 / _spreads(logs[span] + gradient / information, information).clip(least**2, most**2)
            step = (gradient - ridges * logs[span]) / (information + ridges)
            logs[span] += step.clip(-0.7, 0.7) / len(self._design.spans)
        return self._design.centred(logs)


def _spreads(estimates: Floats, information: Floats) -> Floats:
    """For each column, the variance of the true effects behind (terms, columns) noisy estimates."""
    excess = (information * estimates**2).sum(axis=0) - ((information > 1e-6).sum(axis=0) - 1)
    return np.maximum(excess, 0) / (information.sum(axis=0) + 1e-9)
