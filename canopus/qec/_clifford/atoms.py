"""Stim's instructions as operations on one or two qubits."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import stim

from canopus._core.base.errors import CanopusError
from canopus._io.formats.stim_text import tagged
from canopus.qec._clifford.gates import controlled

ANNOTATIONS = ("DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS")
NO_QUBIT = -1
_IGNORED = ("TICK", "QUBIT_COORDS", "DETECTOR", "SHIFT_COORDS")
_IDENTITIES = ("I", "II")
PRODUCTS = ("MPP", "SPP", "SPP_DAG", "MXX", "MYY", "MZZ")
_EXCHANGES_WITH_Z = {"X": "H", "Y": "H_YZ"}
_MEASURES = {"X": "MX", "Y": "MY", "Z": "M"}


class Kind(NamedTuple):
    """What a gate of Stim's does."""

    unitary: bool
    measures: bool
    resets: bool


@cache
def kind_of(name: str) -> Kind:
    gate = stim.gate_data(name)
    return Kind(gate.is_unitary, gate.produces_measurements, gate.is_reset)


class Atom(NamedTuple):
    """An operation on one qubit or two, or a padding record on none."""

    name: str
    qubit: int
    partner: int = NO_QUBIT
    inverted: bool = False  # of a measurement's result
    # For a Pauli, named "X", "Y" or "Z", that is not simply applied: a look-back into the record,
    # which is negative, "sweep[k]", or the OBSERVABLE_INCLUDE that it is part of.
    control: int | str | None = None
    tag: str = ""  # it may give the operation any meaning, as S[T] stands for a T gate
    origin: tuple[int, ...] = ()  # once it is on sites, the input's qubits that it acts on

    @property
    def qubits(self) -> tuple[int, ...]:
        if self.qubit == NO_QUBIT:
            return ()
        return (self.qubit,) if self.partner == NO_QUBIT else (self.qubit, self.partner)


def turn_to_z(name: str) -> str:
    """Return the gate that exchanges Z with the basis of a measurement or a reset."""
    return _EXCHANGES_WITH_Z.get(name[-1], "I")


def is_plain_gate(atom: Atom) -> bool:
    """Return whether the atom is a gate with no control and no tag, and so may be rewritten."""
    return atom.control is None and not atom.tag and kind_of(atom.name).unitary


def is_noise(instruction: stim.CircuitInstruction) -> bool:
    """Return whether the instruction is a channel of noise, or a measurement that may fail."""
    gate = stim.gate_data(instruction.name)
    if gate.produces_measurements and not instruction.name.startswith("HERALDED"):
        return any(instruction.gate_args_copy())
    return gate.is_noisy_gate


def atoms_of(instruction: stim.CircuitInstruction) -> list[Atom]:
    """Return the instruction's operations, without noise.

    A heralded channel leaves the records that it would give if it never fired.
    """
    name = instruction.name
    tag = instruction.tag
    if name.startswith("HERALDED"):
        return [Atom("MPAD", NO_QUBIT)] * instruction.num_measurements
    if name in _IGNORED or (is_noise(instruction) and not kind_of(name).measures):
        return []
    if name in _IDENTITIES and not tag:
        return []
    targets = instruction.targets_copy()
    if name == "MPAD":
        return [Atom(name, NO_QUBIT, inverted=bool(target.value), tag=tag) for target in targets]
    if name == "OBSERVABLE_INCLUDE":
        head = f"{tagged(name, tag)}({instruction.gate_args_copy()[0]:.0f})"
        paulis = [target for target in targets if target.pauli_type != "I"]
        return [Atom(t.pauli_type, t.value, inverted=_negated(t), control=head) for t in paulis]
    atoms: list[Atom] = []
    if name in PRODUCTS:
        for group in instruction.target_groups():
            atoms += _product(name, group, tag)
    elif stim.gate_data(name).is_two_qubit_gate:
        for first, second in zip(targets[::2], targets[1::2], strict=True):
            atoms += _pair(name, first, second, tag)
    else:
        atoms += (Atom(name, t.value, inverted=_negated(t), tag=tag) for t in targets)
    return atoms


def _negated(target: stim.GateTarget) -> bool:
    return target.is_inverted_result_target


def _pair(name: str, first: stim.GateTarget, second: stim.GateTarget, tag: str) -> Iterator[Atom]:
    """Yield a two-qubit gate or, if a target is a classical bit, the Pauli that it controls."""
    if first.is_qubit_target and second.is_qubit_target:
        yield Atom(name, first.value, second.value, tag=tag)
        return
    on_first, _, on_second = list(name.rjust(3, "Z")[-3:])  # CX is short for ZCX
    for bit, on_bit, qubit, pauli in (
        (first, on_first, second, on_second),
        (second, on_second, first, on_first),
    ):
        if not bit.is_qubit_target and on_bit != "Z":
            raise CanopusError(f"{name} cannot change a classical bit")
        if qubit.is_qubit_target:
            control = bit.value if bit.is_measurement_record_target else f"sweep[{bit.value}]"
            yield Atom(pauli, qubit.value, control=control, tag=tag)


def _factors(name: str, group: Sequence[stim.GateTarget]) -> tuple[list[tuple[int, str]], bool]:
    """Multiply out a Pauli product. Return each qubit's Pauli, and whether the sign is negative."""
    qubits = list(dict.fromkeys(target.value for target in group))
    product = stim.PauliString(len(qubits))
    for target in group:
        pauli = name[1] if target.is_qubit_target else target.pauli_type  # MXX has it in its name
        factor = stim.PauliString(len(qubits))
        factor[qubits.index(target.value)] = pauli
        product *= -factor if _negated(target) else factor
    if product.sign.imag:
        raise CanopusError(f"the product {product} on qubits {qubits} in {name} is not Hermitian")
    factors = [(qubit, "_XYZ"[product[k]]) for k, qubit in enumerate(qubits) if product[k]]
    return factors, product.sign == -1


def _product(name: str, group: Sequence[stim.GateTarget], tag: str) -> list[Atom]:
    """Fold a Pauli product onto its first qubit, act there, and unfold it."""
    factors, is_negative = _factors(name, group)
    rotates = name.startswith("SPP")
    if not factors:
        return [] if rotates else [Atom("MPAD", NO_QUBIT, inverted=is_negative, tag=tag)]
    (pivot, axis), *others = factors
    across = "Z" if axis == "X" else "X"
    fold = [Atom(controlled(pauli + across), qubit, pivot) for qubit, pauli in others]
    if rotates:
        root = "S" if axis == "Z" else f"SQRT_{axis}"
        is_inverse = is_negative != (name == "SPP_DAG")
        action = Atom(f"{root}_DAG" if is_inverse else root, pivot)
    else:
        action = Atom(_MEASURES[axis], pivot, inverted=is_negative, tag=tag)
    return [*fold, action, *fold[::-1]]


def annotation(head: str, look_backs: Iterable[int]) -> str:
    """Return the line of a detector or an observable on these records."""
    return " ".join([head, *(f"rec[{k}]" for k in look_backs)])


def line_of(atom: Atom, where: Sequence[int], written: int) -> str:
    """Return the atom as a line of Stim.

    `where` places the measurements that feedback reads, among the `written` so far.
    """
    name = tagged(atom.name, atom.tag)
    control = atom.control
    mark = "!" if atom.inverted else ""
    if atom.qubit == NO_QUBIT:
        return f"{name} {atom.inverted:d}"
    if control is None:
        line = f"{name} {mark}{atom.qubit}"
        return line if atom.partner == NO_QUBIT else f"{line} {atom.partner}"
    if isinstance(control, int):
        return f"C{name} rec[{where[control] - written}] {atom.qubit}"
    if control.startswith("sweep"):
        return f"C{name} {control} {atom.qubit}"
    return f"{control} {mark}{name}{atom.qubit}"
