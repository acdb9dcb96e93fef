"""A release of Numba that lacks the private names still runs the engine's kinds of loop."""

import os
import subprocess
import sys
from pathlib import Path

import multipartition

KERNELS = """
import sys
import numba, numba.core.caching, numpy as np

known = dict(sys.modules)
hidden = "caching compiler_lock config cpu event serialize sigutils".split()
sys.modules.update({f"numba.core.{name}": None for name in hidden})
from multipartition.engine import batches, compiler, numba_internals, simd
sys.modules.update(known)  # Numba itself goes on using them
simd.array_data = batches.array_data = lambda _, *rest: numba_internals.array_data(None, *rest)

@compiler.subroutine
def doubles(x):
    return simd.total(simd.exp(simd.load(x, 1)))

@compiler.kernel
def both(x, y):
    batches.put(y, 0, batches.root(batches.get(y, 1)))
    return doubles(x)
"""
RUN = """
from kernels import *
x, y = np.arange(5.0), np.full((2, batches.BATCH), 9, np.float32)
print(compiler.awaits_caching(both), "_nrt" in both.targetoptions)
with compiler.when_compiling(print):
    print(np.isclose(both(x, y), np.exp(x[1:]).sum()), y[0].mean(), sum(both.stats.cache_hits.values()))
compiler.compile_for(both, "f8[::1], f4[:, ::1]")
"""


def test_kernels_compile_and_are_cached_with_public_names_alone(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    for cache_hits in (0, 1):
        done = subprocess.run(
            [sys.executable, "-c", RUN], cwd=tmp_path, env=env, capture_output=True, text=True
        )
        assert done.stdout.splitlines() == ["False False", f"True 3.0 {cache_hits}"], done.stderr
        assert done.returncode == 0, done.stderr


def test_the_private_names_are_in_one_file():
    marks = ("numba.core", "._cache", "make_array")
    paths = Path(multipartition.__file__).parent.rglob("*.py")
    users = [path.name for path in paths if any(mark in path.read_text(encoding="utf-8") for mark in marks)]
    assert users == ["numba_internals.py"]
