"""Stim's instructions as operations on one or two qubits."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import NamedTuple

import stim

from canopus._base.errors import CanopusError
from canopus._clifford.gates import controlled
from canopus._formats.stim_text import tagged

ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS")
NO_QUBIT = -1
_IGNORED = ("TICK", "QUBIT_COORDS", "I", "II", "DETECTOR", "SHIFT_COORDS")
_MEASURES = {"X": "MX", "Y": "MY", "Z": "M"}


class Kind(NamedTuple):
    unitary: bool
    measures: bool
    resets: bool


@cache
def kind_of(name: str) -> Kind:
    gate = stim.gate_data(name)
    return Kind(gate.is_unitary, gate.produces_measurements, gate.is_reset)


class Atom(NamedTuple):
    name: str
    qubit: int
    partner: int = NO_QUBIT
    inverted: bool = False  # of a measurement's result
    # For a Pauli, named "X", "Y" or "Z", that is not simply applied: a look-back into the record,
    # which is negative, "sweep[k]", or the OBSERVABLE_INCLUDE that it is part of.
    control: int | str | None = None
    tag: str = ""


def is_noise(instruction: stim.CircuitInstruction) -> bool:
    gate = stim.gate_data(instruction.name)
    if gate.produces_measurements and not instruction.name.startswith("HERALDED"):
        return any(instruction.gate_args_copy())
    return gate.is_noisy_gate


def atoms_of(instruction: stim.CircuitInstruction) -> list[Atom]:
    """Without noise. A heralded channel leaves the records that it would give if it never fired."""
    name, tag = instruction.name, instruction.tag
    if name.startswith("HERALDED"):
        return [Atom("MPAD", NO_QUBIT)] * instruction.num_measurements
    if name in _IGNORED or (is_noise(instruction) and not kind_of(name).measures):
        return []
    targets = instruction.targets_copy()
    if name == "MPAD":
        return [Atom(name, NO_QUBIT, inverted=bool(target.value), tag=tag) for target in targets]
    if name == "OBSERVABLE_INCLUDE":
        head = f"{tagged(name, tag)}({instruction.gate_args_copy()[0]:.0f})"
        paulis = [target for target in targets if target.pauli_type != "I"]
        return [Atom(t.pauli_type, t.value, NO_QUBIT, _negated(t), head) for t in paulis]
    if name in ("MPP", "SPP", "SPP_DAG", "MXX", "MYY", "MZZ"):
        return [
            atom for group in instruction.target_groups() for atom in _product(name, group, tag)
        ]
    if stim.gate_data(name).is_two_qubit_gate:
        pairs = zip(targets[::2], targets[1::2], strict=True)
        return [atom for first, second in pairs for atom in _pair(name, first, second)]
    return [Atom(name, target.value, NO_QUBIT, _negated(target), None, tag) for target in targets]


def _negated(target: stim.GateTarget) -> bool:
    return target.is_inverted_result_target


def _pair(name: str, first: stim.GateTarget, second: stim.GateTarget) -> Iterator[Atom]:
    if first.is_qubit_target and second.is_qubit_target:
        yield Atom(name, first.value, second.value)
        return
    paulis = list(f"Z{name}"[-3::2])
    for bit, qubit, (own, pauli) in ((first, second, paulis), (second, first, paulis[::-1])):
        if not bit.is_qubit_target and own != "Z":
            raise CanopusError(f"{name} cannot change a classical bit")
        if qubit.is_qubit_target:
            control = bit.value if bit.is_measurement_record_target else f"sweep[{bit.value}]"
            yield Atom(pauli, qubit.value, control=control)


def _product(name: str, group: Sequence[stim.GateTarget], tag: str) -> list[Atom]:
    """Fold a Pauli product onto its first qubit, act there, and unfold it."""
    qubits = list(dict.fromkeys(target.value for target in group))
    product = stim.PauliString(len(qubits))
    for target in group:
        factor = stim.PauliString(len(qubits))
        factor[qubits.index(target.value)] = (
            name[1] if target.is_qubit_target else target.pauli_type
        )
        product *= -factor if _negated(target) else factor
    if product.sign.imag:
        raise CanopusError(f"the product {product} on qubits {qubits} in {name} is not Hermitian")
    factors = [(qubit, "_XYZ"[product[k]]) for k, qubit in enumerate(qubits) if product[k]]
    negative, rotates = product.sign == -1, name.startswith("SPP")
    if not factors:
        return [] if rotates else [Atom("MPAD", NO_QUBIT, inverted=negative, tag=tag)]
    (pivot, axis), *others = factors
    across = "Z" if axis == "X" else "X"
    fold = [Atom(controlled(pauli + across), q, pivot) for q, pauli in others]
    if rotates:
        root = "S" if axis == "Z" else f"SQRT_{axis}"
        action = Atom(root + "_DAG" * (negative != (name == "SPP_DAG")), pivot)
    else:
        action = Atom(_MEASURES[axis], pivot, inverted=negative, tag=tag)
    return [*fold, action, *fold[::-1]]


def line_of(atom: Atom, where: Sequence[int], written: int) -> str:
    """`where` places the measurements that feedback reads, among the `written` so far."""
    name, control, mark = tagged(atom.name, atom.tag), atom.control, "!" * atom.inverted
    if atom.qubit == NO_QUBIT:
        return f"{name} {atom.inverted:d}"
    if control is None:
        return f"{name} {mark}{atom.qubit}" + f" {atom.partner}" * (atom.partner != NO_QUBIT)
    if isinstance(control, int):
        return f"C{name} rec[{where[control] - written}] {atom.qubit}"
    if control.startswith("sweep"):
        return f"C{name} {control} {atom.qubit}"
    return f"{control} {mark}{name}{atom.qubit}"
