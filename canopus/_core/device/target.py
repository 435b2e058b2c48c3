"""The gates and error rates that a Qiskit `Target` has on each edge and qubit."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, ParameterExpression
from qiskit.transpiler import Target

from canopus._core.algebra.named_gate import is_known, named, with_angles
from canopus._core.algebra.ranges import ANY_ANGLE
from canopus._core.base.errors import CanopusError
from canopus._core.base.qiskit_private import angle_bounds
from canopus._core.device.one_qubit import OneQubitBasis
from canopus._core.isa.continuous import ROTATIONS, RotationFamily
from canopus._core.isa.discrete import DiscreteFamily
from canopus._core.isa.family import Family, NativeGate
from canopus._core.isa.isa import ISA
from canopus._core.isa.learned import LearnedRotation, learned_rotation

DEAD = 0.75  # the error of a two-qubit gate that leaves pure noise; vendors report 1
_DEAD_QUBIT = 0.5  # likewise for a one-qubit gate
_NO_READOUT = 0.99  # the error that steers measured qubits away from those with none
# Settings to try for a gate with free angles: in radians, and then in turns or half turns.
_ANGLES_TRIED = [sign * top / 2**k for top in (math.pi, 1) for sign in (1, -1) for k in range(5)]


class Offer(NamedTuple):
    """What one direction of an edge can run."""

    isa: ISA | None  # None if the gates cannot build every gate
    error: float
    gates: tuple[str, ...]  # the names of those that synthesis may write


class TargetReader:
    """Answers what a target can run on each edge and qubit, and how well."""

    def __init__(self, target: Target) -> None:
        self._target = target
        operations = {name: target.operation_from_name(name) for name in target.operation_names}
        self._gates = {name: op for name, op in sorted(operations.items()) if isinstance(op, Gate)}
        self._properties = {name: target[name] for name in operations}
        self._widths = {name: getattr(op, "num_qubits", None) for name, op in operations.items()}
        self._two_qubit = [name for name, gate in self._gates.items() if gate.num_qubits == 2]
        self._isas: dict[tuple[str, ...], tuple[ISA | None, list[str]]] = {}
        self._bases: dict[tuple[str, ...], OneQubitBasis] = {}
        singles = (name for name, gate in self._gates.items() if gate.num_qubits == 1)
        self._one_qubit = sorted(singles, key=self._longest)  # of like gates, the first is written

    def _longest(self, name: str) -> float:
        durations = (getattr(each, "duration", None) for each in self._properties[name].values())
        return max(filter(None, durations), default=0.0)

    def _error(self, name: str, qubits: tuple[int, ...]) -> float | None:
        """Return the error of an instruction, 0 if unknown, or None if it does not run there."""
        table = self._properties.get(name, {})
        if qubits not in table and None not in table:
            return None
        error = getattr(table.get(qubits, table.get(None)), "error", None) or 0.0
        return 1.0 if math.isnan(error) else error

    def offer(self, arrow: tuple[int, int]) -> Offer:
        """Return the ISA and the mean error of the written gates in one direction of an edge."""
        errors = {}
        for name in self._two_qubit:
            error = self._error(name, arrow)
            if error is not None:
                errors[name] = error
        alive = {name: error for name, error in errors.items() if error < DEAD}
        errors = alive or errors
        names = tuple(errors)
        if names not in self._isas:
            self._isas[names] = self._isa(names)
        isa, written = self._isas[names]
        mean_error = sum(errors[name] for name in written) / max(len(written), 1)
        return Offer(isa, mean_error, tuple(written))

    def qubit_errors(self, size: int) -> tuple[np.ndarray, np.ndarray]:
        """Return each qubit's worst error of a written gate (1 if dead), and its readout error."""
        gate = [
            max((self._error(name, (qubit,)) or 0.0 for name in names), default=0)
            for qubit, names in enumerate(self.written_on_qubits(size))
        ]
        readout = np.array([self._error("measure", (q,)) or 0.0 for q in range(size)])
        dead = (np.array(gate) >= _DEAD_QUBIT) | (readout >= 1)
        readout[self.lacking(size).get("measure", [])] = _NO_READOUT
        return np.where(dead, 1.0, gate), readout

    def lacking(self, size: int) -> dict[str, np.ndarray]:
        """Return a mask of the qubits without it, for each operation that only some qubits have."""
        masks = {
            name: np.array([(q,) not in table for q in range(size)])
            for name, table in self._properties.items()
            if self._widths[name] == 1 and None not in table
        }
        return {name: mask for name, mask in masks.items() if mask.any() and not mask.all()}

    def edge_operations(self) -> frozenset[str]:
        """Return the operations that the target lists pair by pair."""
        names = (name for name, width in self._widths.items() if width == 2)
        return frozenset(name for name in names if None not in self._properties[name])

    def one_qubit_bases(self, size: int) -> list[OneQubitBasis]:
        """Return the basis of each qubit. Qubits with the same gates share one."""
        bases = []
        for qubit in range(size):
            names = tuple(n for n in self._one_qubit if self._error(n, (qubit,)) is not None)
            if names not in self._bases:
                self._bases[names] = OneQubitBasis({n: self._gates[n] for n in names}, self._allows)
            bases.append(self._bases[names])
        return bases

    def written_on_qubits(self, size: int) -> list[frozenset[str]]:
        """Return, for each qubit, the names of the gates that synthesis builds all others from."""
        return [basis.written for basis in self.one_qubit_bases(size)]

    def _isa(self, names: tuple[str, ...]) -> tuple[ISA | None, list[str]]:
        """Make an ISA of the named gates, and list those that it may write.

        If they cannot build every gate, there is no ISA, and all are listed.
        """
        fixed: list[NativeGate] = []
        families: list[Family] = []
        rotations = set()
        for name in names:
            gate = self._gates[name]
            if not is_known(gate):
                continue
            if rotation := self._rotation(name, gate):
                families.append(rotation)
                rotations.add(name)
            elif native := self._fixed_gate(name, gate):
                fixed.append(native)
        # Where costs are equal the first family is used, and Qiskit's own are the quickest built.
        families.sort(key=lambda each: isinstance(each, LearnedRotation))
        written = list(rotations)
        # Of several gates of one class, the first is used, so the most familiar come first.
        fixed.sort(key=lambda gate: gate.name not in ("cx", "cz", "ecr", "iswap"))
        if fixed and (family := _discrete_family(fixed)):
            families.insert(0, family)
            classes = {tuple(np.round(gate.coordinates, 9)): gate.name for gate in fixed[::-1]}
            written += [name for point, name in classes.items() if any(point)]
        if not families:
            return None, list(names)
        return ISA("+".join(names), "", families), sorted(written)

    def _allows(self, name: str, angles: list[float]) -> bool:
        bounded = self._target.gate_has_angle_bounds(name)
        return not bounded or self._target.supported_angle_bound(name, angles)

    def _rotation(self, name: str, gate: Gate) -> RotationFamily | None:
        """Return the gate as a rotation by any angle within its bounds, if it is one."""
        bounds = [ANY_ANGLE] * len(gate.params)
        if self._target.gate_has_angle_bounds(name):
            bounds = [each or ANY_ANGLE for each in angle_bounds(self._target, name)]
        if gate.base_class is not ROTATIONS.get(gate.name):
            return learned_rotation(name, gate, bounds)
        ((low, high),) = bounds
        if not (gate.is_parameterized() and low <= 0 <= high and low < high):
            return None
        return RotationFamily(gate.name, 1.0, 0.0, low, high, "" if name == gate.name else name)

    def _fixed_gate(self, name: str, gate: Gate) -> NativeGate | None:
        """Return the gate itself or, if it has free angles, the strongest of a few settings."""
        free = [k for k, p in enumerate(gate.params) if isinstance(p, ParameterExpression)]
        if not free:
            return NativeGate.from_operation(named(name, gate), 1.0, name)
        choices = []
        for position, angle in product(free, _ANGLES_TRIED):
            angles = [0.0 if k in free else each for k, each in enumerate(gate.params)]
            angles[position] = angle
            if self._allows(name, angles):
                setting = named(name, with_angles(gate, angles))
                choices.append(NativeGate.from_operation(setting, 1.0, name))
        return max(choices, key=lambda native: round(native.coordinates[0], 9), default=None)


def why_not_universal(target: Target, width: int) -> str:
    """Say why a target's gates on one qubit, or on two, cannot build all others."""
    operations = {name: target.operation_from_name(name) for name in sorted(target.operation_names)}
    gates = {n: g for n, g in operations.items() if isinstance(g, Gate) and g.num_qubits == width}
    kind = "one-qubit" if width == 1 else "two-qubit"
    wanted = "rotation exactly" if width == 1 else "two-qubit gate"
    if not gates:
        return f"the target has no {kind} gates"
    opaque = [name for name, gate in gates.items() if not is_known(gate)]
    cause = f", as no matrix or definition is given for {', '.join(opaque)}" if opaque else ""
    return f"the target's {kind} gates ({', '.join(gates)}) cannot build every {wanted}{cause}"


def _discrete_family(gates: list[NativeGate]) -> DiscreteFamily | None:
    """Return the family of these gates, or None if they cannot build every gate."""
    try:
        return DiscreteFamily(gates)
    except CanopusError:
        return None
