"""A fault in the chiplet compiler must not be repeated by the verifier."""

import inspect

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.circuit.library import PermutationGate, UnitaryGate
from qiskit.quantum_info import random_clifford, random_unitary

import canopus
from canopus.chiplets import _compile, _halo, _joining, compile_each, make_device
from canopus.explore._families import qft

DEVICE = make_device(1, 2, "grid:2x2")
JOIN, ADVANCE, SWAP = _joining.join, _joining._Timeline.advance, _joining._Timeline.swap
COMPOSE = "whole.compose(native_swap(isa).circuit, link.ends, inplace=True, copy=False)"
MUTANTS = {
    "no link SWAP": (JOIN, COMPOSE, "pass"),
    "two link SWAPs": (JOIN, COMPOSE, f"{COMPOSE}; {COMPOSE}"),
    "a global phase": (JOIN, "whole.global_phase = ", "whole.global_phase = 0.1 + "),
    "an early start": (JOIN, "start = max(", "start = min("),
    "a wrong time": (JOIN, "round(start, 9)", "round(start + 1, 9)"),
    "a wrong latency": (JOIN, "latency = max(", "latency = min("),
    "a turned gate": (ADVANCE, "item.operation, sites,", "item.operation, sites[::-1],"),
    "a turned gate in a program": (ADVANCE, "operation, wires,", "operation, wires[::-1],"),
    "a wrong bit": (ADVANCE, "[self._index_of[bit] for", "[0 for"),
    "a long delay": (SWAP, "wait * gate_time", "2 * wait * gate_time"),
    "no delay": (SWAP, "wait > _SHORTEST_DELAY", "False"),
    "no SWAP in a program": (SWAP, "self.program.append(SwapGate(), wires)", "pass"),
    "a turned gate in a share": (
        _halo._share,
        "operation, slots, clbits, c",
        "operation, slots[::-1], clbits, c",
    ),
    "a phase lost in reading": (_compile.operations_of, "sum(phases)", "0"),
}


def measured_circuit():
    circuit = qft(6)
    circuit.global_phase = 0.4
    circuit.cx(0, 1)
    circuit.measure_all()
    return circuit


def mutate(monkeypatch, function, old, new):
    """Edit the function in place, so that it is wrong under every name that it was imported by."""
    source = inspect.getsource(function)
    assert source.count(old) == 1
    header = "if True:\n" if source.startswith(" ") else ""
    scope = dict(function.__globals__)
    exec(header + source.replace(old, new), scope)
    monkeypatch.setattr(function, "__code__", scope[function.__name__].__code__)


@pytest.mark.parametrize("fault", MUTANTS)
def test_a_sabotaged_compiler_is_caught(fault, monkeypatch):
    circuit = measured_circuit()
    mutate(monkeypatch, *MUTANTS[fault])
    result = compile_each(circuit, DEVICE, effort="fast")
    with pytest.raises(canopus.VerificationError):
        canopus.verify(circuit, result)


def test_a_link_swap_that_only_relabels_is_caught(monkeypatch):
    relabelling = QuantumCircuit(2)
    relabelling.swap(0, 1)
    absorbed = canopus.route(relabelling, "chain:2", initial_layout=[0, 1])
    for module in ("_joining", "_compile"):
        monkeypatch.setattr(f"canopus.chiplets.{module}.native_swap", lambda isa: absorbed)
    with pytest.raises(canopus.VerificationError, match="do not exchange"):
        canopus.verify(qft(6), compile_each(qft(6), DEVICE, effort="fast"))


@pytest.mark.parametrize("gate_time", [0, 1e-7])
def test_a_sound_compiler_passes_with_every_kind_of_operation(gate_time):
    angle = Parameter("t")
    circuit = measured_circuit()
    circuit.global_phase = angle
    circuit.crz(angle, 0, 5)
    circuit.delay(20, range(6), "ns")
    circuit.reset(2)
    circuit.append(PermutationGate([1, 2, 0]), [0, 3, 5])
    circuit.append(random_clifford(2, seed=1), [1, 4])
    circuit.append(UnitaryGate(random_unitary(8, seed=1)), [0, 1, 2])
    circuit.mcx([0, 1, 2], 4)
    result = compile_each(circuit, DEVICE, effort="fast", gate_time=gate_time)
    canopus.verify(circuit, result)
    assert result.link_swaps
