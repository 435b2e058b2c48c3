"""Random dynamic circuits, and an exact simulator for them that follows every outcome."""

from collections import defaultdict

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import CASE_DEFAULT
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Operator

from tests.support import random_circuit


def random_dynamic_circuit(rng, width=4):
    circuit = QuantumCircuit(QuantumRegister(width, "data"), bits := ClassicalRegister(3, "q"))
    flag = circuit.add_var("flag", False)

    def condition():
        bit = bits[rng.integers(3)]
        choices = [
            (bit, 1),
            (bits, int(rng.integers(4))),
            expr.logic_not(bit),
            expr.bit_xor(bit, flag),
        ]
        return choices[rng.integers(4)]

    def fill(length, depth, in_loop):
        for _ in range(length):
            qubit, kind = int(rng.integers(width)), rng.integers(13 if depth < 2 else 8)
            if kind < 3:
                for item in random_circuit(rng, width, 2).data:
                    circuit.append(item.operation, [q._index for q in item.qubits])
                circuit.ry(rng.uniform(0, 3), qubit)
            elif kind == 3:
                circuit.measure(qubit, int(rng.integers(3)))
            elif kind == 4:
                circuit.reset(qubit) if rng.random() < 0.5 else circuit.barrier(qubit, qubit - 1)
            elif kind == 5:
                circuit.store(flag, expr.lift(bits[rng.integers(3)]))
            elif kind < 8:
                circuit.cx(qubit, qubit - 2)
                if in_loop:
                    with circuit.if_test(condition()):
                        circuit.cz(qubit, qubit - 1)
                        circuit.break_loop() if kind == 6 else circuit.continue_loop()
            elif kind == 8:
                with circuit.if_test(condition()) as otherwise:
                    fill(2, depth + 1, in_loop)
                with otherwise:
                    fill(1, depth + 1, in_loop)
            elif kind == 9:
                with circuit.for_loop(range(1, 3)) as index:
                    circuit.rzz(index * 0.4, qubit, qubit - 1)
                    fill(3, depth + 1, True)
            elif kind == 10:
                with circuit.switch(bits) as case:
                    for values in ((0,), (1, 2), (CASE_DEFAULT,)):
                        with case(*values):
                            fill(1, depth + 1, in_loop)
            elif kind == 11:
                with circuit.while_loop(condition()):
                    fill(2, depth + 1, False)
                    circuit.break_loop()
            else:
                with circuit.box():
                    fill(2, depth + 1, False)

    circuit.h(range(width))
    circuit.measure([0, 1], [0, 1])
    fill(9, 0, False)
    circuit.measure(rng.permutation(width)[:3].tolist(), bits)
    return circuit


def outcomes(circuit):
    """The probability of each final value of the classical bits."""
    size = 2**circuit.num_qubits
    state = np.zeros((size, size), complex)
    state[0, 0] = 1
    start = {(frozenset(), None): state}
    found = defaultdict(float)
    for (ones, _), state in _run(circuit, range(circuit.num_qubits), start).items():
        found[tuple(bit in ones for bit in circuit.clbits)] += state.trace().real
    return found


def assert_same_outcomes(first, second):
    first, second = outcomes(first), outcomes(second)
    assert max(abs(first[key] - second[key]) for key in [*first, *second]) < 1e-7


def _value(node, ones):
    if isinstance(node, tuple):
        return _value(node[0], ones) == node[1]
    if isinstance(node, ClassicalRegister):
        return sum(2**k for k, bit in enumerate(node) if bit in ones)
    if isinstance(node, expr.Value):
        return node.value
    if isinstance(node, expr.Unary):
        return not _value(node.operand, ones)
    if isinstance(node, expr.Binary):
        return _value(node.left, ones) ^ _value(node.right, ones)
    return _value(node.var, ones) if isinstance(node, expr.Var) else node in ones


def _turned(state, matrix, qubits):
    full = Operator(np.eye(len(state))).compose(Operator(matrix), qubits).data
    return full @ state @ full.conj().T


def _run(circuit, wires, branches):
    """Branches map (bits that are 1, a pending jump) to a density matrix."""
    for item in circuit.data:
        qubits = [wires[circuit.find_bit(qubit).index] for qubit in item.qubits]
        after = defaultdict(int)
        for (ones, jump), state in branches.items():
            results = {(ones, jump): state} if jump else _step(item, qubits, ones, state)
            for key, result in results.items():
                after[key] = after[key] + result
        branches = {key: state for key, state in after.items() if state.trace().real > 1e-14}
    return branches


def _step(item, qubits, ones, state):
    name, operation, here = item.name, item.operation, {(ones, None): state}
    if name == "measure":
        zero, one = (_turned(state, np.diag(d), qubits) for d in ([1, 0], [0, 1]))
        return {(ones - set(item.clbits), None): zero, (ones | set(item.clbits), None): one}
    if name == "reset":
        parts = (_turned(state, np.array(m), qubits) for m in ([[1, 0], [0, 0]], [[0, 1], [0, 0]]))
        return {(ones, None): sum(parts)}
    if name == "store":
        target = {operation.lvalue.var}
        return {(ones | target if _value(operation.rvalue, ones) else ones - target, None): state}
    if name in ("break_loop", "continue_loop"):
        return {(ones, name): state}
    if name in ("barrier", "delay"):
        return here
    if not item.is_control_flow():
        return {(ones, None): _turned(state, Operator(operation), qubits)}

    bodies = list(operation.blocks)
    if name == "switch_case":
        cases = operation.cases()
        bodies = [cases.get(_value(operation.target, ones), cases[CASE_DEFAULT])]
    elif name == "for_loop":
        indices, parameter, body = operation.params
        bodies = [body.assign_parameters({parameter: k}, strict=False) for k in indices]
    elif name in ("if_else", "while_loop"):  # the generator's `while` loops all end in a break
        bodies = bodies[:1] if _value(operation.condition, ones) else bodies[1:]
    for body in bodies:
        assert list(body.clbits) == list(item.clbits)
        here = _run(body, qubits, here)
        here = _resumed(here, "continue_loop") if name.endswith("loop") else here
    return _resumed(here, "break_loop") if name.endswith("loop") else here


def _resumed(branches, jump):
    merged = defaultdict(int)
    for (ones, pending), state in branches.items():
        key = ones, None if pending == jump else pending
        merged[key] = merged[key] + state
    return merged
