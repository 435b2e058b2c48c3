"""Writing a memory experiment in its code's own rounds."""

from collections.abc import Iterable

import stim

from canopus.qec._adaptation.codes import Round
from canopus.qec._clifford.atoms import annotation
from canopus.qec._memory.reader import Memory
from canopus.qec._memory.turning import with_turned


def plain_circuit(memory: Memory) -> stim.Circuit:
    """Write the memory in CX-class gates, with detectors on the checks that it watches."""
    basis = memory.basis
    data = memory.each_round.data
    period = len(memory.each_round.ancillas)
    one_round = _round(memory.each_round)
    own_checks = {  # by the look-back to each from the end of its round
        k - period: check.qubits
        for k, check in enumerate(memory.code.checks)
        if check.basis == basis
    }
    watched = range(-period, 0) if memory.watches_both_bases else ()
    compared = dict.fromkeys([*own_checks, *watched])
    look_backs = {qubit: k - len(data) for k, qubit in enumerate(data)}

    def readout(qubits: Iterable[int]) -> list[int]:
        return sorted(look_backs[qubit] for qubit in qubits)

    circuit = _circuit(f"R{basis} {qubit}" for qubit in data)
    circuit += one_round + _detectors([k] for k in own_checks)
    circuit += (one_round + _detectors([k, k - period] for k in compared)) * (memory.rounds - 1)
    circuit += _circuit(f"M{basis} {qubit}" for qubit in data)
    circuit += _detectors([*readout(qubits), k - len(data)] for k, qubits in own_checks.items())
    for k, (_, qubits) in enumerate(memory.code.logicals[basis]):
        circuit += stim.Circuit(annotation(f"OBSERVABLE_INCLUDE({k})", readout(qubits)))
    return with_turned(circuit, memory.turned)


def _round(each_round: Round) -> stim.Circuit:
    lines = [*(f"R{basis} {qubit}" for qubit, basis in each_round.ancillas.items()), "TICK"]
    for layer in each_round.layers:
        lines += [*(f"CX {control} {target}" for control, target in layer), "TICK"]
    lines += (f"M{basis} {qubit}" for qubit, basis in each_round.ancillas.items())
    return _circuit(lines)


def _detectors(records: Iterable[Iterable[int]]) -> stim.Circuit:
    notes = (annotation(f"DETECTOR({k}, 0)", each) for k, each in enumerate(records))
    return _circuit([*notes, "SHIFT_COORDS(0, 1)", "TICK"])


def _circuit(lines: Iterable[str]) -> stim.Circuit:
    return stim.Circuit("\n".join(lines))
