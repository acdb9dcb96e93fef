"""How the hot loops are compiled and cached."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar, cast

import numba

from .numba_internals import (
    awaits_caching,
    compile_for,
    give_repairing_cache,
    jit_enabled,
    known_options,
    waiting_for,
    when_compiling,
)

__all__ = ["awaits_caching", "compile_for", "kernel", "subroutine", "waiting_for", "when_compiling"]

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and keep the machine code on disk where that is possible.

    A kernel allocates nothing, so it needs no reference counts, which are slow to compile.
    """
    loop = _compiled(function)
    with suppress(RuntimeError):  # neither the install nor the user's cache folder is writable
        if not give_repairing_cache(loop):
            loop = _compiled(function, cache=True)
    return cast(Function, loop)


def subroutine(function: Function) -> Function:
    """A part of a kernel, which Python cannot call."""
    return cast(Function, _compiled(function, **known_options(no_cpython_wrapper=True)))


def _compiled(function: Callable[..., Any], **options: bool) -> Any:
    options |= known_options(no_cfunc_wrapper=True, _nrt=False)
    with jit_enabled():
        jit = cast(Any, numba).njit(nogil=True, error_model="numpy", fastmath={"contract"}, **options)
        loop: Any = jit(function)
    loop.compile = jit_enabled()(loop.compile)
    return loop
