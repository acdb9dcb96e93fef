"""On the first run ever, a second process compiles the slowest loop while this one does the rest."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def curves_compiled_aside() -> Iterator[None]:
    import subprocess

    from ..engine import compiler, curves, trait_filter

    if (os.cpu_count() or 1) < 2 or not compiler.awaits_caching(curves.fit_tables):
        yield
        return
    line, quiet = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
    with subprocess.Popen(line, stdin=quiet, stdout=quiet, stderr=quiet) as helper:

        def wait() -> None:
            if helper.poll() is None:  # most real tables need this loop next, and the core would be idle
                compiler.compile_for(trait_filter.filter_rows, trait_filter.SIGNATURE)
            helper.wait()

        try:
            with compiler.waiting_for(curves.fit_tables, wait):
                yield
        finally:
            helper.terminate()


if __name__ == "__main__":
    from ..engine import compiler, curves

    compiler.compile_for(curves.fit_tables, curves.SIGNATURE)
