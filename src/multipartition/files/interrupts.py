"""The signals that ask a program to stop."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

_STOPS = [number for number in signal.Signals if number.name in ("SIGINT", "SIGTERM", "SIGHUP")]


@contextmanager
def on_stop(handle: Callable[[int], None]) -> Iterator[None]:
    """Pass those signals to `handle`. One that is ignored, as under nohup, stays ignored."""
    with ExitStack() as restore:
        if threading.current_thread() is threading.main_thread():  # no other thread gets signals
            for number in _STOPS:
                if (before := signal.getsignal(number)) not in (signal.SIG_IGN, None):
                    restore.callback(signal.signal, number, before)
                    signal.signal(number, lambda number, _: handle(number))
        yield


@contextmanager
def stops_postponed() -> Iterator[None]:
    """Let the block end before such a signal takes effect."""
    received: list[int] = []
    try:
        with on_stop(received.append):
            yield
    finally:
        if received:
            signal.raise_signal(received[0])
