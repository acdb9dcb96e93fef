"""The scikit-learn front."""

import sys
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from functools import partial
from os import PathLike
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted

from ._checks import check_whole, generator_of, thread_count
from ._explaining import ExplainMixin
from ._float_errors import usual_float_errors
from .engine.compiler import when_compiling
from .engine.rows import LocalSource
from .engine.threads import Threads, one_blas_thread
from .fitting import arguments
from .fitting.merged_dummies import with_dummies_merged
from .fitting.outline import fit_model
from .fitting.training import training_of
from .model import latent, pickling, scoring
from .model.result import Fitted
from .model.scoring import ClusterCounts
from .model.views import Block, Trend
from .table.frames import is_dask
from .table.parts import Parts
from .table.weights import sampled_rows

_KEPT_ROWS = 5_000


@usual_float_errors
class MultiPartitionClustering(ExplainMixin, TransformerMixin, BaseEstimator):
    """Find which columns belong together, and one clustering of the rows for each such block.

    Parameters
    ----------
    selection : {"smooth", "bins"}, default="smooth"
        How a column is modelled while the structure is chosen: by smooth curves on fine bins, or by
        a few quantile bins as in du Roy de Chaumaray and Vandewalle.
    search : {"stepwise", "exhaustive"}, default="stepwise"
        Improve one model move by move, or try every number of blocks and clusters within the limits.
    max_blocks, max_clusters : int, optional
        Limits. The stepwise search needs none; the exhaustive one defaults to 3 and 4.
    blocks : list of lists of columns, or array of shape (n_columns,), optional
        Fixes the grouping: names or positions in each block, or each column's block (-1 for none).
    n_clusters : int or tuple of int, optional
        Fixes the counts. An integer holds for every block; a tuple also fixes the number of blocks.
    n_bins : int or "auto", default="auto"
        Bins for a continuous column.
    criterion : {"bic", "aic", "icl"} or callable, default="bic"
        A callable takes ``(n_parameters, n_rows)`` and returns the log-likelihood to charge.
        It is applied to each column and to each block's proportions.
    refit : {"em", "msl"} or None, default="em"
        The kernel algorithm that refits each block once the structure is chosen.
    column_types : dict, optional
        Column name to "continuous", "ordinal", "categorical", "choices" or "ignore", or to a list of
        its levels in order. The rest are inferred.
    min_block_size : int or "auto", default="auto"
        Fewest columns in a block. "auto" is three, or two if a gap separates their clusters.
    n_init : int or "auto", default="auto"
        Starts of the stepwise search, or of each model in the exhaustive one.
    max_iter : int, default=300
        Most iterations of one EM run.
    tol : float, default=1e-5
        EM stops when an iteration gains less than this much log-likelihood a row.
    n_jobs : int or None, default=-1
        Threads; -1 is every core. The result does not depend on it.
    random_state : int, Generator or RandomState, optional
    verbose : bool or callable, default=False
        Print each stage to standard error, or pass it to this function.
    local_dependence : "auto" or False, default="auto"
        Whether columns may be correlated inside a cluster, through continuous traits. False is the
        paper's assumption, which ``selection="bins"`` implies.
    guess : bool, default=True
        Recognise scales, refusal codes, tick boxes, several choices in a cell, units, loose spellings
        and derived columns.
    weighting : {"auto", "counts", "survey"}, default="auto"
        What `sample_weight` holds: how often each row was seen, or survey weights, whose scale does not
        matter. "auto" takes whole numbers as counts and any others as survey weights.

    Attributes
    ----------
    labels_ : ndarray of shape (n_rows, n_blocks)
        Each row's cluster in each block; a lazy array for a Dask table. It is not saved.
    feature_blocks_ : ndarray of shape (n_columns,)
        Each input column's block, or -1.
    n_clusters_ : tuple of int
    blocks_ : list of Block
        By falling evidence.
    trends_ : list of Trend
        Correlated columns with no groups.
    selection_score_ : float
        The penalised log-likelihood of the chosen model on the binned table; higher is better.
    models_tried_ : DataFrame
        The models that the search scored, best first.
    column_types_ : DataFrame
        Each column's type, and the reason for it.
    n_iter_ : int
    converged_ : bool
    n_features_in_ : int
    feature_names_in_ : ndarray of shape (n_columns,)
        Only for a table that names its columns.
    """

    def __init__(
        self,
        *,
        selection: str = "smooth",
        search: str = "stepwise",
        max_blocks: int | None = None,
        max_clusters: int | None = None,
        blocks: Sequence[Any] | None = None,
        n_clusters: int | Sequence[int] | None = None,
        n_bins: int | str = "auto",
        criterion: str | Callable[[int, float], float] = "bic",
        refit: str | None = "em",
        column_types: Mapping[Any, Any] | None = None,
        min_block_size: int | str = "auto",
        n_init: int | str = "auto",
        max_iter: int = 300,
        tol: float = 1e-5,
        n_jobs: int | None = -1,
        random_state: Any = None,
        verbose: bool | Callable[[str], None] = False,
        local_dependence: str | bool = "auto",
        guess: bool = True,
        weighting: str = "auto",
    ) -> None:
        self.selection = selection
        self.search = search
        self.max_blocks = max_blocks
        self.max_clusters = max_clusters
        self.blocks = blocks
        self.n_clusters = n_clusters
        self.n_bins = n_bins
        self.criterion = criterion
        self.refit = refit
        self.column_types = column_types
        self.min_block_size = min_block_size
        self.n_init = n_init
        self.max_iter = max_iter
        self.tol = tol
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose
        self.local_dependence = local_dependence
        self.guess = guess
        self.weighting = weighting

    def fit(self, X: Any, y: Any = None, sample_weight: Any = None) -> Self:
        """Find the blocks and their clusters.

        Parameters
        ----------
        X : pandas, polars, Arrow or Dask table, or array of shape (n_rows, n_columns)
        y : ignored
        sample_weight : array of shape (n_rows,), optional
            Counts or survey weights; see `weighting`.
        """
        settings = arguments.settings_of(self.get_params(deep=False))
        rng, threads = generator_of(self.random_state), self._threads()
        with when_compiling(partial(self._progress, "Compiling the engine, once")), one_blas_thread():
            data = training_of(X, sample_weight, self.column_types, rng, threads, self.weighting, self.guess)
            settings = arguments.fitted_to_table(settings, self.blocks, data.schema, data.source.n_rows)
            data = with_dummies_merged(data, settings)
            fitted = fit_model(data, settings, self.refit, rng, self._progress)
            fitted = replace(fitted, notices=(*data.notices, *fitted.notices))
            if isinstance(data.source, LocalSource):
                numbers = dict(zip(data.schema.modelled, data.source.numbers, strict=True))
                self.labels_ = scoring.labels(fitted, numbers, threads)
            else:
                from .fitting.partitioned_training import lazy_labels

                predictor = MultiPartitionClustering(n_jobs=1)
                predictor._adopt(fitted, None, None)
                self.labels_ = lazy_labels(predictor, data.source)
        kept = data.sample.take(sampled_rows(data.sample.n_rows, rng, _KEPT_ROWS))
        self._adopt(fitted, replace(kept, threads=Threads()), None)  # lets the fit's threads end
        self._weights_note = data.weights_note
        for notice in fitted.notices:
            warnings.warn(notice, stacklevel=3)
        if not fitted.converged:
            message = f"EM did not converge in max_iter={self.max_iter} iterations; raise max_iter or tol."
            warnings.warn(message, ConvergenceWarning, stacklevel=3)
        return self

    def fit_predict(self, X: Any, y: Any = None, sample_weight: Any = None) -> Any:
        """Fit, and return `labels_`."""
        return self.fit(X, sample_weight=sample_weight).labels_

    def predict(self, X: Any, *, n_clusters: ClusterCounts = None) -> Any:
        """Each row's cluster in each block, shape (n_rows, n_blocks).

        `n_clusters` asks for other partitions, from 2 up to each block's `max_clusters`:
        one count for all blocks, one for each, or a dict from block to count.
        """
        n_blocks = len(scoring.cluster_counts(self._model(), n_clusters))
        return _per_row(
            self._model(),
            X,
            partial(scoring.labels, threads=self._threads(), asked=n_clusters),
            n_blocks,
            int,
        )

    def predict_proba(self, X: Any, *, n_clusters: ClusterCounts = None) -> list[Any]:
        """For each block, the probability of each cluster, shape (n_rows, n_clusters). See `predict`."""
        counts = scoring.cluster_counts(self._model(), n_clusters)
        joined = _per_row(
            self._model(), X, partial(scoring.side_by_side, asked=n_clusters), sum(counts), float
        )
        return [joined[:, end - count : end] for count, end in zip(counts, np.cumsum(counts), strict=True)]

    def transform(self, X: Any) -> Any:
        """The probabilities of all blocks side by side, shape (n_rows, sum(n_clusters_))."""
        return _per_row(self._model(), X, scoring.side_by_side, sum(self.n_clusters_), float)

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """Names for the columns of `transform`."""
        check_is_fitted(self)
        if input_features is not None:
            if len(input_features) != self.n_features_in_:
                raise ValueError(f"input_features should have length equal to {self.n_features_in_}.")
            if list(input_features) != list(getattr(self, "feature_names_in_", input_features)):
                raise ValueError("input_features is not equal to feature_names_in_.")
        names = [f"block_{b}_cluster_{k}" for b, count in enumerate(self.n_clusters_) for k in range(count)]
        return np.array(names, dtype=object)

    def score_samples(self, X: Any, *, by_block: bool = False) -> Any:
        """Each row's log-density in the table's own units, shape (n_rows,).

        With `by_block`, shape (n_rows, n_blocks + 1): each block's part, then that of all other columns.
        """
        parts = _per_row(self._model(), X, scoring.log_densities, len(self.n_clusters_) + 1, float)
        return parts if by_block else parts.sum(axis=1)

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The mean of `score_samples`, weighted by `sample_weight`."""
        of_table = partial(scoring.applied, scoring.log_densities, self._model())
        return Parts.of(X, sample_weight).weighted_mean(lambda rows: of_table(rows).sum(axis=1))

    def trait_scores(self, X: Any) -> Any:
        """Each row's place on each trait of each block and trend, in standard deviations, as a DataFrame.

        In a block, a row is placed among the rows of its own cluster.
        """
        names = latent.trait_names(self._model())
        scores = _per_row(self._model(), X, latent.trait_scores, len(names), float)
        if isinstance(scores, np.ndarray):
            return pd.DataFrame(scores, X.index if isinstance(X, pd.DataFrame) else None, names)
        return scores.to_dask_dataframe(columns=names, index=X.index)

    def impute(self, X: Any) -> Any:
        """A copy of `X`, of the same type, with its missing cells filled and nothing else changed."""
        from .model.impute import impute

        return impute(self._model(), X)

    def sample(self, n_samples: int = 1, *, random_state: Any = None) -> pd.DataFrame:
        """Draw simulated rows with the modelled columns in their original types.

        `random_state` defaults to the estimator's.
        """
        from .model.sampling import sample

        rng = generator_of(self.random_state if random_state is None else random_state)
        return sample(self._model(), check_whole("n_samples", n_samples, 1), rng, {})

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model to one file, which holds no row of the table. `load` reads it."""
        from .model.storage import save

        save(path, self._model(), self.get_params(deep=False), self._findings())

    def _adopt(self, fitted: Fitted, kept_rows: LocalSource | None, findings: dict[str, Any] | None) -> None:
        """`kept_rows` is a bounded sample that explains the fit; `findings` was worked out from it."""
        self._fitted, self._kept_rows, self._known_findings = fitted, kept_rows, findings
        self.blocks_ = [Block._of(block) for block in fitted.blocks]
        self.feature_blocks_ = fitted.schema.input_blocks(fitted.feature_blocks)
        self.n_clusters_ = tuple(block.n_clusters for block in fitted.blocks)
        self.selection_score_ = fitted.chosen.score
        self.n_iter_, self.converged_ = fitted.n_iter, fitted.converged
        self.n_features_in_ = len(fitted.schema.inputs)
        self.__dict__.pop("feature_names_in_", None)
        if fitted.schema.named:
            self.feature_names_in_ = np.array([column.name for column in fitted.schema.inputs], dtype=object)

    @property
    def trends_(self) -> list[Trend]:
        return [Trend._of(trend) for trend in self._model().trends]

    @property
    def models_tried_(self) -> pd.DataFrame:
        return pd.DataFrame(map(asdict, self._model().tried))

    @property
    def column_types_(self) -> pd.DataFrame:
        rows = [(column.name, column.kind, column.reason) for column in self._model().schema.inputs]
        return pd.DataFrame(rows, columns=["column", "type", "reason"]).set_index("column")

    def _model(self) -> Fitted:
        check_is_fitted(self)
        return self._fitted

    def _threads(self) -> Threads:
        return Threads(thread_count(self.n_jobs))

    def _progress(self, stage: str) -> None:
        if callable(self.verbose):
            self.verbose(stage)
        elif self.verbose:
            print(stage, file=sys.stderr, flush=True)

    def __getstate__(self) -> dict[str, Any]:
        state = dict(super().__getstate__())
        if "_fitted" in state:
            del state["blocks_"]
            state["_fitted"] = pickling.state_of_fit(self._fitted)
            if rows := self._kept_rows:
                state["_kept_rows"] = list(rows.numbers), rows.weights
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        # An argument added since the pickle was written takes its default.
        super().__setstate__(vars(MultiPartitionClustering()) | state)
        if isinstance(saved := state.get("_fitted"), dict):
            rows = state["_kept_rows"] and LocalSource(
                state["_kept_rows"][0], state["_kept_rows"][1], Threads()
            )
            self._adopt(pickling.fit_from(saved), rows, self._known_findings)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags


MultiPartitionClustering.__module__ = "multipartition"  # the name that pickles carry


@usual_float_errors
def load(path: str | PathLike[str]) -> MultiPartitionClustering:
    """Read a model that `MultiPartitionClustering.save` wrote."""
    from .model import storage

    fitted, parameters, findings = storage.load(path)
    model = MultiPartitionClustering(**parameters)
    model._adopt(fitted, None, findings)
    return model


def _per_row(fitted: Fitted, table: Any, function: Callable[..., Any], width: int, dtype: type) -> Any:
    """`function(fitted, numbers)` for a table in memory, or lazily for each partition of a Dask one."""
    of_table = partial(scoring.applied, function, fitted)
    if not is_dask(table):
        return of_table(table)
    from .engine.partitions import lazily

    return lazily(table, of_table, (width,), dtype)
