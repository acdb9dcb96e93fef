"""The shifts and stretches of measured columns, given each row's chances of the components."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._types import Floats
from .correlations import noise_like
from .effects import Move
from .known import Design

_MOST_STEPS, _SETTLED = 20, 0.02  # deviations a step
_POOLED_ROWS = 20.0
_FAR = 4.0  # deviations beyond which a cell pulls no harder
_SHIFT_PRIOR_ROWS = 0.001, 10.0  # the most leaves large groups alone, whose columns may be nearly collinear
_CLEARLY = 3.0  # standard errors
_STRETCH_SPREADS = 0.02, 1.0  # the least and the most that log-stretches are believed to differ


class MoveEstimate(NamedTuple):
    moves: dict[int, Move]
    means: dict[int, Floats]  # of each column in each component of an average row, on its scale
    drawn: dict[int, Move]  # with shifts drawn from all those that the rows leave possible


class MoveFitter:
    """Robust regression on the terms and the components. How much the groups differ sets their shrinkage."""

    def __init__(
        self, moves: Mapping[int, Move], numbers: Mapping[int, Floats], design: Design, weights: Floats
    ) -> None:
        self._origins = np.array([move.centre for move in moves.values()])
        cells = np.column_stack([move.scaled(numbers[p]) for p, move in moves.items()]) - self._origins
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

    def improved(self, moves: Mapping[int, Move], posteriors: Floats) -> MoveEstimate:
        """Fit the shifts and stretches in turn, from those of `moves`, until they settle."""
        design, terms, weights = self._design, self._design.terms, self._weights
        own = [moves[p] for p in self._positions]
        shifts = np.column_stack([move.shifts for move in own]) / self._scales
        logs = np.column_stack([move.log_stretches for move in own])
        noises = np.column_stack([move.log_noises for move in own])
        sizes, totals = posteriors.T @ weights + 1e-9, weights.sum(axis=0) + 1e-9
        solvers = [self._solver(gram, columns[0], posteriors) for columns, gram in self._patterns]
        centres = (np.array([move.centre for move in own]) - self._origins) / self._scales
        shrinks = np.exp(-(terms @ logs))
        for step in range(_MOST_STEPS):
            levelled = (self._cells - centres - terms @ shifts) * shrinks
            means = posteriors.T @ (weights * levelled) / sizes
            expected, before = posteriors @ means, logs
            quiet = np.exp(-2 * (terms @ noises)) if noises.any() else np.ones(1)
            errors = levelled - expected
            variances = self._variances(levelled, means, quiet, posteriors)
            if step:  # the first must reach a group that lies far out
                reach = _FAR * np.sqrt(posteriors @ variances / quiet)
                errors = errors.clip(-reach, reach)
                levelled = expected + errors
                variances = self._variances(levelled, means, quiet, posteriors)
                moments = [posteriors @ (means**k / variances) * (quiet * weights) for k in range(3)]
                logs, noises = self._stretched(logs, noises, levelled, moments)
                earlier, shrinks = shrinks, np.exp(-(terms @ logs))
                errors += levelled * (shrinks / earlier - 1)
                errors -= posteriors @ (posteriors.T @ (weights * errors) / sizes)
            variances = (sizes * variances).sum(axis=0) / totals
            change, stretches, ridges = self._shift(shifts, errors, shrinks, variances, solvers)
            # Levelled cells average 0, so that a stretch turns about the middle of its group.
            shifts = shifts + (change + (sizes * means).sum(axis=0) / totals / len(design.spans)) * stretches
            centres, shifts = centres + design.mean(shifts), design.centred(shifts)
            moved = self._masses * (change**2 / variances + (logs - before) ** 2)
            if step and (moved.sum(axis=0) / totals).max() < _SETTLED**2:
                break
        means = (
            centres + posteriors.T @ (weights * (self._cells - centres - terms @ shifts) * shrinks) / sizes
        )
        means, centres = (each * self._scales + self._origins for each in (means, centres))
        found = {
            p: replace(
                moves[p],
                centre=float(centres[k]),
                shifts=shifts[:, k] * self._scales[k],
                log_stretches=logs[:, k].copy(),
                log_noises=noises[:, k].copy(),
            )
            for k, p in enumerate(self._positions)
        }
        slips = self._slips(errors, variances, ridges) * stretches * self._scales
        drawn = {
            p: replace(move, shifts=move.shifts + slips[:, k]) for k, (p, move) in enumerate(found.items())
        }
        return MoveEstimate(found, dict(zip(self._positions, means.T, strict=True)), drawn)

    def _slips(self, errors: Floats, variances: Floats, ridges: Floats) -> Floats:
        """Draw how far each shift may be off, in levelled units, from its posterior."""
        masses, totals = self._masses, self._weights.sum(axis=0) + 1e-9
        spent = np.minimum((masses / (masses + ridges)).sum(axis=0) / totals, 0.5)  # by fitting the shifts
        noise = noise_like(
            errors * np.sqrt(self._weights), len(masses), np.random.default_rng(self._positions)
        )
        return self._design.centred(noise * np.sqrt(variances / (1 - spent) / np.maximum(masses + ridges, 1)))

    def _variances(self, levelled: Floats, means: Floats, quiet: Floats, posteriors: Floats) -> Floats:
        """(components, columns). With one for all, a group rich in a wide cluster would seem stretched."""
        weights, sizes = self._weights * quiet, posteriors.T @ self._weights + 1e-9
        sums = posteriors.T @ (weights * levelled * levelled) + posteriors.T @ weights * means**2
        sums = np.maximum(sums - 2 * means * (posteriors.T @ (weights * levelled)), 0)
        return (sums + _POOLED_ROWS * sums.sum(axis=0) / sizes.sum(axis=0)) / (sizes + _POOLED_ROWS) + 1e-12

    def _shift(
        self,
        shifts: Floats,
        errors: Floats,
        shrinks: Floats,
        variances: Floats,
        solvers: list[tuple[Floats, Floats]],
    ) -> tuple[Floats, Floats, Floats]:
        """Return a Gauss-Newton step in levelled units, what each term's unit is worth, and the ridges."""
        terms, masses = self._design.terms, self._masses + 1e-9
        stretches = masses / (terms.T @ (self._weights * shrinks) + 1e-9)
        gradient, change = terms.T @ (self._weights * errors), np.empty(shifts.shape)
        spreads = _spreads(shifts + gradient / masses * stretches, self._masses / variances)
        ridges = np.clip(variances / (spreads + 1e-12), *_SHIFT_PRIOR_ROWS)
        gradient -= ridges * shifts * np.minimum(stretches, 1 / stretches)
        for (columns, _), (strengths, axes) in zip(self._patterns, solvers, strict=True):
            change[:, columns] = axes @ (axes.T @ gradient[:, columns] / (strengths + ridges[columns]))
        return self._design.centred(change), stretches, ridges

    def _solver(self, gram: Floats, column: int, posteriors: Floats) -> tuple[Floats, Floats]:
        """The eigenvalues and axes of the terms' products, once the components have taken their part."""
        masses = posteriors * self._weights[:, [column]]
        cross = self._design.terms.T @ masses
        strengths, axes = np.linalg.eigh(gram - cross / (masses.sum(axis=0) + 1e-9) @ cross.T)
        return np.maximum(strengths, 0)[:, None] + 0.01, axes

    def _stretched(
        self, logs: Floats, noises: Floats, levelled: Floats, moments: list[Floats]
    ) -> tuple[Floats, Floats]:
        """Take a step of Newton's for each term by itself, which is safe since those of a row add up to 1.

        A stretch shows twice: in the distance between the components, and in the spread inside them. Where
        the two clearly disagree, as for counts from a shallow run, the difference is noise. The `moments`
        are each cell's weighted precision, times its component's mean to the powers 0, 1 and 2.
        """
        logs, noises, (least, most) = logs.copy(), noises.copy(), _STRETCH_SPREADS
        precisions, pulls, squares = moments
        errors, along = precisions * levelled - pulls, pulls * levelled - squares
        misfits = errors * levelled - along
        tails = ((misfits - self._weights) ** 2 / (self._weights + 1e-300)).sum(axis=0)
        tails = np.maximum(tails / (2 * self._weights.sum(axis=0) + 1e-9), 1)
        for span, terms in self._design.parts:
            middles, masses = terms @ pulls / (terms @ precisions + 1e-9), self._masses[span]
            of_gaps = np.maximum(terms @ squares - middles * (terms @ pulls), 0) + 1e-9
            gaps = logs[span] + (terms @ along - middles * (terms @ errors)) / of_gaps
            sums = terms @ misfits
            widths = logs[span] + noises[span] + (sums - masses) / (sums + masses + 1e-9)
            of_widths = 2 * masses / tails + 1e-9

            apart = _spreads(widths - gaps, 1 / (1 / of_gaps + 1 / of_widths), _CLEARLY) * of_widths
            information = of_gaps + of_widths / (1 + apart)
            both = (of_gaps * gaps + of_widths / (1 + apart) * widths) / information
            both *= information / (information + 1 / _spreads(both, information).clip(least**2, most**2))
            for now, wanted in ((logs, both), (noises, (widths - both) * apart / (1 + apart))):
                now[span] += (wanted - now[span]).clip(-0.7, 0.7) / len(self._design.spans)
        return self._design.centred(logs), self._design.centred(noises)


def _spreads(estimates: Floats, information: Floats, doubt: float = 0.0) -> Floats:
    """Estimate each column's variance of the true effects behind (terms, columns) noisy estimates.

    It is 0 unless they vary more than chance would have it, by `doubt` standard errors.
    """
    free = np.maximum((information > 1e-6).sum(axis=0) - 1, 0)
    excess = (information * estimates**2).sum(axis=0) - free
    return np.where((excess > doubt * np.sqrt(2 * free)) & (free > 0), excess, 0) / (
        information.sum(axis=0) + 1e-9
    )
