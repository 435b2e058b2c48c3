import io
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator

import canopus
from canopus import CanopusError
from canopus._io.formats.declarations import declaration
from canopus._io.formats.dump import to_qasm, to_qpy
from canopus._io.formats.load import load_circuit
from tests.dynamic import assert_same_outcomes
from tests.support import ISAS, qft

TWO = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n// café\nqreg q[2];\nh q[0];\ncx q[0],q[1];\n'
THREE = 'OPENQASM 3;\ninclude "stdgates.inc";\n/* café */\nqubit[2] q;\nh q[0];\ncx q[0],q[1];\n'


def bell():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    return circuit


@pytest.mark.parametrize("text", [TWO, THREE], ids=["2", "3"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "utf-32-be", "cp1252"]
)
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("first_line", [0, 1])
def test_as_people_save_them(save, text, encoding, newline, first_line):
    data = newline.join(text.split("\n")[first_line:]).encode(encoding)
    assert load_circuit(save("any.txt", data)) == bell()


@pytest.mark.parametrize("data", [TWO.encode("utf-16"), to_qpy(bell())], ids=["qasm", "qpy"])
def test_standard_input(monkeypatch, data):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    assert load_circuit("-") == bell()


@pytest.mark.parametrize("text", [TWO, THREE], ids=["2", "3"])
def test_includes_beside_the_file(save, text):
    save("mine.inc", "// é\r\ngate link a,b {\r\n cx a,b; }\r\n".encode("utf-16"))
    text = text.replace("cx q", 'include "mine.inc";\nlink q')
    assert Operator(load_circuit(save("main.qasm", text))) == Operator(bell())
    with pytest.raises(CanopusError, match="line 8"):
        load_circuit(save("main.qasm", text + "nonsense q[0];"))


def test_a_files_own_definition_beats_qiskits(save):
    text = TWO.replace("cx q", "gate swap a,b { cx a,b; }\nswap q")
    assert Operator(load_circuit(save("own.qasm", text))) == Operator(bell())


def doubling(text, times):
    levels = "".join(f"gate g{k + 1} a {{ g{k} a; g{k} a; }}\n" for k in range(times))
    return f"{text}gate g0 a {{ h a; }}\n{levels}g{times} q[0];\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TWO + "cx q[0] q[1];", "line 7"),
        (TWO + "h r[0];", "line 7: 'r' is not defined"),
        (THREE + "cx q[0] q[1];", "line 7"),
        (THREE + "h q[0]; ¿", "line 7"),
        (THREE + "h q[5];", "out of range"),
        (TWO + 'include "absent.inc";', "line 7: cannot read .*absent.inc"),
        (TWO + 'include "bad.qasm";', "includes itself"),
        (TWO + "/* open", "line 7: the comment never ends"),
        ("OPENQASM 4.0;", "line 1: OpenQASM 4"),
        ("// nothing\n", "holds no circuit"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not a text file"),
        (b"QISKIT\x10damaged", "not a QPY file"),
        (TWO + "qreg big[99999999999];", "line 7: .* qubits are over the limit"),
        (THREE + "bit[99999999999] big;", "line 7: .* bits are over the limit"),
        (THREE + "bit[100000*100000] big;", "line 7: .* bits are over the limit"),
        (TWO + "qreg big[19000];" + "h big;" * 1000, "more operations than the limit"),
        (TWO + "rz(1e999) q[0];", "infinite"),
        pytest.param(
            THREE + f"rz({'(' * 5000}1{')' * 5000}) q[0];",
            "nested too deeply",
            marks=pytest.mark.quality,
        ),
        (doubling(TWO, 40), "past the limit"),
        (doubling(THREE, 40), "past the limit"),
    ],
    ids=lambda value: value[-25:] if isinstance(value, str) else "",
)
def test_bad_files_name_the_cause(save, text, message):
    with pytest.raises(CanopusError, match=message):
        canopus.cost(load_circuit(save("bad.qasm", text)))


def test_a_qpy_file_of_several_circuits(save):
    stream = io.BytesIO()
    qpy.dump([bell(), bell()], stream)
    with pytest.raises(CanopusError, match="holds 2 circuits"):
        load_circuit(save("two.qpy", stream.getvalue()))


@pytest.mark.parametrize("name", ["ecr", "rzx", "xx_minus_yy", "cu", "csx", "cp", "dcx", "ryy"])
def test_declarations_are_exact_in_phase(name):
    from qiskit.circuit.library import get_standard_gate_name_mapping

    example = get_standard_gate_name_mapping()[name]
    gate = example.base_class(*[0.3, 0.5, 0.7, 1.1][: len(example.params)])
    call = f"{name}({','.join(map(str, gate.params))}) q[0],q[1];"
    loaded = qasm2.loads(f'include "qelib1.inc"; {declaration(gate)} qreg q[2]; {call}')
    np.testing.assert_allclose(Operator(loaded).data, gate.to_matrix(), atol=1e-12)


def conditioned(whole_register):
    circuit = QuantumCircuit(4, 2)
    circuit.compose(qft(4), inplace=True)
    circuit.measure(0, 0)
    with circuit.if_test((circuit.cregs[0] if whole_register else circuit.clbits[0], 1)):
        circuit.ccx(0, 1, 3)
    circuit.measure(3, 1)
    return circuit


@pytest.mark.parametrize("isa", ISAS)
@pytest.mark.parametrize("version", [2, 3])
def test_version_3_only_where_version_2_cannot_hold_it(isa, version):
    circuit = conditioned(whole_register=version == 2)
    text = to_qasm(canopus.route(circuit, "chain:4", isa=isa, effort="fast").circuit, ["a\nnote"])
    assert text.startswith(f"OPENQASM {version}.0;")
    assert "// a note" in text
    loaded = QuantumCircuit.from_qasm_str(text) if version == 2 else qasm3.loads(text)
    assert_same_outcomes(circuit, loaded)


def test_unbound_angles_need_version_3():
    circuit = qft(3)
    circuit.rzz(Parameter("t"), 0, 2)
    routed = canopus.route(circuit, "chain").circuit
    loaded = qasm3.loads(to_qasm(routed, []))
    assert Operator(loaded.assign_parameters([0.3])).equiv(routed.assign_parameters([0.3]))
