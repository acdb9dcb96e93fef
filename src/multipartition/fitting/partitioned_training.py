"""The labels of a Dask table that was fitted. They stay on the workers until they are asked for."""

from typing import Any

import dask.array
from dask.delayed import delayed


def lazy_labels(predictor: Any, source: Any) -> Any:
    shared, width = delayed(predictor, traverse=False), len(predictor.n_clusters_)
    parts = zip(source.frames, source.lengths, strict=True)
    return dask.array.concatenate(
        [dask.array.from_delayed(shared.predict(part), (size, width), int) for part, size in parts]
    )
