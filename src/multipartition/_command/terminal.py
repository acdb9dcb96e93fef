"""Progress, warnings and errors on standard error, and the exit code."""

import io
import os
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Progress = Callable[[str], None]


@contextmanager
def reporting(quiet: bool) -> Iterator[Progress]:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(), _progress(quiet) as progress:
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"Warning: {message}")
            yield progress
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or the last flush would complain
        raise SystemExit(141) from None
    except (ValueError, OSError, MemoryError) as error:
        _say(f"Error: {_message(error)}")
        raise SystemExit(2) from None
    except (KeyboardInterrupt, SystemError) as error:
        if not _is_interrupt(error):
            raise
        print("Interrupted.", file=sys.stderr)
        raise SystemExit(130) from None


def _is_interrupt(error: BaseException | None) -> bool:
    """Ctrl-C inside compiled code arrives as the cause of a SystemError."""
    return error is not None and (isinstance(error, KeyboardInterrupt) or _is_interrupt(error.__cause__))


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
