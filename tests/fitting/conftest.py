import numpy as np
import pandas as pd
import pytest

from multipartition import MultiPartitionClustering


@pytest.fixture(scope="session")
def fit():
    return lambda table, **settings: MultiPartitionClustering(**{"random_state": 0, **settings}).fit(table)


@pytest.fixture(scope="session")
def clear():
    """A simulated table with two well-separated blocks (a0..a5, b0..b3) and two noise columns."""

    def make(n_rows=300, seed=0):
        rng = np.random.default_rng(seed)
        truth = np.column_stack(
            [rng.choice(3, n_rows, p=[0.5, 0.3, 0.2]), rng.choice(2, n_rows, p=[0.65, 0.35])]
        )
        columns = {f"a{j}": 4.0 * (truth[:, 0] == j % 3) for j in range(6)}
        columns |= {f"b{j}": 4.0 * (truth[:, 1] == j % 2) for j in range(4)}
        columns |= {f"noise{j}": np.zeros(n_rows) for j in range(2)}
        return pd.DataFrame(columns) + rng.normal(size=(n_rows, 12)), truth

    return make
