"""OpenQASM as its specification and other tools mean it, against circuits built directly."""

from math import acos, pi

import numpy as np
import openqasm3
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr
from qiskit.circuit.library import QAOAAnsatz, RXGate, RYGate, UGate, XGate
from qiskit.quantum_info import Operator, SparsePauliOp
from qiskit.transpiler.passes import UnrollForLoops
from qiskit_aer import AerSimulator
from scipy.linalg import block_diag, expm

import canopus
from canopus._io.formats.qasm3.syntax import parse
from tests.support import checked

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
X, Y, Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(params=["", "const int unused = 1; def idle(qubit a) { }"], ids=["plain", "const"])
def load(request, save):
    return lambda text: canopus.load(save("in.qasm", HEAD + request.param + text))


def steps(circuit):
    return [
        (item.name, *(circuit.find_bit(bit).index for bit in (*item.qubits, *item.clbits)))
        for item in circuit.data
    ]


@pytest.mark.parametrize("names", ["theta, phi", "z, b", "p10, p9"])
def test_arguments_are_bound_in_their_own_order(load, names):
    circuit = load(f"gate g({names}) a {{ U({names}, 0) a; }} qubit q; g(0.1, 0.7) q;")
    assert Operator(circuit) == Operator(UGate(0.1, 0.7, 0))


def test_unbound_arguments_too(load):
    circuit = load("""input float b; input float a; gate g(y, x) p { U(y, 2*x, 0) p; }
        gate f(x, y) p { g(x, y+1) p; } qubit q; f(b, a) q; inv @ g(a, b) q;""")
    wanted = Operator(UGate(0.7, 2.2, 0)).compose(UGate(0.1, 1.4, 0).inverse())
    assert Operator(circuit.assign_parameters({"a": 0.1, "b": 0.7})) == wanted
    checked(circuit)


@pytest.mark.parametrize(
    ("index", "positions"),
    [
        ("3:-1:0", [3, 2, 1, 0]),
        ("-2:-1", [2, 3]),
        ("0:-1", [0, 1, 2, 3]),
        ("-1:-2:0", [3, 1]),
        ("1:", [1, 2, 3]),
        (":1", [0, 1]),
        (":-1:1", [3, 2, 1]),
        ("{3, -4}", [3, 0]),
    ],
)
def test_slices(load, index, positions):
    circuit = load(f"""qubit[4] q; bit[4] c; def f(qubit[{len(positions)}] r) {{ z r; }}
        h q[{index}]; reset q[{index}]; let a = q[{index}]; x a; f(q[{index}]);
        c[{index}] = measure q[{index}];""")
    wanted = [(name, k) for name in ("h", "reset", "x", "z") for k in positions]
    assert steps(circuit) == wanted + [("measure", k, k) for k in positions]


@pytest.mark.parametrize(
    "text",
    [
        "rx(1/2*pi) q;",
        "rx(-3/2) q;",
        "pow(1/2) @ x q;",
        "const int n = 4; const float dt = 1/n; rx(dt) q;",
        "def f(float t, qubit a) { rx(t) a; } f(1/2, q);",
        "rx(ceiling(3/2)) q;",
        "rx(mod(1.5, 3/2)) q;",
        "if (1/2 > 0.3) x q;",
        "gate g a { rx(float(5/2)) a; } g q;",
        "for int i in [1:2] { gphase(i/2); }",
    ],
)
def test_a_rounded_division_that_becomes_real_is_refused(load, text):
    with pytest.raises(canopus.CanopusError, match=r"line 3: .*rounds toward zero; write 1.0/2"):
        load("qubit q;" + text)


@pytest.mark.parametrize(
    ("declarations", "expression", "value"),
    [
        ("", "floor(2.5)/4", 0.5),
        ("", "ceiling(2.5)/2", 1.5),
        ("", "pi/2**3", pi / 8),
        ("", "-2**2", -4),
        ("", "2*arccos(0.6)", 2 * acos(0.6)),
        ("", "float(1)/2", 0.5),
        ("", "int(2.7) + mod(-7, 3) + popcount(7)", 4),
        ("const int n = 5; const int half = n/2;", "half", 2),
        ("const angle[4] a = 3*pi/2;", "a + a", pi),
        ("const angle[4] a = 3*pi/2;", "(a + a)/2", pi / 2),
        ("const angle[4] a = pi/2;", "-a", 3 * pi / 2),
        ("const angle[2] a = pi/2;", "a/2", 0),
        ("const angle[3] a = 0.8;", "9*a", pi / 4),
        ("const uint[4] a = 9;", "a << 1", 2),
        ("const uint[4] a = 9;", "a + a", 2),
        ("const uint[4] a = 9;", "~a", 6),
        ("const uint[8] a = 3;", "-a*0.1 + 2**-a", -0.175),
        ("const uint[4] a = 9;", "rotl(a, 1)", 3),
        ('const bit[4] a = "0110";', "int(a[1:2])", 3),
        ("", 'angle[4]("0100")', pi / 2),
        ('const bit[3] b = "110"; const angle[3] a = angle[3](b);', "a", 3 * pi / 2),
        ("const angle[4] a = pi/2;", "angle[4](bit[4](a) << 1)", pi),
        ("const angle[4] a = pi;", "a[-1]", 1),
        ("const int[8] a = 64;", "a[-2]", 1),
        ("const int[8] a = -2;", "uint(a[4:-1])", 15),
        ("const int[8] a = 32;", "(a + a)[-2]", 1),
        ("const int[8] a = -2;", "popcount(a) + uint[8](a)", 7 + 254),
        ("int n = 2; float step = 0.2;", "n*step", 0.4),
        ("def twice(float t) -> float { return 2*t; }", "twice(0.2) + 1", 1.4),
    ],
)
def test_arithmetic(load, declarations, expression, value):
    circuit = load(f"{declarations} qubit q; rx({expression}) q;")
    assert circuit.data[0].params == [pytest.approx(value)]


def test_an_argument_of_a_gate_is_real(load):
    circuit = load("gate g(t) a { rx(t+1) a; rx(t/2) a; } qubit q; g(1) q;")
    assert Operator(circuit) == Operator(RXGate(2.5))


def test_an_annotation_in_an_included_file(load, save):
    save("mine.inc", "@note text\ngate f a { x a; }\ngate g a { h a; }\n")
    with pytest.warns(UserWarning, match="mine.inc, line 1: annotations are dropped"):
        circuit = load('include "mine.inc"; qubit q; f q; g q;')
    assert Operator(circuit) == Operator(np.array([[1, 1], [-1, 1]]) / 2**0.5)


CONDITIONS = {
    "c[0] == 1": lambda c: c & 1,
    "c[1] != true": lambda c: not c & 2,
    "1 == c[2]": lambda c: c & 4,
    "!c[0]": lambda c: not c & 1,
    "c != 0": lambda c: c,
    "c": lambda c: c,
    'c == "110"': lambda c: c == 6,
    "c == 9": lambda c: False,
    "2 < c": lambda c: c > 2,
    "uint[3](c) == 3": lambda c: c == 3,
    "int[3](c) == -1": lambda c: c == 7,
    "int[3](c) < 1": lambda c: c == 0 or c > 3,
    "int(c) >= 5": lambda c: c >= 5,
    "c[0] && c[1]": lambda c: c & 3 == 3,
    "c[0] == 0 || c[2] == 1": lambda c: not c & 1 or c & 4,
    "(c[0] ^ c[1]) == 1": lambda c: c & 3 in (1, 2),
    "c[0] == c[2]": lambda c: c & 5 in (0, 5),
    "c[1:2] == 2": lambda c: c >> 1 == 2,
    "c[2:-1:1] != 1": lambda c: c >> 1 != 2,
    "uint[2](c[1:2]) > 1": lambda c: c >> 1 > 1,
    "int[2](c[0:1]) <= -1": lambda c: c & 2,
    "int[8](c[1:2]) == 3": lambda c: c >> 1 == 3,
    "(c & 5) == 4": lambda c: c & 5 == 4,
    "(int(c[0]) << 1 | int(c[1])) == 2": lambda c: c & 3 == 1,
    "(uint(c) << 2) > 16": lambda c: c > 4,
    "(int[3](c[0:1]) << 1) < 0": lambda c: c & 2,
    "~uint[2](c[0]) == 2": lambda c: c & 1,
    "c[0] ^ c[1] ^ c[2] ^ 1": lambda c: c.bit_count() % 2 == 0,
}


@pytest.mark.parametrize("condition", CONDITIONS)
def test_conditions(save, condition):
    text = f"""qubit[4] q; output bit[3] c; bit flag; h q[0:2]; c = measure q[0:2];
        if ({condition}) x q[3]; flag = measure q[3];"""
    circuit = canopus.load(save("in.qasm", text))
    counts = AerSimulator(seed_simulator=1).run(circuit, shots=200).result().data()["counts"]
    wanted = {c + 8 * bool(CONDITIONS[condition](c)) for c in range(8)}
    assert {int(key, 16) for key in counts} == wanted
    checked(circuit)


def test_teleportation(load):
    circuit = load("""qubit[3] q; bit c0; bit c1; bit c2; gate post a { }
        reset q; U(0.3, 0.2, 0.1) q[0]; h q[1]; cx q[1], q[2]; barrier q; cx q[0], q[1]; h q[0];
        c0 = measure q[0]; c1 = measure q[1]; if (c0 == 1) z q[2]; if (c1 == 1) { x q[2]; }
        post q[2]; U(-0.3, -0.1, -0.2) q[2]; c2 = measure q[2];""")
    routed = checked(circuit, "chain:3").circuit
    counts = AerSimulator(seed_simulator=1).run(routed, shots=500).result().data()["counts"]
    assert {int(key, 16) for key in counts} == {0, 1, 2, 3}


def test_what_qiskit_writes_reads_back(save):
    circuit = QuantumCircuit(2, 2)
    circuit.cx(0, 1)
    circuit.measure([0, 1], [0, 1])
    with circuit.while_loop(expr.logic_and(circuit.clbits[0], expr.logic_not(circuit.clbits[1]))):
        circuit.delay(16, 0)
        with circuit.if_test((circuit.cregs[0], 2)):
            circuit.break_loop()
    assert canopus.load(save("in.qasm", qasm3.dumps(circuit))) == circuit


def test_a_file_with_no_version_line(save):
    circuit = canopus.load(save("in.qasm", "gate g(θ) a { U(θ, 0, 0) a; } qreg q[1]; g(π) q[0];"))
    assert Operator(circuit) == Operator(UGate(pi, 0, 0))
    assert canopus.load(save("two.qasm", "qreg q[1]; U(1/2, 0, 0) q[0];")).data[0].params[0] == 0.5


def turn(*terms):
    return expm(-0.5j * sum(terms))


def in_plane(azimuth):
    return np.cos(azimuth) * X + np.sin(azimuth) * Y


XX, YY, ZZ = (np.kron(each, each) for each in (X, Y, Z))
PHASE = np.exp(0.3j)
# With the first qubit as the left factor, as their makers publish them.
OTHER_TOOLS = {
    "cnot": block_diag(np.eye(2), X),
    "si": np.diag([1, -1j]),
    "vi": np.array([[1 - 1j, 1 + 1j], [1 + 1j, 1 - 1j]]) / 2,
    "sxdg": np.array([[1 - 1j, 1 + 1j], [1 + 1j, 1 - 1j]]) / 2,
    "cphaseshift(0.3)": np.diag([1, 1, 1, PHASE]),
    "cphaseshift01(0.3)": np.diag([1, PHASE, 1, 1]),
    "cphaseshift10(0.3)": np.diag([1, 1, PHASE, 1]),
    "pswap(0.3)": np.diag([1, PHASE, PHASE, 1])[[0, 2, 1, 3]],
    "xy(0.3)": turn(-0.15 * XX, -0.15 * YY),
    "gpi(0.3)": in_plane(0.3),
    "gpi2(0.3)": turn(pi / 2 * in_plane(0.3)),
    "ms(0.1, 0.2, 0.3)": turn(0.3 * np.kron(in_plane(0.1), in_plane(0.2))),
    "rzz(0.3)": turn(0.3 * ZZ),
    "RZZ(0.3)": turn(0.3 * ZZ),
    "ZZ": turn(pi / 2 * ZZ),
    "U1q(0.3, 0.5)": turn(0.3 * in_plane(0.5)),
    "Rxxyyzz(0.1, 0.2, 0.3)": turn(0.1 * XX, 0.2 * YY, 0.3 * ZZ),
}


@pytest.mark.parametrize("call", OTHER_TOOLS)
@pytest.mark.parametrize("head", ["OPENQASM 3.0;", 'OPENQASM 2.0; include "hqslib1.inc";'])
def test_the_gates_of_other_tools(save, head, call):
    width = len(OTHER_TOOLS[call]) // 2
    operands = ", ".join(f"q[{k}]" for k in reversed(range(width)))
    file = save("in.qasm", f"{head} qreg q[{width}]; {call} {operands};")
    if "2.0" in head and call.startswith(("gpi", "ms")):
        with pytest.raises(canopus.CanopusError, match=r"line 1: .*turns for IonQ"):
            canopus.load(file)
    else:
        assert Operator(canopus.load(file)) == Operator(OTHER_TOOLS[call])


@pytest.mark.parametrize(
    ("call", "wanted"),
    [
        ("gpi2(0.25) q[1]", np.kron(turn(pi / 2 * Y), np.eye(2))),
        ("gpi(0.25) q[1]", np.kron(Y, np.eye(2))),
        ("ms(0, 0.25) q[1], q[0]", turn(pi / 2 * np.kron(X, Y))),
        ("ms(0, 0, 0.1) q[1], q[0]; zz(0.2) q[0], q[1]", turn(0.2 * pi * XX, 0.4 * pi * ZZ)),
    ],
)
def test_ionqs_gates_are_in_turns_under_stdgates(load, call, wanted):
    assert Operator(load(f"qubit[2] q; {call};")) == Operator(wanted)


@pytest.mark.parametrize(
    "text",
    [
        "OPENQASM 3.0; bit[2] b; qubit[2] q;",
        "OPENQASM 3.0; qubit[2] q; i q[0];",
        "OPENQASM 3.0; qubit[2] q; h q[0]; h q[0];",
    ],
)
def test_u_under_a_control_is_brakets_in_brakets_files(save, text):
    circuit = canopus.load(save("in.qasm", text + "ctrl @ U(1.0, 2.0, 3.0) q[0], q[1];"))
    assert Operator(circuit) == Operator(UGate(1, 2, 3).control(annotated=True))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("qubit[2] q; ctrl @ U(1, 2, 3) q[0], q[1];", "the phase of U matters"),
        (HEAD + "qubit q; si q; pow(0.5) @ U(1, 2, 3) q;", "the phase of U matters"),
        ("gate g a { U(1, 2, 3) a; } qubit q; h q; pow(0.5) @ g q;", "the phase of U matters"),
        (HEAD + "qubit q; si q; gpi(0.25) q;", "turns for IonQ"),
        (HEAD + "qubit[2] q; zz(0.25) q[0], q[1];", "turns for IonQ"),
        (HEAD + "qubit q;\n#pragma braket noise bit_flip(0.1) q", "is a channel"),
    ],
)
def test_what_its_dialect_leaves_open_is_refused(save, text, cause):
    with pytest.raises(canopus.CanopusError, match=cause):
        canopus.load(save("in.qasm", text))


@pytest.mark.parametrize("operands", ["q[0]", "q[0],q[1]", ""])
def test_a_global_phase_in_version_2(save, operands):
    text = f'OPENQASM 2.0; include "qelib1.inc"; qreg q[2]; gphase(2*(0.125)) {operands}; x q[1];'
    wanted = np.exp(0.25j) * np.kron(X, np.eye(2))
    assert Operator(canopus.load(save("in.qasm", text))) == Operator(wanted)


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_a_pragma_is_dropped_with_a_warning(save, version):
    text = f"OPENQASM {version};\nqreg q[1];\n#pragma braket result probability all\nU(1, 0, 0) q;"
    with pytest.warns(UserWarning, match="line 3: each #pragma is dropped"):
        assert steps(canopus.load(save("in.qasm", text))) == [("u", 0)]
    with pytest.raises(canopus.CanopusError, match="line 3: Braket's `unitary` pragma is a gate"):
        canopus.load(save("in.qasm", text.replace("result probability all", "unitary([]) q[0]")))


def test_u_under_a_control_has_the_specifications_phase(load):
    circuit = load("""gate flip a { U(pi, 0, pi) a; gphase(-pi/2); }
        qubit[2] q; ctrl @ flip q[0], q[1];""")
    assert Operator(circuit) == Operator(XGate().control())


@pytest.mark.parametrize("name", ["x", "h", "s", "sx"])
@pytest.mark.parametrize("called", ["{}", "outer"])
def test_a_files_own_gate_wins_under_a_control(save, name, called):
    text = f"""gate {name} a {{ ry(0.4) a; }} gate outer a {{ {name} a; }}
        qubit[2] q; ctrl @ {called.format(name)} q[0], q[1];"""
    circuit = canopus.load(save("in.qasm", text))
    assert Operator(circuit) == Operator(RYGate(0.4).control())
    checked(circuit)


def test_a_gate_named_store(load):
    assert Operator(load("gate store a { x a; } qubit q; store q;")) == Operator(XGate())


def test_inputs_may_name_a_gates_arguments(load):
    circuit = load("""input float a; input float b;
        gate g(a, b) p { U(a, b, 0) p; } qubit q; g(b, a) q;""")
    assert Operator(circuit.assign_parameters([0.1, 0.7])) == Operator(UGate(0.7, 0.1, 0))


@pytest.mark.parametrize("angles", [lambda a, b: [a, b], lambda a, b: [b, 2 * a]])
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_calls_that_qiskit_writes_wrongly_are_refused(save, angles):
    ansatz = QAOAAnsatz(SparsePauliOp("ZZ"))
    ansatz.assign_parameters(angles(Parameter("a"), Parameter("b")), inplace=True)
    with pytest.raises(canopus.CanopusError, match=r"line .*Qiskit wrote .* decompose"):
        canopus.load(save("in.qasm", qasm3.dumps(ansatz)))
    circuit = canopus.load(save("in.qasm", qasm3.dumps(ansatz.decompose(reps=2))))
    wanted = Operator(ansatz.assign_parameters([0.1, 0.7]))
    assert Operator(circuit.assign_parameters([0.1, 0.7])).equiv(wanted)


def test_a_barrier_on_everything_has_the_qubits_that_are_named_later(load):
    assert steps(load("x $0; barrier; cx $1, $2;")) == [
        ("x", 0),
        ("barrier", 0, 1, 2),
        ("cx", 1, 2),
    ]


@pytest.mark.parametrize("operands", ["$0, $1", ""])
def test_a_delay_starts_and_ends_at_one_time_on_all_its_qubits(load, operands):
    together = [("barrier", 0, 1), ("delay", 0), ("delay", 1), ("barrier", 0, 1)]
    assert steps(load(f"delay[8dt] {operands}; delay[4dt] $1;")) == [*together, ("delay", 1)]


def test_an_input_that_nothing_uses_stays(load):
    circuit = load("input float a; input float b; qubit q; rx(b) q;")
    assert Operator(circuit.assign_parameters([0.1, 0.7])) == Operator(RXGate(0.7))
    assert len(checked(circuit).circuit.parameters) == 2


def test_a_gate_on_an_empty_register(load):
    assert steps(load("qubit[0] none; qubit q; cx none, q; x q;")) == [("x", 0)]


def test_standard_gates_in_version_2_with_no_include(save):
    circuit = canopus.load(save("in.qasm", "OPENQASM 2.0; qreg q[2]; h q[0]; cx q[0], q[1];"))
    assert steps(circuit) == [("h", 0), ("cx", 0, 1)]


@pytest.mark.parametrize("library", ["hqslib1", "qelib1"])
def test_conditions_on_one_bit_in_version_2(save, library):
    text = f"""OPENQASM 2.0; include "{library}.inc"; qreg q[2]; creg c[2];
        measure q[0] -> c[0]; if(c[0]==1) U1q(1/2*pi, 0) q[1];"""
    wanted = QuantumCircuit(2, 2)
    wanted.measure(0, 0)
    with wanted.if_test((wanted.clbits[0], True)):
        wanted.r(pi / 2, 0, 1)
    assert canopus.load(save("in.qasm", text)) == wanted
    with pytest.raises(canopus.CanopusError, match=r"line 3: \^ does not apply"):
        canopus.load(save("in.qasm", text + "\nRz(2^3) q[0];"))


def test_qiskits_own_definition_of_cx(save):
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    loaded = canopus.load(save("in.qasm", qasm3.dumps(circuit, includes=[])))
    assert Operator(loaded) == Operator(circuit)


@pytest.mark.parametrize("values", [(0, 0), (0, 1), (1, 0), (1, 1)])
def test_a_controlled_global_phase(load, values):
    modifiers = "".join("ctrl @ " if value else "negctrl @ " for value in values)
    diagonal = np.ones(4, complex)
    diagonal[values[0] + 2 * values[1]] = PHASE
    circuit = load(f"qubit[2] q; {modifiers} gphase(0.3) q[0], q[1];")
    assert Operator(circuit) == Operator(np.diag(diagonal))


def test_a_loop_stays_unless_its_counter_must_be_known(load):
    kept = load("qubit q; for int i in [1:3] { rx(0.1*i) q; }")
    assert steps(kept) == [("for_loop", 0)]
    assert Operator(UnrollForLoops()(kept)) == Operator(RXGate(0.6))
    unrolled = load("gate g(t) a { rx(floor(t)) a; } qubit q; for int i in [1:3] { g(0.5*i) q; }")
    assert Operator(unrolled) == Operator(RXGate(2))


def chain_of_defs(argument):
    calls = (f"def f{k + 1}(float t, qubit a) {{ f{k}({argument}, a); }}" for k in range(40))
    first = "input float x; qubit q; def f0(float t, qubit a) { rx(t) a; }"
    return f"{first} {' '.join(calls)} f40(x, q);"


def test_an_unbound_angle_that_doubles_forty_times(load):
    assert load(chain_of_defs("t + t")).assign_parameters([1]).data[0].params == [2.0**40]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("qubit[4] q; h q[2:7];", "the index 7 is out of range"),
        ("qubit[4] q; h q[-5:0];", "the index -5 is out of range"),
        ("qubit[4] q; h q[3:0];", "the slice is empty"),
        ("qubit[4] q; cx q[0:1], q[1:3];", "registers of 2 and 3 qubits"),
        ("qubit[4] q; cx q, q[1];", "the same qubit twice"),
        ("qubit[4] q; bit[2] c; c = measure q;", "4 qubit.s. cannot be measured into 2"),
        ("qubit q; rx(pi^2) q;", "does not apply"),
        ("qubit q; const float t = 2^3;", "exclusive or"),
        ("qubit q; bit[2] c; if ((c[0] << 1 | c[1]) == 2) x q;", "shifts out all 1 bit"),
        ('qubit q; rx(angle[8]("0100")) q;', "4 bits cannot be cast"),
        ("qubit q; const int[8] a = 1; rx(a[8]) q;", "out of range"),
        ("qubit q; for int i in [0:2**63 - 1] { x q; }", "over the limit"),
        ("qubit q; rx(1/0) q;", "division by zero"),
        ("qubit q; gate g a { x q; } g q;", "'q' is not defined"),
        ("qubit q; gate g a { g a; }", "the gate 'g' is not defined"),
        ("qubit q; qubit q;", "already defined"),
        ("qubit q; def f() { return 1; } rx(f()) q;", "has no `->` type"),
        ("qubit[20000] q;" + "h q[0:19999];" * 2000, "over the limit"),
        ("qubit[20000] q; let a = q[1:-1];" + "h a;" * 2000, "over the limit"),
        ("qubit[3] q; pow(10**9) @ ccx q[0], q[1], q[2];", "over the limit"),
        ("qubit q; for int i in [0:10000000000000000000] { x q; }", "over the limit"),
        (chain_of_defs("sin(t) + cos(t)"), "over the limit of 20000 terms"),
    ],
    ids=lambda value: value[-24:],
)
def test_refusals_name_the_line_and_the_cause(save, text, cause):
    with pytest.raises(canopus.CanopusError, match=f"in.qasm, line 3: .*{cause}"):
        canopus.load(save("in.qasm", HEAD + text))


@pytest.mark.quality
def test_a_def_that_calls_itself_twice(save):
    text = "def f(int n, qubit a) { if (n > 0) { f(n-1, a); f(n-1, a); } else { x a; } } qubit q;"
    assert canopus.load(save("in.qasm", text + "f(3, q);")).count_ops() == {"x": 8}
    with pytest.raises(canopus.CanopusError, match="recursive calls"):
        canopus.load(save("in.qasm", text + "f(60, q);"))


def test_filled_patterns_give_the_tree_of_the_reference_parser():
    text = """OPENQASM 3; qubit[4] q; bit[4] c; rz(1.5) q[0]; rz(2e-3) q[1]; rz(7) q[2];
        rz(0x10 + 1) q[3]; rz(1_0) q[007]; rz(.5) q[-1]; delay[10 ns] q[0]; delay[20 ns] q[1];
        if (c[0]) x q[1]; else x q[2]; x q[3]; for int i in {0, 1} x q[0]; x
        q[1]; ctrl(2) @ pow(3) @ x q[0], q[1], q[2]; c[0:1] = measure q[2:3];
        @note x q[0]; x q[1];
        x q[2]; gate g a { x a; x a; } cx $0, $1; cx $1, $2; reset q[1]; reset q[2];
        #pragma { x q[0]; x q[1];
        x q[0];"""
    ours, reference = parse(text, "file"), openqasm3.parse(text).statements
    assert ours == reference
    assert [each.span.start_line for each in ours] == [each.span.start_line for each in reference]
