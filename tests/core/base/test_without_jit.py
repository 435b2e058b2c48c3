import os
import subprocess
import sys

import pytest

SCRIPT = """
import numpy as np
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from tests.support import assert_same_unitary, checked, qft, random_circuit

backend = GenericBackendV2(4, coupling_map=CouplingMap.from_line(4), seed=1)
mixed = random_circuit(np.random.default_rng(0), 3, 4)
for circuit, device in [(mixed, "chain:4"), (qft(3), backend), (qft(4), "chain:4")]:
    assert_same_unitary(circuit, checked(circuit, device).circuit)
"""


@pytest.mark.quality
def test_routing_runs_as_plain_python(request):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", SCRIPT]
    subprocess.run(command, env=environment, cwd=request.config.rootpath, check=True)
