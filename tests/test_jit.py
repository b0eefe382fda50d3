"""The kernel cache is used, and never serves stale code."""

import os
import subprocess
import sys

CALLER = """
from callee import STEP, bump
from ridgepole.jit import kernel

@kernel
def outer(x):
    return bump(x) * STEP

print(outer(1), sum(outer.stats.cache_hits.values()))
"""
CALLEE = """
from ridgepole.jit import helper

STEP = 10

@helper
def bump(x):
    return x + {}
"""


def test_a_kernel_is_compiled_again_only_when_something_it_calls_changes(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    printed = []
    for addend in (1, 1, 22):
        (tmp_path / "callee.py").write_text(CALLEE.format(addend))
        command = [sys.executable, "-B", "caller.py"]
        printed.append(subprocess.check_output(command, cwd=tmp_path, env=environment, text=True))
    assert printed == ["20 0\n", "20 1\n", "230 0\n"]
