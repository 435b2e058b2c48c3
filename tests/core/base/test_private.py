"""Each of these fails if a library changes a private part that Canopus uses."""

import os
import shutil
import subprocess
import sys

import numba
import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.circuit import Parameter
from qiskit.circuit.library import RGate, RZGate
from qiskit.transpiler import Target

from canopus._core.base import jit, numba_pipeline, numba_private, qiskit_private
from canopus._routing.lowering.kernels import fuse


@pytest.mark.parametrize("appender", [qiskit_private.appender, qiskit_private.gate_appender])
def test_instructions_are_made_appended_and_read_back(appender):
    circuit, expected, angle = QuantumCircuit(1), QuantumCircuit(1), Parameter("t")
    make = qiskit_private.instruction_maker(RZGate(0.0))
    for value in (0.5, angle):
        appender(circuit)(make(circuit.qubits, [value]))
        expected.rz(value, 0)
    assert (circuit, circuit.parameters) == (expected, expected.parameters)
    assert list(qiskit_private.instructions_of(circuit)) == list(expected.data)


def test_a_layout_can_be_set():
    circuit = QuantumCircuit(2)
    layout = transpile(circuit, coupling_map=[[0, 1]], initial_layout=[1, 0]).layout
    qiskit_private.set_layout(circuit, layout)
    assert circuit.layout.initial_index_layout() == [1, 0]


def test_uses_of_one_openqasm_gate_share_a_body():
    text = "gate f a { U(1,0,0) a; } gate g a { U(1,0,0) a; } qreg q[1]; f q; f q; g q; U(1,0,0) q;"
    gates = [item.operation for item in qasm2.loads(text).data]
    first, second, other, standard = map(qiskit_private.openqasm_body, gates)
    assert (first == second, first == other, standard) == (True, False, None)
    assert list(map(qiskit_private.is_from_openqasm, gates)) == [True, True, True, False]


def test_kernels_run_without_reference_counting_from_our_cache():
    assert numba_private.without_reference_counting() == {"_nrt": False}
    assert type(fuse._cache).__module__ == numba_private.__name__


@pytest.mark.quality
@pytest.mark.parametrize("missing", ["CPUTargetOptions", "FunctionCache"])
def test_kernels_run_if_numbas_private_parts_are_missing(missing, tmp_path):
    code = (
        f"from canopus._core.base import numba_private; numba_private.{missing} = object;"
        "import canopus; print(canopus.ISA.load('cx').cost(0.5, 0.5, 0.5))"
    )
    environment = os.environ | {"CANOPUS_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment).strip() == b"3.0"


def test_angle_bounds_are_read_from_a_target():
    target = Target(num_qubits=1)
    gate = RGate(Parameter("tilt"), Parameter("azimuth"))
    target.add_instruction(gate, {(0,): None}, angle_bounds=[(0, 1.2), None])
    assert qiskit_private.angle_bounds(target, "r") == [(0, 1.2), None]


@pytest.mark.quality
@pytest.mark.parametrize("damage", ["cut short", "one byte", "not a pickle"])
def test_a_damaged_kernel_is_compiled_again(damage, tmp_path):
    code = "import canopus; print(canopus.ISA.load('cx').cost(0.5, 0.5, 0.5))"
    environment = os.environ | {"CANOPUS_CACHE_DIR": str(tmp_path)}
    subprocess.check_output([sys.executable, "-c", code], env=environment)
    (file,) = tmp_path.glob("kernels/**/*.nb?")
    good = file.read_bytes()
    middle = len(good) // 2
    bad = {
        "cut short": good[:middle],
        "one byte": good[:middle] + bytes([good[middle] ^ 1]) + good[middle + 1 :],
        "not a pickle": b"cnowhere\nnothing\n.",
    }[damage]
    file.write_bytes(bad)
    assert subprocess.check_output([sys.executable, "-c", code], env=environment).strip() == b"3.0"
    assert file.read_bytes() != bad


def test_numba_pipeline_is_in_use_with_this_numba():
    assert fuse._compiler.pipeline_class is numba_pipeline.kernel_options()["pipeline_class"]
    assert numba_pipeline.helper_options()


@pytest.mark.parametrize("release", [(0, 61), (0, 69), (1, 0)])
def test_numba_pipeline_stands_aside_for_an_untried_numba(release, monkeypatch):
    monkeypatch.setattr(numba, "version_info", numba.version_info._replace(short=release))
    assert numba_pipeline.kernel_options() == numba_pipeline.helper_options() == {}


@pytest.mark.parametrize(
    ("edited", "matters"),
    [("numba_pipeline", True), ("numba_private", True), ("heap", True), ("extras", False)],
)
def test_a_kernels_cache_is_keyed_by_all_that_compiles_it(edited, matters, tmp_path, monkeypatch):
    digests = []
    for name, addition in (("before", ""), ("after", "# edited\n")):
        package = tmp_path / name
        for part in ("_core/base", "_routing/layout"):
            shutil.copytree(jit.PACKAGE / part, package / part)
        with (package / f"_core/base/{edited}.py").open("a") as file:
            file.write(addition)
        with monkeypatch.context() as patch:
            patch.setattr(jit, "PACKAGE", package)
            digests.append(jit._digest(package / "_routing/layout/arrays.py"))
    assert (digests[0] != digests[1]) == matters
