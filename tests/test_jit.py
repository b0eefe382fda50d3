"""The kernel cache is used, and never serves stale code."""

import os
import subprocess
import sys
import weakref
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from ridgepole.jit import kernel

ROOT = Path(__file__).parents[1]

CALLER = """
from callee import STEP, bump
from ridgepole.jit import kernel

@kernel
def outer(x):
    return bump(x) * STEP

print(outer(1), sum(outer.entry.stats.cache_hits.values()))
"""
CALLEE = """
from ridgepole.jit import helper

STEP = 10

@helper
def bump(x):
    return x + {}
"""
OVERRUN = """
from contextlib import suppress

import numpy as np

from ridgepole.jit import helper, kernel

@helper
def item(values, index):
    return values[index]

@kernel
def past_the_end(values):
    return item(values, len(values))

def test_raised():
    past_the_end(np.zeros(4)[:3])

def test_caught():
    with suppress(IndexError):
        past_the_end(np.zeros(4)[:3])

def test_innocent():
    pass
"""


USER = """
import numba
import numpy as np

from ridgepole.jit import helper, kernel

@helper
def smaller(count):
    return min(count, 1.0)

@kernel
def total(values, count):
    return values[0] + values[1] + smaller(count)

def call(values, count):
    return total(values, count)

values = np.array([10.0, 20.0])
print(kernel(call)(values, 3), numba.njit(call)(2 * values, 3))
"""


# A numba whose private classes have other names.
OTHER_NUMBA = "import numba.core.caching; del numba.core.caching._CacheLocator"
FULL_DISK = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))"


def run_caller(folder, addend=1, first=""):
    """The result and the number of cache hits, as printed, and what was said beside them."""
    (folder / "caller.py").write_text(CALLER)
    (folder / "callee.py").write_text(CALLEE.format(addend))
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache")}
    command = [sys.executable, "-B", "-c", f"{first}\nimport caller"]
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip(), done.stderr


@pytest.mark.parametrize("first", ["", OTHER_NUMBA], ids=["own cache", "public cache"])
def test_a_kernel_is_compiled_again_only_when_something_it_calls_changes(tmp_path, first):
    printed = [run_caller(tmp_path, addend, first) for addend in (1, 1, 22)]
    assert printed == [("20 0", ""), ("20 1", ""), ("230 0", "")]


@kernel
def from_both_ends(table, row, column):
    table[row, column] += table[-1][column] ** 2
    return table[row, column], table[row][-1]


@pytest.mark.parametrize("order", "CF")
def test_indices_and_squares_mean_in_a_kernel_what_they_mean_in_python(order):
    table = np.arange(12.0).reshape(3, 4)
    assert from_both_ends(table.copy(order), 1, 2) == (106, 7)


class Pair(NamedTuple):
    first: np.ndarray
    second: np.ndarray


@kernel
def either(pair, spare, takes_spare):
    chosen = pair.second
    if takes_spare:
        chosen = spare
    spare = np.zeros(1)
    return Pair(chosen, pair.first), spare


@pytest.mark.parametrize("takes_spare", [False, True])
def test_a_kernel_neither_keeps_nor_frees_the_arrays_that_it_is_lent(takes_spare):
    arrays = [np.full(3, float(number)) for number in range(3)]
    alive = [weakref.ref(array) for array in arrays]
    found, _ = either(Pair(*arrays[:2]), arrays[2], takes_spare)
    del arrays
    assert [array[0] for array in found] == [1 + takes_spare, 0]
    assert [ref() is not None for ref in alive] == [True, not takes_spare, takes_spare]
    del found
    assert all(ref() is None for ref in alive)


def test_a_cache_that_is_full_or_damaged_costs_only_time(tmp_path):
    printed, said = run_caller(tmp_path, first=FULL_DISK)
    assert printed == "20 0"
    assert f"cannot keep compiled kernels in {tmp_path / 'cache'} (file too large)" in said
    run_caller(tmp_path)
    (index,) = (tmp_path / "cache").rglob("*.nbi")
    index.write_bytes(b"")
    assert [run_caller(tmp_path) for _ in range(2)] == [("20 0", ""), ("20 1", "")]


def test_the_bounds_check_fails_an_overrun_that_is_cached_without_it(tmp_path):
    (tmp_path / "test_overrun.py").write_text(OVERRUN)
    environment = os.environ | {
        "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "MAKEFLAGS": "",
    }

    def outcome(target):
        """The Makefile's own recipe, on this one file and without compiling the package."""
        command = ["make", "--silent", "--old-file=all", "--old-file=checked-kernels", target]
        command += [f"BIN={Path(sys.executable).parent}", "KERNEL_TESTS="]
        command += [f"ARGS=-q -p tests.support.bounds --rootdir {tmp_path} {tmp_path}"]
        settings = environment | {"PYTHONPATH": str(ROOT)}
        done = subprocess.run(command, cwd=ROOT, env=settings, capture_output=True, text=True)
        return done.stdout.splitlines()[-1].partition(" in ")[0]

    assert outcome("test") == "3 passed"
    assert list((tmp_path / "cache").rglob("*.nbc"))
    assert outcome("test-bounds") == "2 failed, 1 passed"


def test_a_users_own_numba_code_runs_after_a_kernel_that_calls_the_same_function(tmp_path):
    (tmp_path / "user.py").write_text(USER)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    command = [sys.executable, "user.py"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert done.stdout.split() == ["31.0", "61.0"], done.stderr
