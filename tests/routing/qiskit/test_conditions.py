"""`verify` tells apart circuits that differ only in what Qiskit's `==` overlooks."""

import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr, types

import canopus

QUBITS, BITS = QuantumRegister(3, "q"), ClassicalRegister(2, "c")
FLAG = expr.Var.new("flag", types.Bool())


def switch(circuit, target, value):
    with circuit.switch(target) as case, case(value):
        circuit.cx(0, 2)


def around(opener):
    def add(circuit, k):
        with opener(circuit, k):
            circuit.cx(0, 2)

    return add


KINDS = {
    "if register": around(lambda c, k: c.if_test((BITS, k))),
    "if value": around(lambda c, k: c.if_test((BITS[0], k))),
    "if bit": around(lambda c, k: c.if_test((BITS[k], 1))),
    "if expression": around(lambda c, k: c.if_test(expr.equal(BITS, k))),
    "if operator": around(lambda c, k: c.if_test((expr.less, expr.greater)[k](BITS, 1))),
    "if index": around(lambda c, k: c.if_test(expr.index(BITS, k))),
    "while": around(lambda c, k: c.while_loop((BITS, k))),
    "if or while": around(lambda c, k: (c.if_test, c.while_loop)[k]((BITS, 1))),
    "for": around(lambda c, k: c.for_loop(range(2 + k))),
    "for list": around(lambda c, k: c.for_loop((1, 2 + k))),
    "box duration": around(lambda c, k: c.box(duration=10 + k, unit="dt")),
    "box unit": around(lambda c, k: c.box(duration=10, unit=("ns", "us")[k])),
    "box or for": around(lambda c, k: c.box() if k else c.for_loop(range(1))),
    "case": lambda c, k: switch(c, BITS, k),
    "switch target": lambda c, k: switch(c, expr.bit_xor(BITS, k), 1),
    "store value": lambda c, k: c.store(FLAG, bool(k)),
    "store place": lambda c, k: c.store(expr.index(BITS, k), True),
    "delay unit": lambda c, k: c.delay(10, 0, unit=("ns", "us")[k]),
}


def circuit_with(kind, k, is_nested):
    circuit = QuantumCircuit(QUBITS, BITS, inputs=[FLAG])
    circuit.h([0, 1])
    circuit.measure([0, 1], BITS)
    if is_nested:
        with circuit.if_test(expr.logic_or(FLAG, expr.equal(BITS, 3))):
            KINDS[kind](circuit, k)
    else:
        KINDS[kind](circuit, k)
    return circuit


@pytest.mark.parametrize("is_nested", [False, True])
@pytest.mark.parametrize("preserve", ["unitary", "outcomes"])
@pytest.mark.parametrize("kind", KINDS)
def test_the_routing_of_one_circuit_does_not_pass_for_the_other(kind, preserve, is_nested):
    routed = circuit_with(kind, 1, is_nested)
    result = canopus.route(routed, "chain:3", effort="fast", preserve=preserve)
    canopus.verify(circuit_with(kind, 1, is_nested), result)
    with pytest.raises(canopus.VerificationError):
        canopus.verify(circuit_with(kind, 0, is_nested), result)
