"""A faulty rewriter, whose output is routed correctly, must not get past `verify`."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import XGate, ZGate

import canopus
from canopus._routing.rewrites import mixes
from canopus._routing.rewrites.listing import place, replacing
from tests.routing.rewrites.test_preserve import ghz, grover


def assert_rejected(monkeypatch, rewrite, mutate, circuit, preserve, reason):
    options = {"preserve": preserve, "effort": "fast"}
    canopus.verify(circuit, canopus.route(circuit, "grid:3x4", **options))
    honest = getattr(mixes, rewrite)

    def faulty(listing, *arguments, **keywords):
        return mutate(honest(listing, *arguments, **keywords), listing)

    monkeypatch.setattr(mixes, rewrite, faulty)
    result = canopus.route(circuit, "grid:3x4", **options)
    with pytest.raises(canopus.VerificationError, match=reason):
        canopus.verify(circuit, result)


def in_each(change):
    return lambda edits, _: [each._replace(replacement=change(each.replacement)) for each in edits]


def test_an_ancilla_that_is_left_dirty(monkeypatch):
    mutate = in_each(lambda gates: [*gates[:-1], place(XGate(), 0)])
    assert_rejected(monkeypatch, "on_clean_ancillas", mutate, grover(6), "state", "left dirty")


def test_an_ancilla_that_was_not_clean(monkeypatch):
    circuit = QuantumCircuit(7)
    circuit.h(6)
    circuit.compose(grover(6), inplace=True)

    def onto_qubit_six(gates):
        return [
            each._replace(wires=tuple(6 if w == 7 else w for w in each.wires)) for each in gates
        ]

    mutate = in_each(onto_qubit_six)
    assert_rejected(monkeypatch, "on_clean_ancillas", mutate, circuit, "state", "not known to be 0")


def test_a_wrong_sign_on_a_stabilizer(monkeypatch):
    mutate = in_each(lambda gates: [*gates, place(ZGate(), 3)])
    circuit = ghz(10, lambda qubit: 0)
    assert_rejected(monkeypatch, "prepared_anew", mutate, circuit, "state", "other stabilizers")


def test_a_gate_dropped_inside_the_light_cone(monkeypatch):
    circuit = QuantumCircuit(8, 1)
    for _ in range(2):
        circuit.rx(0.4, range(8))
        circuit.rzz(0.7, range(7), range(1, 8))
    circuit.rx(0.4, 4)
    circuit.measure(4, 0)

    def drop_one_more(edits, listing):
        taken = {position for edit in edits for position in edit.positions}
        kept = [k for k, each in enumerate(listing) if len(each.wires) == 2 and k not in taken]
        return [*edits, replacing(kept[:1], [])]

    assert_rejected(
        monkeypatch, "within_light_cone", drop_one_more, circuit, "outcomes", "can tell"
    )


def test_a_block_that_makes_another_state(monkeypatch):
    circuit = QuantumCircuit(2)
    circuit.ry(0.5, [0, 1])
    circuit.rzz(0.7, 0, 1)
    mutate = in_each(lambda gates: [place(XGate(), 0), *gates])
    assert_rejected(monkeypatch, "with_known_inputs", mutate, circuit, "state", "another state")


def test_a_changed_output_or_input():
    circuit = ghz(10, lambda qubit: 0)
    result = canopus.route(circuit, "grid:3x4", preserve="state", effort="fast")
    other = circuit.copy()
    other.data[0] = other.data[0].replace(operation=XGate())
    with pytest.raises(canopus.VerificationError, match="other stabilizers"):
        canopus.verify(other, result)
    spare = min(set(range(12)) - set(result.final_layout))
    result.circuit.u(1.0, 0, 0, spare)
    with pytest.raises(canopus.VerificationError, match=f"qubit {spare}"):
        canopus.verify(circuit, result)
