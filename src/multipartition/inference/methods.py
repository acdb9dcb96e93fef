"""The estimator's methods that give the tables of a latent class study."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from .._checks import generator_of
from .._float_errors import usual_float_errors
from ..engine.threads import Threads, one_blas_thread
from ..mixture.settings import Settings
from ..model.result import Fitted
from .block_rows import BlockRows
from .count_comparison import compared_counts
from .covariates import effects_of
from .outcomes import means_of
from .outside_variables import variables_of


@usual_float_errors
class InferenceMixin:
    """How many clusters there are, who is in each, and what follows from it."""

    _model: Callable[..., Fitted]
    _threads: Callable[..., Threads]
    _progress: Callable[..., None]
    selection: str
    n_bins: int | str
    random_state: Any
    guess: bool
    weighting: str

    def compare_counts(
        self,
        X: Any,
        block: int = 0,
        counts: Iterable[int] | None = None,
        n_bootstrap: int = 0,
        sample_weight: Any = None,
    ) -> pd.DataFrame:
        """Refit one block with each number of clusters. The fitted model does not change.

        Parameters
        ----------
        X : table of shape (n_rows, n_columns)
        block : int, default=0
        counts : iterable of int, optional
            By default from 1 to two more than the fit used.
        n_bootstrap : int, default=0
            Simulated tables for the likelihood ratio test of each count against one fewer.
        sample_weight : array of shape (n_rows,), optional
            The weights that `fit` was given.

        Returns
        -------
        DataFrame
            Indexed by count: ``log_likelihood``, ``n_parameters``, ``aic``, ``bic``, ``sabic`` and ``icl``
            (lower is better), ``entropy`` (1 is crisp) and ``smallest_share``; ``g_squared`` if the columns
            are discrete; and ``blrt_p`` with a bootstrap.
        """
        rows = self._block_rows(X, block, sample_weight)
        n_bins = None if isinstance(self.n_bins, str) else self.n_bins
        settings = Settings(smooth=self.selection == "smooth", n_bins=n_bins)
        seed = int(generator_of(self.random_state).integers(2**63))
        with one_blas_thread():
            return compared_counts(rows, settings, counts, n_bootstrap, seed, self._threads(), self._progress)

    def covariate_effects(
        self, X: Any, covariates: Any, block: int = 0, reference: int = 0, sample_weight: Any = None
    ) -> pd.DataFrame:
        """How covariates change the odds of each cluster, allowing for uncertain membership.

        Parameters
        ----------
        X : table of shape (n_rows, n_columns)
        covariates : table or array with a row for each of `X`, or names of columns of `X`
            Numbers enter as they are, and each level of a label is compared with its first.
            Rows with a missing covariate are left out, with a warning.
        block : int, default=0
        reference : int, default=0
            The cluster that the others are compared with.
        sample_weight : array of shape (n_rows,), optional
            The weights that `fit` was given.

        Returns
        -------
        DataFrame
            Indexed by cluster and term: ``coefficient`` in log-odds, its ``standard_error`` and 95% interval
            from ``low`` to ``high``, ``odds_ratio`` and ``p``. A term with no finite estimate is NaN, with a
            warning. ``attrs`` holds ``reference``, ``baselines``, ``n_rows`` and ``n_left_out``.
        """
        rows = self._block_rows(X, block, sample_weight)
        with one_blas_thread():
            return effects_of(rows, variables_of(rows, covariates, "covariates", self.guess), reference)

    def outcome_means(self, X: Any, outcome: Any, block: int = 0, sample_weight: Any = None) -> pd.DataFrame:
        """The mean of an outcome in each cluster, allowing for uncertain membership.

        Parameters
        ----------
        X : table of shape (n_rows, n_columns)
        outcome : array of shape (n_rows,), or the name of a column of `X`
            Numbers or labels. Rows where it is missing are left out, with a warning.
        block : int, default=0
        sample_weight : array of shape (n_rows,), optional
            The weights that `fit` was given.

        Returns
        -------
        DataFrame
            Indexed by cluster: ``mean``, its ``standard_error`` and 95% interval from ``low`` to ``high``.
            For labels it is indexed by cluster and level, and the means are shares. ``attrs["wald"]`` tests
            that all clusters are alike, with ``statistic``, ``df`` and ``p``. ``attrs`` also holds ``n_rows``
            and ``n_left_out``.
        """
        rows = self._block_rows(X, block, sample_weight)
        with one_blas_thread():
            return means_of(rows, variables_of(rows, outcome, "outcome", self.guess))

    def _block_rows(self, table: Any, block: Any, sample_weight: Any) -> BlockRows:
        return BlockRows.of(self._model(), table, block, sample_weight, self.weighting)
