"""Canopus in a forked process, and with another encoding of standard output."""

import os
import subprocess
import sys

import pytest

import canopus

FORKING = """
import os, signal, canopus
from qiskit import QuantumCircuit
from qiskit.circuit import Measure
from qiskit.transpiler import CouplingMap, Target

target = Target.from_configuration(["cx", "u"], 320, CouplingMap.from_line(320))
target.add_instruction(Measure(), {(q,): None for q in range(0, 320, 9)})
circuit = QuantumCircuit(3)
circuit.cx([0, 1], [1, 2])
circuit.measure_all()
canopus.route(circuit, target, effort="fast")
if os.fork() == 0:
    signal.alarm(60)
    canopus.route(circuit, target, effort="fast")
    os._exit(0)
raise SystemExit(os.wait()[1] != 0)
"""


@pytest.mark.quality
@pytest.mark.skipif(not hasattr(os, "fork"), reason="Windows cannot fork")
def test_a_child_routes_after_its_parent_has():
    subprocess.run([sys.executable, "-c", FORKING], check=True)


@pytest.mark.quality
@pytest.mark.parametrize("output", ["-", "out.qasm"])
def test_greek_letters_where_standard_output_is_cp1252(save, output):
    source = save("θ.qasm", "input float θ; qubit[2] q; rzz(θ) q[0], q[1];")
    command = [sys.executable, "-m", "canopus", "route", source.name, "-o", output]
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    printed = subprocess.check_output(command, env=environment, cwd=source.parent)
    routed = save("printed.qasm", printed) if output == "-" else source.with_name(output)
    assert [each.name for each in canopus.load(routed).parameters] == ["θ"]
