"""Checking that an evolution gate became its stated product, and that this is its formula."""

import math
import random
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import stim
from qiskit.circuit import Parameter, ParameterExpression
from qiskit.circuit.library import PauliEvolutionGate
from qiskit.synthesis import LieTrotter, SuzukiTrotter

from canopus._core.base.errors import VerificationError
from canopus._core.results.rewrites import Edit, Placed
from canopus._verify.qiskit.rewrites.cliffords import Frame
from canopus._verify.qiskit.rewrites.gates import DRAWS

_String = frozenset[tuple[int, str]]  # the letter on each qubit
_Factor = tuple[_String, complex]  # exp(-i value string)
_Bind = Callable[[Any], complex]
_ERROR = 1e-10  # the difference of two angles that is put down to rounding, besides a relative one
_ROTATIONS = {"rx": "X", "ry": "Y", "rz": "Z", "rxx": "XX", "ryy": "YY", "rzz": "ZZ"}
_CLIFFORDS = ("cz", "swap", "unitary")


def check_products(
    operations: Sequence[Placed], edits: Sequence[Edit], products: Sequence[Any]
) -> None:
    """Raise unless each edit writes out one evolution gate as the product that is stated for it."""
    for edit, product in zip(edits, products, strict=True):
        instruction, wires = operations[edit.anchor]
        gate = instruction.operation
        if list(edit.positions) != [edit.anchor] or not _may_reorder(gate):
            raise VerificationError(f"the terms of {instruction.name} may not be reordered")
        factors = _factors_of(product)
        _check_formula(factors, _factors_of(gate.operator), gate.synthesis)
        for seed in range(DRAWS if instruction.is_parameterized() else 1):
            bind = _binding(seed)
            time = bind(gate.time)
            stated = [(string, time * value) for string, value in factors]
            _check_equal(stated, list(_rotations_of(edit.replacement, wires, bind)))


def _may_reorder(gate: Any) -> bool:
    if not isinstance(gate, PauliEvolutionGate):
        return False
    return type(gate.synthesis) in (LieTrotter, SuzukiTrotter) and not gate.synthesis.preserve_order


def _binding(seed: int) -> _Bind:
    """Return a function that gives each parameter one random value."""
    draws = random.Random(seed)
    values: dict[Parameter, float] = defaultdict(lambda: draws.uniform(0.2, 2))

    def bind(value: Any) -> complex:
        if isinstance(value, ParameterExpression):
            value = value.bind_all({each: values[each] for each in value.parameters})
        return complex(value)

    return bind


def _factors_of(operator: Any) -> list[_Factor]:
    return [
        (frozenset(zip(map(int, qubits), letters, strict=True)), complex(coefficient))
        for letters, qubits, coefficient in operator.to_sparse_list()
    ]


def _is_close(first: complex, second: complex) -> bool:
    return abs(first - second) <= _ERROR * (1 + abs(second))


def _check_formula(factors: Sequence[_Factor], terms: Sequence[_Factor], formula: Any) -> None:
    """Raise unless each sweep has each term once, and those of a higher order come mirrored."""
    hamiltonian: dict[_String, complex] = defaultdict(complex)
    for string, coefficient in terms:
        hamiltonian[string] += coefficient
    size = len(hamiltonian)
    shares = list(_shares(formula.order, 1 / formula.reps)) * formula.reps
    if len(factors) != size * len(shares):
        raise VerificationError(f"the product does not have {len(shares)} sweeps of {size} terms")
    sweeps = [factors[k * size : (k + 1) * size] for k in range(len(shares))]
    for number, (sweep, share) in enumerate(zip(sweeps, shares, strict=True)):
        if dict(sweep).keys() != hamiltonian.keys():
            raise VerificationError(f"sweep {number} of the product does not have each term once")
        if not all(_is_close(value, share * hamiltonian[string]) for string, value in sweep):
            raise VerificationError(f"a term has the wrong share of the time in sweep {number}")
    # The errors of a higher order cancel only if each step has one order, there and back.
    in_step = len(shares) // formula.reps
    for number in range(len(sweeps) if formula.order > 1 else 0):
        opening = [string for string, _ in sweeps[number - number % in_step]]
        if [string for string, _ in sweeps[number]] != opening[:: -1 if number % 2 else 1]:
            raise VerificationError(f"step {number // in_step} of the product is not symmetric")


def _shares(order: int, time: float) -> Iterator[float]:
    """Yield the time of each sweep in one step, by Suzuki's recursion."""
    if order <= 2:
        yield from [time / order] * order
        return
    outer = time / (4 - math.pow(4, 1 / (order - 1)))
    for part in (outer, outer, time - 4 * outer, outer, outer):
        yield from _shares(order - 2, part)


def _rotations_of(gates: Sequence[Placed], wires: Sequence[int], bind: _Bind) -> Iterator[_Factor]:
    """Yield each rotation as it would be before all Clifford gates, which must come to nothing."""
    number = {wire: k for k, wire in enumerate(wires)}
    frame = Frame(len(wires))
    for instruction, own in gates:
        qubits = [number[wire] for wire in own]
        if instruction.name in _CLIFFORDS:
            frame.add(instruction, qubits)
            continue
        letters, value = _rotation_of(instruction, bind)
        string = stim.PauliString(len(wires))
        for letter, qubit in zip(letters, qubits, strict=True):
            string[qubit] = letter
        image = frame.undoing(string)
        yield frozenset((q, "IXYZ"[image[q]]) for q in image.pauli_indices()), image.sign * value
    if not frame.is_identity():
        raise VerificationError("the modes do not end in their own order, with their own signs")


def _rotation_of(instruction: Any, bind: _Bind) -> tuple[str, complex]:
    if instruction.is_standard_gate() and instruction.name in _ROTATIONS:
        return _ROTATIONS[instruction.name], bind(instruction.params[0]) / 2
    if instruction.is_standard_gate() and instruction.name == "global_phase":
        return "", -bind(instruction.params[0])
    gate = instruction.operation
    if type(gate) is not PauliEvolutionGate or len(gate.operator.paulis) != 1:
        raise VerificationError(f"{instruction.name} cannot be part of a product formula")
    ((label, coefficient),) = gate.operator.to_list()
    return label[::-1], coefficient * bind(gate.time)


def _check_equal(stated: Sequence[_Factor], found: Sequence[_Factor]) -> None:
    """Raise unless these are the factors, some merged, and reordered only if they commute."""
    waiting: dict[_String, list[int]] = defaultdict(list)
    for position, (string, _) in reversed(list(enumerate(stated))):
        waiting[string].append(position)
    turns = np.zeros(len(stated), np.int64)  # at which rotation each factor runs
    last_turn = {string: turn for turn, (string, _) in enumerate(found)}
    for turn, (string, value) in enumerate(found):
        own = waiting.get(string)
        taken = 0j
        while own:
            position = own.pop()
            turns[position] = turn
            taken += stated[position][1]
            if _is_close(taken, value) and turn != last_turn[string]:
                break
        if own is None or not _is_close(taken, value):
            raise VerificationError("a rotation is not the stated product's, or has another angle")
    if any(waiting.values()):
        raise VerificationError("a term of the stated product is missing")

    number = {string: k for k, string in enumerate(waiting)}
    clashes = _anticommuting(list(number))
    latest = np.full(len(number), -1)
    for (string, value), turn in zip(stated, turns.tolist(), strict=True):
        if abs(value) > _ERROR:
            if latest[clashes[number[string]]].max(initial=-1) > turn:
                raise VerificationError("terms that do not commute are not in the stated order")
            latest[number[string]] = turn


def _anticommuting(strings: Sequence[_String]) -> list[np.ndarray]:
    """Return, for each string, the positions of those that it does not commute with."""
    on_qubit: dict[int, dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for position, string in enumerate(strings):
        for qubit, letter in string:
            on_qubit[qubit][letter].append(position)
    differing = {
        (qubit, letter): np.array(
            [k for x, own in by_letter.items() if x != letter for k in own], int
        )
        for qubit, by_letter in on_qubit.items()
        for letter in by_letter
    }
    clashes = []
    for string in strings:
        crossings = np.concatenate([np.zeros(0, int), *(differing[each] for each in string)])
        clashes.append(np.flatnonzero(np.bincount(crossings) % 2))
    return clashes
