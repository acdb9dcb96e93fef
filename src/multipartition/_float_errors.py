"""Run under NumPy's default handling of floating-point errors, whatever the caller has set."""

from collections.abc import Callable
from functools import wraps
from inspect import isfunction
from typing import Any, TypeVar, cast

import numpy as np

Target = TypeVar("Target", bound=Callable[..., Any])


def usual_float_errors(target: Target) -> Target:
    """Decorate a function, or every public method of a class. Tiny probabilities are meant to underflow."""
    if isinstance(target, type):
        for name, member in list(vars(target).items()):
            if isfunction(member) and (name == "__call__" or not name.startswith("_")):
                setattr(target, name, usual_float_errors(member))
        return target

    @wraps(target)
    def guarded(*args: Any, **keywords: Any) -> Any:
        with np.errstate(all="warn", under="ignore"):
            return target(*args, **keywords)

    return cast(Target, guarded)
