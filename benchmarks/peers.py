"""Other libraries, each given a table in the form that suits it."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from real_tables import as_numbers

LACE_CHAINS, LACE_ITERATIONS = 4, 500
_FEW_VALUES = 5  # a numeric column with no more is a coded category
_NEIGHBOURS, _AXES = 15, 50

Partitions = list[list[int]]  # the first choice first


def k_means(table: pd.DataFrame) -> Partitions:
    """What most analysts do: 2 to 10 clusters, by falling silhouette."""
    from sklearn.cluster import KMeans
    from sklearn.metrics import silhouette_score

    values = as_numbers(table).to_numpy()
    with warnings.catch_warnings(action="ignore"):  # of fewer distinct rows than clusters
        fits = [KMeans(k, n_init=10, random_state=0).fit_predict(values) for k in range(2, 11)]
    fits.sort(key=lambda labels: -silhouette_score(values, labels, sample_size=5_000, random_state=0))
    return [labels.tolist() for labels in fits]


def leiden(table: pd.DataFrame) -> Partitions:
    """Communities of the graph of nearest neighbours, at three resolutions."""
    import igraph
    import leidenalg
    from sklearn.neighbors import kneighbors_graph

    near = kneighbors_graph(_axes(table), min(_NEIGHBOURS, len(table) - 1))
    graph = igraph.Graph(len(table), np.transpose(near.nonzero()).tolist()).simplify()
    quality = leidenalg.RBConfigurationVertexPartition
    return [
        leidenalg.find_partition(graph, quality, resolution_parameter=resolution, seed=0).membership
        for resolution in (0.3, 1.0, 0.1)
    ]


def umap_hdbscan(table: pd.DataFrame) -> Partitions:
    """Dense regions of a map in two dimensions, at three smallest sizes. Noise counts as one more cluster."""
    from sklearn.cluster import HDBSCAN
    from umap import UMAP

    with warnings.catch_warnings(action="ignore"):
        places = UMAP(_NEIGHBOURS, min_dist=0.0, random_state=0).fit_transform(_axes(table))
        sizes = (max(5, int(share * len(table))) for share in (0.025, 0.05, 0.1))
        return [HDBSCAN(size).fit_predict(np.nan_to_num(places)).tolist() for size in sizes]


def _axes(table: pd.DataFrame) -> Any:
    from sklearn.decomposition import PCA

    values = as_numbers(table).to_numpy()
    return PCA(min(_AXES, *values.shape), random_state=0).fit_transform(values)


def lace(table: pd.DataFrame, iterations: int = LACE_ITERATIONS) -> Partitions:
    """The views of the chain with the best last score. Lace runs its chains on every core."""
    from lace import Engine

    numbers, codes = _typed(table)
    text = codes.map(lambda code: None if np.isnan(code) else f"level {code:.0f}")
    frame = pd.concat([numbers, text], axis=1).set_axis([str(i) for i in range(len(table))])
    engine = Engine.from_df(frame.rename_axis("ID"), n_states=LACE_CHAINS, rng_seed=0)
    engine.update(iterations, quiet=True)
    return engine.row_assignments(int(np.argmax(engine.diagnostics().row(-1))))


def _typed(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The standardised numeric columns and the coded categorical ones. Constant columns are dropped."""
    table = table.loc[:, table.nunique() > 1]
    numeric = table.dtypes.map(pd.api.types.is_numeric_dtype) & (table.nunique() > _FEW_VALUES)
    codes = pd.DataFrame(
        {name: pd.factorize(table[name])[0] for name in table.columns[~numeric]}, table.index
    )
    return _standardised(table.loc[:, numeric]), codes.astype(float).where(codes >= 0)


def _standardised(numbers: pd.DataFrame) -> pd.DataFrame:
    numbers = numbers.loc[:, numbers.std() > 0]
    return (numbers - numbers.mean()) / numbers.std()
