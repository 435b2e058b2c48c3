"""Random OpenQASM 3 programs, each written beside the matrix that it must have."""

import math

import numpy as np
import pytest
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator
from qiskit.transpiler.passes import UnrollForLoops
from scipy.linalg import block_diag

import canopus

WIDTH = 4
STANDARD = get_standard_gate_name_mapping()
NAMES = ["h", "t", "sx", "rx", "ry", "p", "u", "cx", "crz", "swap", "rzz"]


class Writer:
    """Each method returns text, and a function from the values of names to what that text means."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.gates = {}
        for name in NAMES:
            gate = STANDARD[name]
            self.gates[name] = len(gate.params), gate.num_qubits, self.standard(gate.base_class)

    @staticmethod
    def standard(kind):
        return lambda *angles: kind(*angles).to_matrix()

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def real(self, names, depth=2):
        kind = self.rng.integers(8 if depth else 3)
        if kind == 0 and names:
            name = self.pick(names)
            return name, lambda scope: scope[name]
        if kind <= 1:
            value = round(self.rng.uniform(0.1, 3), 3)
            return str(value), lambda _: value
        if kind == 2:
            a, b = self.rng.integers(-9, 10), self.rng.integers(1, 5)
            return f"(int({a}/{b})*pi/2**3)", lambda _: math.trunc(a / b) * math.pi / 8
        (left, f), (right, g) = self.real(names, depth - 1), self.real(names, depth - 1)
        return [
            (f"({left} + {right})", lambda scope: f(scope) + g(scope)),
            (f"(1 - {left} * {right})", lambda scope: 1 - f(scope) * g(scope)),
            (f"(-{left} / 2.0)", lambda scope: -f(scope) / 2),
            (f"cos({left})", lambda scope: math.cos(f(scope))),
            (f"(floor({left} + 0.0007) / 4)", lambda scope: math.floor(f(scope) + 0.0007) / 4),
        ][kind - 3]

    def call(self, names, qubits):
        """A gate with modifiers on some of the qubits, which map text to positions."""
        name = self.pick([n for n, (_, width, _) in self.gates.items() if width <= len(qubits)])
        count, width, matrix_of = self.gates[name]
        angles = [self.real(names) for _ in range(count)]
        power = self.pick([1, 1, -1, 2, -3])
        controls = self.rng.integers(2, size=self.rng.integers(len(qubits) - width + 1))
        operands = self.rng.permutation(list(qubits))[: width + len(controls)].tolist()
        text = "".join("ctrl @ " if value else "negctrl @ " for value in controls)
        text += {1: "", -1: "inv @ "}.get(power, f"pow({power}) @ ") + name
        text += f"({', '.join(each for each, _ in angles)})" if angles else ""

        def apply(operator, scope):
            matrix = np.linalg.matrix_power(matrix_of(*(f(scope) for _, f in angles)), power)
            for value in controls:
                matrix = block_diag(*[np.eye(len(matrix)), matrix][:: 1 if value else -1])
            places = [
                qubits[each] for each in operands[len(controls) :] + operands[: len(controls)]
            ]
            return operator.compose(matrix, places)

        return f"{text} {', '.join(operands)};", apply

    def define(self, name):
        names = self.rng.permutation(["z", "a", "m"])[: self.rng.integers(4)].tolist()
        qubits = {"v": 0, "b": 1}
        calls = [self.call(names, qubits) for _ in range(3)]

        def matrix_of(*angles):
            operator = Operator(np.exp(0.4j) * np.eye(4))
            for _, apply in calls:
                operator = apply(operator, dict(zip(names, angles, strict=True)))
            return operator.data

        self.gates[name] = len(names), 2, matrix_of
        head = f"{name}({', '.join(names)})" if names else name
        return f"gate {head} v, b {{ gphase(0.4); {' '.join(text for text, _ in calls)} }}"

    def broadcast(self):
        first, last = self.rng.integers(WIDTH, size=2).tolist()
        step = self.pick([1, 2]) * (1 if first <= last else -1)
        start, end = (each - WIDTH * self.rng.integers(2) for each in (first, last))

        def apply(operator, _):
            for qubit in range(first, last + np.sign(step), step):
                operator = operator.compose(STANDARD["sx"], [qubit])
            return operator

        return f"sx q[{start}:{step}:{end}];", apply

    def loop(self, names):
        name, last = f"k{len(names)}", int(self.rng.integers(3))
        text, inner = self.statement([*names, name])
        indexes = self.pick([True, False])

        def apply(operator, scope):
            for k in range(last, -1, -1):
                operator = inner(operator, scope | {name: k})
                operator = operator.compose(STANDARD["h"], [k + 1]) if indexes else operator
            return operator

        more = f"h q[{name} + 1];" if indexes else ""
        return f"for int {name} in [{last}:-1:0] {{ {text} {more} }}", apply

    def statement(self, names):
        kind = self.rng.integers(5)
        if kind == 0:
            return self.broadcast()
        if kind == 1 and len(names) < 3:
            return self.loop(names)
        return self.call(names, {"q[0]": 0, "q[-3]": 1, "rest[1]": 2, "rest[0]": 3})


@pytest.mark.parametrize("seed", range(40))
def test_a_random_program_has_its_matrix(save, seed):
    writer = Writer(seed)
    lines = [f"OPENQASM 3; qubit[{WIDTH}] q; let rest = q[3:-1:2]; const float w = 0.37;"]
    lines += [writer.define("first"), writer.define("second")]
    operator = Operator(np.eye(2**WIDTH))
    for _ in range(6):
        text, apply = writer.statement(["w"])
        lines.append(text)
        operator = apply(operator, {"w": 0.37})
    circuit = UnrollForLoops()(canopus.load(save("random.qasm", "\n".join(lines))))
    np.testing.assert_allclose(Operator(circuit).data, operator.data, atol=1e-8)
