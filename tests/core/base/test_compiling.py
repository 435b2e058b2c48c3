import os
import subprocess
import sys

import numba
import pytest

PROGRAM = """
import sys
from canopus._core.base import compiling
from canopus._core.base.jit import kernel

compiling._PATIENCE = 0.0
sys.modules["canopus.example"] = sys.modules["__main__"]
sys.stderr.isatty = lambda: {}
for _ in range(2):
    def double(x):
        return 2 * x
    double.__module__ = "canopus.example"
    assert kernel(double)(2) == 4
"""


@pytest.mark.parametrize("on_a_terminal", [True, False])
def test_compiling_is_announced_once_and_only_on_a_terminal(save, on_a_terminal):
    script = save("program.py", PROGRAM.format(on_a_terminal))
    environment = os.environ | {"CANOPUS_CACHE_DIR": str(script.parent / "cache")}
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("compiling for this machine") == on_a_terminal


NESTED = """
from canopus._core.base.jit import helper, kernel, subroutine

@subroutine
def square(x):
    return x * x

@helper
def fourth_power(x):
    return square(square(x))

@kernel
def eighth_power(x):
    return square(fourth_power(x))

assert eighth_power(2) == 256
print(*eighth_power.inspect_llvm().values())
"""


@pytest.mark.skipif(numba.version_info.short < (0, 66), reason="its llvmlite cannot set noinline")
def test_a_subroutine_is_compiled_once_even_if_a_helper_calls_it_first(save):
    script = save("program.py", NESTED)
    environment = os.environ | {"CANOPUS_CACHE_DIR": str(script.parent / "cache")}
    done = subprocess.run([sys.executable, script], env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count(" mul ") == 1
