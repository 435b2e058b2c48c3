"""Stim's two-qubit gates as a device's own, with one-qubit Cliffords around them."""

import math
from functools import cache
from itertools import product
from typing import NamedTuple

import stim
from qiskit.circuit import Gate
from qiskit.circuit.library import CXGate, CZGate, ECRGate, SwapGate, iSwapGate

from canopus._clifford.atoms import Atom, atoms_of
from canopus._clifford.natives import BOTH, FORM_NAMED, Natives, build
from canopus._device.device import Device

GATES: dict[str, Gate] = {
    gate.name: gate for gate in (CXGate(), CZGate(), ECRGate(), iSwapGate(), SwapGate())
}
_WITHOUT_A_TARGET = ("cx", "cz", "iswap", "swap")
_ONLY_ISWAP = Natives(cx=math.inf, iswap=1, swap=math.inf)
_UP_TO_PAULIS = ("I", "H", "S", "SQRT_X", "C_XYZ", "C_ZYX")  # every one-qubit Clifford

Locals = tuple[stim.Tableau, stim.Tableau]


class Entangler(NamedTuple):
    """One of `GATES` on a pair of qubits."""

    name: str
    is_reversed: bool  # whether it acts from the pair's second qubit to its first


class Dressed(NamedTuple):
    """An entangler between one-qubit Cliffords, each given in the order of the pair."""

    before: Locals
    entangler: Entangler
    after: Locals


def entanglers_on(device: Device | None, pair: tuple[int, int]) -> tuple[Entangler, ...]:
    """List the Clifford gates that a device has on an edge; if none, CX, for Qiskit to build."""
    directions = {False: pair, True: pair[::-1]}
    target = None if device is None else device._target
    arrows = None if device is None else device._arrows
    found = tuple(
        Entangler(name, is_reversed)
        for name in (_WITHOUT_A_TARGET if target is None else GATES)
        for is_reversed, qubits in directions.items()
        if (not arrows or qubits in arrows)
        and (target is None or target.instruction_supported(name, qubits))
    )
    if all(each.name == "swap" for each in found):
        return (*found, Entangler("cx", is_reversed=False))
    return found


def in_parts(name: str, pair: tuple[int, int], entanglers: tuple[Entangler, ...]) -> list[Atom]:
    """Split a gate that no one entangler builds into gates that are nearer to them."""
    if name in FORM_NAMED and dressed("CX", entanglers) is None:
        pulses = build(_ONLY_ISWAP, FORM_NAMED[name])
        return [Atom(gate, *pair) if on == BOTH else Atom(gate, pair[on]) for gate, on in pulses]
    in_cx = stim.Circuit(f"{name} {pair[0]} {pair[1]}").decomposed()
    return [atom for instruction in in_cx for atom in atoms_of(instruction)]


@cache
def dressed(name: str, entanglers: tuple[Entangler, ...]) -> Dressed | None:
    """Write a gate of Stim's with one entangler and the fewest one-qubit gates, if that can be."""
    gate = stim.Tableau.from_named_gate(name)
    singles = [stim.Tableau.from_named_gate(each) for each in _UP_TO_PAULIS]
    found = []
    for entangler in entanglers:
        native = _tableau_of(entangler)
        for first, second in product(singles, singles):
            rest = (first + second).then(native).inverse().then(gate)
            if (after := _as_locals(rest)) is not None:
                found.append(Dressed((first, second), entangler, after))
    return min(found, key=_one_qubit_gates, default=None)


def _one_qubit_gates(way: Dressed) -> int:
    return len([each for each in (*way.before, *way.after) if each != stim.Tableau(1)])


def _tableau_of(entangler: Entangler) -> stim.Tableau:
    endian = "big" if entangler.is_reversed else "little"
    matrix = GATES[entangler.name].to_matrix()
    return stim.Tableau.from_unitary_matrix(matrix, endian=endian)


def _as_locals(tableau: stim.Tableau) -> Locals | None:
    """Split a two-qubit Clifford into one for each qubit; None if it is no such product."""
    factors = []
    for qubit in (0, 1):
        images = tableau.x_output(qubit), tableau.z_output(qubit)
        if any(image[1 - qubit] for image in images):
            return None
        x, z = (image.sign * image[qubit : qubit + 1] for image in images)
        factors.append(stim.Tableau.from_conjugated_generators(xs=[x], zs=[z]))
    return factors[0], factors[1]
