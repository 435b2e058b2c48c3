"""OpenQASM 3 as tutorials write it, against the same circuits built in Python."""

import weakref
from math import pi

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qasm2, qasm3
from qiskit.circuit import Gate
from qiskit.circuit.library import RXGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Operator
from qiskit.transpiler.passes import UnrollForLoops

import canopus
from canopus._io.formats.dump import to_qasm
from canopus._io.formats.load import load_circuit

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
STANDARD = get_standard_gate_name_mapping().values()
GATES = [gate for gate in STANDARD if isinstance(gate, Gate) and gate.num_qubits in (1, 2)]


@pytest.fixture
def load(save):
    return lambda text: load_circuit(save("in.qasm", HEAD + text))


def test_constants_and_loops_give_the_fourier_transform(load):
    circuit = load("""const int n = 4; const float half = 1 / 2.0; qubit[n] q;
        for int i in [0:n-1] { h q[i];
            for uint j in [i+1:n-1] { cp(2 * half * pi / 2**(j-i)) q[j], q[i]; } }
        for int i in {0, 1, 2} { if (i >= n / 2) { break; } swap q[i], q[n-1-i]; }
        for int i in [3:-1:0] { if (i % 2 == 0) { continue; } t q[i]; }""")
    wanted = QuantumCircuit(4)
    for i in range(4):
        wanted.h(i)
        for j in range(i + 1, 4):
            wanted.cp(pi / 2 ** (j - i), j, i)
    wanted.swap([0, 1], [3, 2])
    wanted.t([3, 1])
    assert Operator(circuit) == Operator(wanted)


@pytest.mark.parametrize("forces_unrolling", ["", "id q[i];"])
def test_a_counter_is_divided_only_if_nothing_is_left_over(load, forces_unrolling):
    with pytest.raises(canopus.CanopusError, match=r"line 3: .*rounds toward zero"):
        load(f"qubit[3] q; for int i in [1:2] {{ rx(i/2) q[0]; {forces_unrolling} }}")
    circuit = load(f"qubit[3] q; for int i in [0:2:2] {{ rx(i/2) q[0]; {forces_unrolling} }}")
    assert Operator(UnrollForLoops()(circuit)) == Operator(RXGate(1)).expand(np.eye(4))


@pytest.mark.filterwarnings("error::UserWarning")
def test_a_written_counter_is_no_whole_number_to_divide(load, save):
    load("const int n = 3; gate g(n) a { rx(n/2) a; } qubit q; rx(4/2) q; rx(pi*n/2) q;")
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(1, 3)) as i:
        circuit.rx(i / 2, 0)
    for text in (to_qasm(circuit, []), qasm3.dumps(circuit)):
        again = load_circuit(save("out.qasm", text))
        assert Operator(UnrollForLoops()(again)) == Operator(RXGate(1.5))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("def f(qubit[2] r) { x r; } f(q);", "r takes 2 qubit.s., not 3"),
        ("def f(qubit r) { x r; } f(q[0:1]);", "r takes 1 qubit.s., not 2"),
        ("def f(qubit a, qubit b) { x a; x b; } f(q[0], q[0]);", "f is given the same qubit twice"),
        ("for int i in [0:0:2] { x q[0]; x q[i]; }", "a loop's step cannot be 0"),
    ],
)
def test_a_wrong_call_or_loop_is_refused(load, text, cause):
    with pytest.raises(canopus.CanopusError, match=f"line 3: {cause}"):
        load(f"qubit[3] q; {text}")


def test_a_renamed_register_gives_a_warning():
    with pytest.warns(UserWarning, match="'p' is renamed"):
        to_qasm(QuantumCircuit(QuantumRegister(1, "q"), ClassicalRegister(1, "p")), [])


def test_subroutines_take_qubits_slices_and_numbers(load):
    circuit = load("""const int a = 7; gate g(a) b { rx(a) b; }
        def pair(qubit x, qubit y, float t) { g(t) x; cx x, y; }
        def chain(qubit[3] r, int k) { for int i in [0:1] { pair(r[i], r[i+1], k * i); } }
        qubit[4] q; chain(q[1:3], a); pair(q[3], q[0], 0.5);""")
    wanted = QuantumCircuit(4)
    for x, y, angle in ((1, 2, 0), (2, 3, 7), (3, 0, 0.5)):
        wanted.rx(angle, x)
        wanted.cx(x, y)
    assert Operator(circuit) == Operator(wanted)


def test_a_subroutine_returns_a_measurement_and_a_plain_loop_stays(load):
    circuit = load("""def read(qubit x) -> bit { h x; return measure x; }
        const int n = 5; qubit[2] q; bit[2] c; c[1] = read(q[0]);
        if (c[1]) { x q[1]; } for int i in [1:n] { cx q[0], q[1]; }""")
    assert [item.name for item in circuit] == ["h", "measure", "if_else", "for_loop"]
    assert circuit.data[1].clbits == (circuit.clbits[1],)
    assert len(circuit.data[3].params[0]) == 5


def test_a_counter_as_an_index_needs_no_constant(load):
    assert load("qubit[3] q; for int i in [0:1] { cx q[i], q[i+1]; }").count_ops() == {"cx": 2}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("const int n = 10**9; qubit[n] q;", "line 3: the qubits are over the limit"),
        ("const int n = 9**9**9;", "too large"),
        ("qubit q; for int i in [0:10**8] { rz(i) q; }", "over the limit"),
        ("qubit[2] q;\nfor int i in [0:9999] { for int j in [0:9999] { h q[i*j%2]; } }", "line 4"),
        ("def f(qubit a) { f(a); } qubit q; f(q);", "nested past"),
        ("const int n = 2; qubit[n] q; ctrl(n**20) @ x q[0], q[1];", "controls"),
        ("const int n = 2; qubit[n] q; for int i in [0:n] {\nh q[i]; }", "line 4"),
        ("qubit q; int k;", "QPY"),
        ("qubit q; int k = 1; while (k < 3) { x q; k += 1; }", "assigning again"),
        ("qubit q; bit c; bool b = c;", "QPY"),
        ("qubit q; bit[2] c; switch (c) { case 1 { x q; } }", "QPY"),
        ("qubit q; stretch s;", "QPY"),
        ("qubit q; bit c;" + "if (c) {" * 101 + "}" * 101, "limit of 100"),
    ],
)
def test_what_cannot_be_read_is_refused_by_name(load, text, cause):
    with pytest.raises(canopus.CanopusError, match=cause):
        load(text)


@pytest.mark.quality
def test_nesting_up_to_the_limit_is_routed_and_written(load):
    circuit = load("qubit q; bit c;" + "if (c) {" * 99 + "x q;" + "}" * 99)
    result = canopus.route(circuit, "chain:1", effort="fast")
    assert to_qasm(result.circuit, []).count("if (") == 99


@pytest.mark.quality
def test_copies_of_nested_bodies_do_not_pile_up(load, monkeypatch):
    """Qiskit copies a body at each look, and each copy is a cycle that only the collector frees."""
    depth = 30
    circuit = load("qubit[2] q; bit c;" + "if (c) { cx q[0], q[1];" * depth + "}" * depth)
    alive = weakref.WeakValueDictionary()
    counts = []
    initialise = QuantumCircuit.__init__

    def counted(self, *arguments, **options):
        initialise(self, *arguments, **options)
        alive[id(self)] = self
        counts.append(len(alive))

    monkeypatch.setattr(QuantumCircuit, "__init__", counted)
    canopus.route(circuit, "chain:2", effort="fast")
    assert max(counts) < 20 * depth


@pytest.mark.parametrize("name", ["p", "u", "swap"])
def test_a_register_may_have_the_name_of_a_later_gate(save, name):
    text = f'OPENQASM 2.0; include "qelib1.inc"; qreg {name}[2]; cx {name}[0], {name}[1];'
    assert load_circuit(save("in.qasm", text)).count_ops() == {"cx": 1}


@pytest.mark.parametrize("version", [2, 3])
@pytest.mark.parametrize("example", GATES, ids=lambda gate: gate.name)
def test_every_standard_gate_that_is_written_reads_back(save, example, version):
    circuit = QuantumCircuit(2)
    gate = example.base_class(*[0.3, 0.5, 0.7, 1.1][: len(example.params)])
    circuit.append(gate, range(gate.num_qubits))
    wanted = Operator(circuit)
    if version == 3:
        circuit.add_bits(QuantumCircuit(0, 1).clbits)  # a bit in no register
    text = to_qasm(circuit, [])
    for loaded in (load_circuit(save("out.qasm", text)), (qasm2, qasm3)[version - 2].loads(text)):
        assert Operator(loaded) == wanted
