"""Compiling ahead of time, and stopping a search."""

import importlib
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from qiskit.quantum_info import random_clifford

import canopus
from canopus import _warm_up
from canopus._cli.main import main
from canopus._core.base.threads import run_all, stop_flag
from canopus._routing.frames import search as frame_search
from canopus._routing.swaps import router

# Run where nothing else has called a kernel.
LIST_UNCALLED = """
from tests.core.base.test_waiting import kernels, _warm_up
for job in _warm_up.JOBS.values():
    job()
print(len(list(kernels())), [name for name, each in kernels() if not each.signatures])
"""


def kernels():
    root = Path(canopus.__file__).parent
    for path in root.rglob("*.py"):
        for name in re.findall(r"@kernel\ndef (\w+)", path.read_text(encoding="utf-8")):
            parts = path.relative_to(root.parent).with_suffix("").parts
            yield name, getattr(importlib.import_module(".".join(parts)), name)


@pytest.mark.quality
def test_precompile_reaches_every_kernel(capsys):
    assert main(["precompile"]) == 0
    assert "The kernels are in" in capsys.readouterr().out
    checkout = Path(__file__).parents[3]
    printed = subprocess.check_output(
        [sys.executable, "-c", LIST_UNCALLED], cwd=checkout, text=True
    )
    count, uncalled = printed.split(maxsplit=1)
    assert int(count) > len(_warm_up.JOBS)
    assert uncalled.strip() == "[]"


@pytest.mark.quality
def test_precompile_needs_no_extra():
    code = "import sys; sys.modules['sinter'] = None; from canopus._warm_up import JOBS\n"
    code += "JOBS['codes']()"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0


def test_precompile_names_a_cache_that_cannot_be_written(save, monkeypatch, capsys):
    monkeypatch.setenv("CANOPUS_CACHE_DIR", str(save("a_file", "")))
    assert main(["precompile"]) == 2
    assert "a_file cannot be written" in capsys.readouterr().err


@pytest.mark.parametrize(("module", "position"), [(frame_search, 3), (router, 8)])
def test_a_kernel_takes_no_step_once_it_is_told_to_stop(module, position, monkeypatch):
    search = module.search
    steps = []

    def interrupted(*arguments):
        scratch = arguments[position]
        scratch.trail["previous"] = -7
        scratch.stop[0] = True
        search(*arguments)
        steps.append(np.count_nonzero(scratch.trail["previous"] != -7))
        raise KeyboardInterrupt

    monkeypatch.setattr(module, "search", interrupted)
    with pytest.raises(KeyboardInterrupt):
        canopus.route(random_clifford(12, seed=0).to_circuit(), "chain", effort="fast")
    assert set(steps) == {0}


def test_running_tasks_are_told_to_stop_when_the_caller_is_interrupted():
    flags = []

    def task(_):
        flags.append(stop_flag())
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_all(task, range(2))
    assert all(flag[0] for flag in flags)
    assert not stop_flag()[0]
