"""The threads that a fit may use."""

import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")

_this_thread = threading.local()


class Threads:
    """An ordered map that uses several threads when there are several items."""

    def __init__(self, count: int = 1) -> None:
        self.count = count
        self._pool: ThreadPoolExecutor | None = None
        self._interrupted = False

    def map(self, function: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
        # A worker that waited for other workers could wait for ever.
        if self.count == 1 or len(items) < 2 or hasattr(_this_thread, "is_worker"):
            for item in items:
                if self._interrupted:  # Ctrl-C reaches only the main thread
                    raise CancelledError
                yield function(item)
            return
        self._pool = self._pool or ThreadPoolExecutor(self.count, initializer=_mark_worker)
        try:
            yield from self._pool.map(function, items)
        except KeyboardInterrupt:
            self._interrupted = True
            raise

    def __reduce__(self) -> tuple[type, tuple[()]]:
        return Threads, ()  # a worker elsewhere has its own share of the cores


def _mark_worker() -> None:
    _this_thread.is_worker = True


class _BlasLimit:
    """The limit holds for the whole process, so the first fit to start sets it and the last lifts it."""

    lock = threading.Lock()
    users = 0
    limit: Any = None


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A context with BLAS on one thread: its matrices are small, and its sums then keep their order."""
    with _BlasLimit.lock:
        if _BlasLimit.users == 0:
            _BlasLimit.limit = _libraries().limit(limits=1, user_api="blas")
        _BlasLimit.users += 1
    try:
        yield
    finally:
        with _BlasLimit.lock:
            _BlasLimit.users -= 1
            if _BlasLimit.users == 0:
                _BlasLimit.limit.restore_original_limits()


@cache
def _libraries() -> ThreadpoolController:
    return ThreadpoolController().select(user_api="blas")
