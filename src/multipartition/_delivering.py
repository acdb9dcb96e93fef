"""The estimator's methods that put clusters to use."""

from collections.abc import Callable, Mapping, Sequence
from typing import Self

from ._float_errors import usual_float_errors
from .delivering.naming import with_names
from .model.result import Fitted
from .model.views import Block


@usual_float_errors
class DeliveringMixin:
    """Who is in each cluster, what it is called, and how to assign new rows from a few columns."""

    _model: Callable[..., Fitted]

    def name_clusters(self, names: Sequence[str] | Mapping[int, str] | None, block: int = 0) -> Self:
        """Name one block's clusters, for the summary, the report, the plots and the exports.

        The names are saved with the model, and a new fit drops them. Labels stay numbers.

        Parameters
        ----------
        names : list of str, dict or None
            A distinct name for each cluster, in order or by number. None removes the names.
        block : int, default=0

        Returns
        -------
        self
        """
        self._fitted = with_names(self._model(), names, block)
        self.blocks_ = [Block._of(each) for each in self._fitted.blocks]
        return self
