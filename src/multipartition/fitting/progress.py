"""Telling the user how far a fit has come."""

import time
from collections.abc import Callable

Progress = Callable[[str], None]
_SECONDS = 1.5


def now_and_then(progress: Progress) -> Progress:
    """Passes on the small steps of a long stage, and none of a short one."""
    last = time.monotonic()

    def tell(step: str) -> None:
        nonlocal last
        if time.monotonic() - last > _SECONDS:
            last = time.monotonic()
            progress(step)

    return tell
