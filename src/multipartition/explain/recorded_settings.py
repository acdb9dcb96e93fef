"""The arguments needed to repeat a fit, as plain JSON values."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

NO_EFFECT = ("n_jobs", "verbose")


def plain_settings(parameters: Mapping[str, Any]) -> dict[str, Any]:
    return {name: _plain(value) for name, value in parameters.items() if name not in NO_EFFECT}


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, Iterable):
        return [_plain(item) for item in (value.tolist() if isinstance(value, np.ndarray) else value)]
    return "<function>" if callable(value) else f"<{type(value).__name__}>"
