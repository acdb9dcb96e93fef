"""Progress, warnings and errors on standard error, and the exit code."""

import io
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from ..files.interrupts import on_stop

Progress = Callable[[str], None]


class _Stopped(KeyboardInterrupt):
    """SIGTERM and SIGHUP unwind as Ctrl-C does, so that drafts are removed."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.number = number


@contextmanager
def reporting(quiet: bool) -> Iterator[Progress]:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with on_stop(_stop), warnings.catch_warnings(), _progress(quiet) as progress:
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"Warning: {message}")
            yield progress
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the last flush would complain
        raise SystemExit(141) from None
    except (KeyboardInterrupt, Exception) as error:
        if number := _stopping_signal(error):
            with suppress(OSError):  # the terminal may be gone
                print("Interrupted." if number == signal.SIGINT else "Terminated.", file=sys.stderr)
            raise SystemExit(128 + number) from None
        if not isinstance(error, ValueError | OSError | MemoryError):
            raise
        _say(f"Error: {_message(error)}")
        raise SystemExit(2) from None


def _stop(number: int) -> None:
    raise _Stopped(number)


def _stopping_signal(error: BaseException | None) -> int | None:
    """Inside compiled code or an import, the interruption arrives as the cause of another error."""
    if isinstance(error, KeyboardInterrupt):
        return error.number if isinstance(error, _Stopped) else signal.SIGINT
    return None if error is None else _stopping_signal(error.__cause__ or error.__context__)


@contextmanager
def _progress(quiet: bool) -> Iterator[Progress]:
    if quiet:
        yield lambda stage: None
    elif sys.stderr.isatty():
        from rich.console import Console
        from rich.text import Text

        with Console(stderr=True).status("Starting") as status:
            yield lambda stage: status.update(Text(stage))
    else:
        yield _say


def _message(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "There is not enough memory."
    if isinstance(error, OSError) and error.filename and error.strerror:
        return f"{error.strerror}: {str(error.filename)!r}."
    return str(error).replace("column_types names", "--ignore, --type or --weight names")


def _say(text: str) -> None:
    from ..files.write import plain

    print(plain(text), file=sys.stderr, flush=True)
