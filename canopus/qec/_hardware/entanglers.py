"""Stim's two-qubit gates as a device's own, with one-qubit Cliffords around them."""

import math
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
import stim
from qiskit.circuit import Gate, ParameterExpression
from qiskit.circuit.library import CXGate, CZGate, ECRGate, SwapGate, iSwapGate
from qiskit.transpiler import Target

from canopus._core.algebra.named_gate import is_known, matrix_of, with_angles
from canopus._core.algebra.named_gate import named as renamed
from canopus._core.base.errors import CanopusError
from canopus._core.device.device import Device
from canopus._core.device.native import UNITS
from canopus.qec._clifford.atoms import Atom, atoms_of
from canopus.qec._clifford.gates import Singles, dressings, named, singles_of
from canopus.qec._clifford.natives import BOTH, FORM_NAMED, Natives, build

GATES: dict[str, Gate] = {
    gate.name: gate for gate in (CXGate(), CZGate(), ECRGate(), iSwapGate(), SwapGate())
}
_WITHOUT_A_TARGET = ("cx", "cz", "iswap", "swap")
_ONLY_ISWAP = Natives(cx=math.inf, iswap=1, swap=math.inf)
_UP_TO_PAULIS = ("I", "H", "S", "SQRT_X", "C_XYZ", "C_ZYX")  # every one-qubit Clifford

_MOST_PULSES = 32  # Chosen, not measured: it serves a rotation that is bounded by 0.05 radians.
_QUARTER_TURNS = (1, -1, 2, -2, 3, -3)
_SAME_ENTRY = 1e-6  # Stim's matrices have single precision


class Entangler(NamedTuple):
    """Native gates on a pair of qubits, which come to one Clifford gate."""

    pulses: Sequence[Gate]
    action: str  # as a Stim circuit on the pair, whose qubits are 0 and 1
    is_reversed: bool  # whether it acts from the pair's second qubit to its first


class Dressed(NamedTuple):
    """An entangler between one-qubit Cliffords, each given in the order of the pair."""

    before: Singles
    entangler: int  # its place among the pair's
    after: Singles


class Entanglers:
    """The Clifford gates that a device has on each edge."""

    def __init__(self, device: Device | None) -> None:
        self._target = None if device is None else device._target
        self._arrows = None if device is None else device._arrows
        self._learned: dict[str, tuple[list[Gate], stim.Tableau] | None] = {}
        self._by_pair: dict[tuple[int, int], tuple[Entangler, ...]] = {}

    def on(self, pair: tuple[int, int]) -> tuple[Entangler, ...]:
        """List Qiskit's Clifford gates on an edge or, if none entangles, the target's others."""
        if pair not in self._by_pair:
            names = _WITHOUT_A_TARGET if self._target is None else GATES
            found = [_standard(*each) for each in self._offered(names, pair)]
            if all(each.pulses[0].name == "swap" for each in found):
                found += self._others(pair)
            self._by_pair[pair] = tuple(found)
        return self._by_pair[pair]

    def _offered(self, names: Iterable[str], pair: tuple[int, int]) -> Iterator[tuple[str, bool]]:
        """Yield each of these gates that the pair has, and whether it has it in reverse."""
        for name, is_reversed in product(names, (False, True)):
            qubits = pair[::-1] if is_reversed else pair
            is_arrow = not self._arrows or qubits in self._arrows
            target = self._target
            if is_arrow and (target is None or target.instruction_supported(name, qubits)):
                yield name, is_reversed

    def _others(self, pair: tuple[int, int]) -> list[Entangler]:
        """List those of the target's other gates that make a Clifford in the fewest pulses."""
        target = self._target
        assert target is not None
        operations = {name: target.operation_from_name(name) for name in target.operation_names}
        names = sorted(
            n for n, g in operations.items() if isinstance(g, Gate) and g.num_qubits == 2
        )
        found = []
        for name, is_reversed in self._offered(names, pair):
            if name not in self._learned:
                self._learned[name] = clifford_pulses(target, name)
            if learned := self._learned[name]:
                found.append(_entangler(*learned, is_reversed))
        if not found:
            raise CanopusError(
                f"no two-qubit gate that the backend has on qubits {list(pair)} makes a Clifford "
                "gate, alone or repeated; write the circuit with no backend, and give that to "
                "canopus.route"
            )
        fewest = min(len(each.pulses) for each in found)
        return [each for each in found if len(each.pulses) == fewest]


@cache
def _standard(name: str, is_reversed: bool) -> Entangler:
    tableau = stim.Tableau.from_unitary_matrix(GATES[name].to_matrix(), endian="little")
    return _entangler([GATES[name]], tableau, is_reversed)


def _entangler(pulses: Sequence[Gate], tableau: stim.Tableau, is_reversed: bool) -> Entangler:
    swap = named("SWAP")
    on_pair = swap.then(tableau).then(swap) if is_reversed else tableau
    return Entangler(pulses, str(on_pair.to_circuit()), is_reversed)


def in_parts(name: str, pair: tuple[int, int], entanglers: tuple[Entangler, ...]) -> list[Atom]:
    """Split a gate that no one entangler builds into gates that are nearer to them."""
    if name in FORM_NAMED and dressed("CX", entanglers) is None:
        pulses = build(_ONLY_ISWAP, FORM_NAMED[name])
        return [Atom(gate, *pair) if on == BOTH else Atom(gate, pair[on]) for gate, on in pulses]
    in_cx = stim.Circuit(f"{name} {pair[0]} {pair[1]}").decomposed()
    return [atom for instruction in in_cx for atom in atoms_of(instruction)]


def dressed(name: str, entanglers: tuple[Entangler, ...]) -> Dressed | None:
    """Write a gate of Stim's with one entangler and the fewest one-qubit gates, if that can be."""
    return _dressed(name, tuple(each.action for each in entanglers))


@cache
def _dressed(name: str, actions: tuple[str, ...]) -> Dressed | None:
    found = [
        Dressed(before, entangler, after)
        for entangler, action in enumerate(actions)
        for before, after in dressings(
            stim.Circuit(action).to_tableau(), named(name), _UP_TO_PAULIS
        )
    ]
    return max(found, key=lambda way: (*way.before, *way.after).count("I"), default=None)


def clifford_pulses(target: Target, name: str) -> tuple[list[Gate], stim.Tableau] | None:
    """Return the fewest equal pulses of a gate, within its bounds, that entangle as a Clifford."""
    gate = target.operation_from_name(name)
    if not is_known(gate):
        return None
    is_bounded = target.gate_has_angle_bounds(name)
    for count in range(1, _MOST_PULSES + 1):
        for angles in _settings(gate, count):
            if is_bounded and not target.supported_angle_bound(name, angles):
                continue
            pulse = with_angles(gate, angles)
            tableau = _tableau_of(np.linalg.matrix_power(matrix_of(pulse), count))
            if tableau is not None and _entangles(tableau):
                return [renamed(name, pulse)] * count, tableau
    return None


def _settings(gate: Gate, count: int) -> Iterator[list[float]]:
    """Yield angles with one free one at a `count`-th of some quarter turns, and the others at 0."""
    free = [k for k, each in enumerate(gate.params) if isinstance(each, ParameterExpression)]
    if not free:
        yield list(gate.params)
    for quarters, unit, position in product(_QUARTER_TURNS, UNITS, free):
        angles = [0.0 if k in free else each for k, each in enumerate(gate.params)]
        angles[position] = quarters * math.pi / 2 / unit / count
        yield angles


def _tableau_of(matrix: np.ndarray) -> stim.Tableau | None:
    """Return the Clifford gate with this matrix, if there is one. Stim alone would round to it."""
    try:
        tableau = stim.Tableau.from_unitary_matrix(matrix, endian="little")
    except ValueError:
        return None
    rest = tableau.to_unitary_matrix(endian="little").conj().T @ matrix
    is_exact = np.allclose(rest, rest[0, 0] * np.eye(4), rtol=0, atol=_SAME_ENTRY)
    return tableau if is_exact else None


def _entangles(tableau: stim.Tableau) -> bool:
    swapped = tableau.then(named("SWAP"))
    return singles_of(tableau) is None and singles_of(swapped) is None
