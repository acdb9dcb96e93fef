"""How the hot loops are compiled and cached."""

import hashlib
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, config, event, serialize, sigutils
from numba.core.compiler_lock import global_compiler_lock

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile on first call, release the GIL, and keep the machine code on disk where that is possible.

    A kernel allocates nothing, so it needs no reference counts, which are slow to compile.
    """
    loop = _compiled(function)
    with suppress(RuntimeError):  # neither the install nor the user's cache folder is writable
        loop._cache = _RepairingCache(function)
    return cast(Function, loop)


def subroutine(function: Function) -> Function:
    """A part of a kernel, which Python cannot call."""
    return cast(Function, _compiled(function, no_cpython_wrapper=True))


def _compiled(function: Callable[..., Any], **options: bool) -> Any:
    with _jit_enabled():
        jit = cast(Any, numba).njit(
            nogil=True,
            error_model="numpy",
            fastmath={"contract"},
            no_cfunc_wrapper=True,
            _nrt=False,
            **options,
        )
        loop: Any = jit(function)
    loop.compile = _jit_enabled()(loop.compile)
    return loop


@contextmanager
def _jit_enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is meant for the user's own code. Our vector instructions exist only compiled."""
    settings: Any = config
    with global_compiler_lock:
        settings.reload_config()  # or the compiler would, half way through
        disabled, settings.DISABLE_JIT = settings.DISABLE_JIT, 0
        try:
            yield
        finally:
            settings.DISABLE_JIT = disabled


class _CheckedCode(caching.CompileResultCacheImpl):
    """Machine code with a checksum, since running damaged code could do anything."""

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        content = serialize.dumps(super().reduce(compiled))
        return hashlib.sha256(content).digest(), content

    def rebuild(self, target_context: Any, payload: Any) -> Any:
        digest, content = payload
        if hashlib.sha256(content).digest() != digest:
            raise ValueError("The cached code is damaged.")
        return super().rebuild(target_context, pickle.loads(content))


class _RepairingCache(caching.FunctionCache):
    """A cache that cannot be read or written costs a compilation, and nothing more."""

    _impl_class = _CheckedCode
    wait: Callable[[], object] | None = None  # for another process that is filling it

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if self.wait:
            self.wait()
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle can raise any error
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(sig, data)


def awaits_caching(loop: Any) -> bool:
    """Whether the kernel has a cache on disk, with nothing in it yet."""
    with suppress(Exception):  # a damaged index, which the first call repairs
        return isinstance(loop._cache, _RepairingCache) and not loop._cache._cache_file._load_index()
    return False


def compile_for(loop: Any, signature: str) -> None:
    loop.compile(sigutils.normalize_signature(signature)[0])


@contextmanager
def waiting_for(loop: Any, wait: Callable[[], object]) -> Iterator[None]:
    """A context in which the kernel calls `wait` before it looks in its cache."""
    loop._cache.wait = wait
    try:
        yield
    finally:
        loop._cache.wait = None


class _FirstCompile(event.Listener):
    def __init__(self, announce: Callable[[], None]) -> None:
        self._announce: Callable[[], None] | None = announce

    def on_start(self, _: object) -> None:
        if self._announce:
            self._announce()
            self._announce = None

    def on_end(self, _: object) -> None:
        pass


def when_compiling(announce: Callable[[], None]) -> Any:
    """A context that calls `announce` once if a loop has to be compiled inside it."""
    return event.install_listener("numba:compile", _FirstCompile(announce))
