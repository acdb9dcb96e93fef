"""Every use of Numba's private names. Where a release lacks one, public behaviour takes its place."""

import hashlib
import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import reduce
from importlib import import_module
from typing import Any

import numba


def _private(module: str, path: str) -> Any:
    """None if this release does not have it."""
    try:
        return reduce(getattr, path.split("."), import_module(f"numba.core.{module}"))
    except (ImportError, AttributeError):
        return None


_LOCK = _private("compiler_lock", "global_compiler_lock") or threading.RLock()
_OPTIONS = _private("cpu", "CPUTargetOptions")
_reload_config = _private("config", "reload_config") or (lambda: None)
_normalized = _private("sigutils", "normalize_signature")
_dumps = _private("serialize", "dumps")
_install_listener, _Listener = _private("event", "install_listener"), _private("event", "Listener")
_CACHE_PARTS = (
    *("CompileResultCacheImpl.reduce", "CompileResultCacheImpl.rebuild", "FunctionCache._impl_class"),
    *("FunctionCache.load_overload", "FunctionCache.save_overload", "FunctionCache.flush"),
)
_CAN_REPAIR = bool(_dumps) and all(_private("caching", part) for part in _CACHE_PARTS)
_Code: Any = _private("caching", "CompileResultCacheImpl") or object
_Cache: Any = _private("caching", "FunctionCache") or object


def known_options(**options: bool) -> dict[str, bool]:
    """Those that this release takes. They only save time in compiling."""
    return {name: value for name, value in options.items() if hasattr(_OPTIONS, name)}


@contextmanager
def jit_enabled() -> Iterator[None]:
    """NUMBA_DISABLE_JIT is meant for the user's own code. Our vector instructions exist only compiled."""
    settings: Any = numba.config
    with _LOCK:
        _reload_config()  # or the compiler would, half way through
        disabled, settings.DISABLE_JIT = settings.DISABLE_JIT, 0
        try:
            yield
        finally:
            settings.DISABLE_JIT = disabled


class _CheckedCode(_Code):
    """Machine code with a checksum, since running damaged code could do anything."""

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        content = _dumps(super().reduce(compiled))
        return hashlib.sha256(content).digest(), content

    def rebuild(self, target_context: Any, payload: Any) -> Any:
        digest, content = payload
        if hashlib.sha256(content).digest() != digest:
            raise ValueError("The cached code is damaged.")
        return super().rebuild(target_context, pickle.loads(content))


class _RepairingCache(_Cache):
    """A cache that cannot be read or written costs a compilation, and nothing more."""

    _impl_class = _CheckedCode
    wait: Callable[[], object] | None = None  # for another process that is filling it

    def load_overload(self, *arguments: Any) -> Any:
        if self.wait:
            self.wait()
        try:
            return super().load_overload(*arguments)
        except Exception:  # a damaged pickle can raise any error
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        with suppress(Exception):  # a full disk, or a damaged index that could not be replaced
            super().save_overload(*arguments)


def give_repairing_cache(loop: Any) -> bool:
    """False if this release offers no way to."""
    if not (_CAN_REPAIR and hasattr(loop, "_cache")):
        return False
    loop._cache = _RepairingCache(loop.py_func)
    return True


def awaits_caching(loop: Any) -> bool:
    """Whether the kernel has a repairing cache on disk, with nothing in it yet."""
    with suppress(Exception):  # a name that is gone, or a damaged index, which the first call repairs
        return isinstance(loop._cache, _RepairingCache) and not loop._cache._cache_file._load_index()
    return False


@contextmanager
def waiting_for(loop: Any, wait: Callable[[], object]) -> Iterator[None]:
    """A context in which a kernel that `awaits_caching` calls `wait` before it looks in its cache."""
    loop._cache.wait = wait
    try:
        yield
    finally:
        loop._cache.wait = None


def compile_for(loop: Any, signature: str) -> None:
    # The cache is keyed by the signature as given, and a call gives a tuple of types.
    loop.compile(_normalized(signature)[0] if _normalized else signature)


def when_compiling(announce: Callable[[], None]) -> AbstractContextManager[object]:
    """A context that calls `announce` once if a loop has to be compiled inside it."""
    if not (_install_listener and _Listener):
        return nullcontext()
    pending = [announce]

    class FirstCompile(_Listener):  # type: ignore[misc, valid-type]
        def on_start(self, _: object) -> None:
            if pending:
                pending.pop()()

        def on_end(self, _: object) -> None:
            pass

    return _install_listener("numba:compile", FirstCompile())


def array_data(context: Any, builder: Any, array_type: Any, array: Any) -> Any:
    """The pointer to an array's values, inside an intrinsic."""
    if hasattr(context, "make_array"):
        return context.make_array(array_type)(context, builder, array).data
    # An array is a structure in which only the shape and the strides follow that pointer.
    return builder.extract_value(array, len(array.type.elements) - 3)
