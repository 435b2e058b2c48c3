"""Measured bits in OpenQASM 3: conditions against Python's arithmetic, and Stim's subroutines."""

import operator

import numpy as np
import pytest
import stim
from qiskit import qasm3
from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr
from qiskit_aer import AerSimulator

import canopus
from canopus._cli.main import main
from canopus._io.formats.dump import to_qasm
from tests.support import checked

HEAD = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
COMPARISONS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
OPERATORS = {"EQUAL": "eq", "NOT_EQUAL": "ne", "LESS": "lt", "LESS_EQUAL": "le", "GREATER": "gt"}
OPERATORS |= {"GREATER_EQUAL": "ge", "SHIFT_LEFT": "lshift", "SHIFT_RIGHT": "rshift"}
OPERATORS |= {"BIT_AND": "and_", "BIT_OR": "or_", "BIT_XOR": "xor", "BIT_NOT": "invert"}
OPERATORS |= {"LOGIC_AND": "and_", "LOGIC_OR": "or_", "LOGIC_NOT": "not_"}


@pytest.fixture
def load(save):
    return lambda text: canopus.load(save("in.qasm", HEAD + text))


def evaluated(node, bits):
    """Work out one of Qiskit's expressions, in which each result wraps at its width."""
    if isinstance(node, tuple):
        return evaluated(expr.lift(node[0]), bits) == node[1]
    if isinstance(node, expr.Value):
        return node.value
    if isinstance(node, expr.Var):
        members = [node.var] if isinstance(node.var, Clbit) else node.var
        return sum(bits[bit] << k for k, bit in enumerate(members))
    sides = [node.left, node.right] if isinstance(node, expr.Binary) else [node.operand]
    values = [evaluated(side, bits) for side in sides]
    function = int if isinstance(node, expr.Cast) else getattr(operator, OPERATORS[node.op.name])
    return function(*values) % 2 ** getattr(node.type, "width", 1)


def flips(circuit, number):
    """Return whether the one statement of a circuit acts when its bits spell this number."""
    if not circuit.data or circuit.data[0].name == "x":
        return bool(circuit.data)
    bits = {bit: number >> k & 1 for k, bit in enumerate(circuit.clbits)}
    return bool(evaluated(circuit.data[0].operation.condition, bits))


def whole_number(rng, depth):
    """Return the text of a number made of four bits, and its value for each setting of them."""
    kind = rng.integers(6 if depth else 1)
    if kind == 0:
        low, high = sorted(rng.integers(4, size=2))
        cast = rng.choice(["int", "uint", "int[32]", "uint[16]"])
        index = low if low == high else f"{low}:{high}"
        return f"{cast}(c[{index}])", np.arange(16) % 2 ** (high + 1) >> low
    left, a = whole_number(rng, depth - 1)
    constant = rng.integers(4)
    right, b = whole_number(rng, depth - 1) if kind > 2 and constant else (constant, constant)
    symbol, name = [("<<", "lshift"), (">>", "rshift"), ("|", "or_"), ("&", "and_"), ("^", "xor")][
        kind - 1
    ]
    return f"({left} {symbol} {right})", getattr(operator, name)(a, b)


@pytest.mark.parametrize("seed", range(30))
def test_a_random_condition_holds_when_it_does_in_python(load, seed):
    rng = np.random.default_rng(seed)
    text, values = whole_number(rng, 3)
    symbol = rng.choice(list(COMPARISONS))
    number = rng.choice(values)
    circuit = load(f"qubit q; bit[4] c; if ({text} {symbol} {number}) x q;")
    wanted = getattr(operator, COMPARISONS[symbol])(values, number)
    assert [flips(circuit, c) for c in range(16)] == wanted.tolist()


@pytest.mark.parametrize("symbol", COMPARISONS)
@pytest.mark.parametrize("cast", ["uint[3]", "int[3]"])
def test_a_slice_against_every_constant(load, cast, symbol):
    values = [c - 8 * (c > 3 and cast == "int[3]") for c in range(8)]
    for number in values:
        circuit = load(f"qubit q; bit[4] c; if ({cast}(c[0:2]) {symbol} {number}) x q;")
        wanted = [getattr(operator, COMPARISONS[symbol])(value, number) for value in values]
        assert [flips(circuit, c) for c in range(8)] == wanted


@pytest.mark.parametrize("width", [1000, pytest.param(10_000, marks=pytest.mark.quality)])
@pytest.mark.parametrize("symbol", ["==", ">"])
def test_a_condition_on_a_wide_slice(load, width, symbol):
    circuit = load(f"qubit q; bit[{width + 1}] c; if (c[0:{width - 1}] {symbol} 5) x q;")
    for number in (5, 5 + 2 ** (width - 1)):
        assert flips(circuit, number) == getattr(operator, COMPARISONS[symbol])(number, 5)
    assert to_qasm(checked(circuit, "chain:1").circuit, []).count("if (") == 1


def test_a_shift_by_measured_bits(load):
    circuit = load("qubit q; bit[3] c; if ((uint(c[0]) << uint(c[1:2])) == 8) x q;")
    assert [c for c in range(8) if flips(circuit, c)] == [7]


def test_a_long_parity(load):
    parity = " ^ ".join(f"c[{k}]" for k in range(400))
    circuit = load(f"qubit q; bit[400] c; if ({parity}) x q;")
    assert [flips(circuit, number) for number in (0, 1, 1 + 2**399)] == [False, True, False]
    checked(circuit, "chain:1")


def outcomes(circuit):
    runnable = circuit.decompose(["cxyz", "xcx"])
    counts = AerSimulator(seed_simulator=1).run(runnable, shots=300).result().data()["counts"]
    return {int(key, 16) for key in counts}


def test_what_stim_writes(save):
    code = stim.Circuit("""RX 0
        MX !0
        MRY 1
        XCX 0 1
        C_XYZ 0
        MXX 0 1
        MR 0 1 1
        DETECTOR rec[-1]
        OBSERVABLE_INCLUDE(0) rec[-1]""")
    text = code.to_qasm(open_qasm_version=3)
    circuit = canopus.load(save("in.qasm", text))
    assert circuit.num_clbits == 8
    samples = code.compile_sampler(seed=1).sample(300, bit_packed=True)
    assert outcomes(circuit) == set(samples[:, 0].tolist())
    routed = canopus.load(save("out.qasm", to_qasm(checked(circuit).circuit, [])))
    assert outcomes(routed) == outcomes(circuit)


@pytest.mark.parametrize(
    ("body", "wanted"),
    [
        ("bit b; return b;", 0),
        ("x a; bit b = measure a; return b;", 0),
        ("bit b; bit d; d = measure a; if (d) { x a; b = measure a; } b = !b; return b;", 1),
        ("bit b; x a; b = measure a; if (c) { x a; } b = measure a; return b;", 1),
    ],
)
def test_the_bits_of_a_def_are_its_own(load, body, wanted):
    circuit = load(f"""qubit q; bit c; def f(qubit a) -> bit {{ {body} }}
        x q; c = measure q; c = f(q);""")
    assert {number % 2 for number in outcomes(circuit)} == {wanted}


@pytest.mark.parametrize("start", [0, 1])
def test_the_most_trips(load, start):
    circuit = load(f"qubit[2] q; for int i in [{start}:{2**63 - 2 + start}] {{ cx q[0], q[1]; }}")
    result = checked(circuit, "chain:2")
    assert result.cost.count == pytest.approx(2**63 - 1)
    assert f"[0:{2**63 - 2}]" in to_qasm(result.circuit, [])


def test_an_input_whose_gates_are_gone_is_read_back(save, tmp_path):
    text = "input float a; input float b; qubit[3] q; bit[1] c; rx(b) q[0]; rx(a) q[1];"
    file = save("in.qasm", HEAD + text + "cx q[1], q[2]; c[0] = measure q[0];")
    output = tmp_path / "out.qasm"
    assert main(["route", str(file), "--preserve", "outcomes", "-o", str(output)]) == 0
    for circuit in (canopus.load(output), qasm3.load(output)):
        assert [each.name for each in circuit.parameters] == ["a", "b"]
