"""Leaving out the resets that a chip lacks, where no result depends on them."""

from collections.abc import Collection, Sequence

import stim

from canopus._core.base.errors import CanopusError
from canopus.qec._clifford.atoms import Atom, kind_of, turn_to_z

_TRIALS = 256  # each misses a dependence on a reset with a chance of a half
# By the signed Pauli that a qubit is an eigenstate of, the gate that takes that state to 0.
_TO_ZERO = {"+Z": "I", "-Z": "X", "+X": "H", "-X": "SQRT_Y", "+Y": "H_YZ", "-Y": "SQRT_X_DAG"}


def without_resets(
    layers: Sequence[Sequence[Atom]], lacking: Collection[int], device_name: str
) -> list[list[Atom]]:
    """Return the layers with no reset on the `lacking` qubits, or raise if one is needed.

    A shot starts with all qubits in 0, so an opening reset is a gate at most. Any other is left
    out if no measurement depends on it.
    """
    remover = _Remover(lacking, device_name)
    return [[each for atom in layer for each in remover.take(atom)] for layer in layers]


class _Remover:
    def __init__(self, lacking: Collection[int], device_name: str) -> None:
        self._lacking = lacking
        self._device_name = device_name
        self._state = stim.TableauSimulator()  # of the gates alone
        self._after_collapse: set[int] = set()  # the qubits that this state no longer describes
        # A qubit that was not reset holds anything, so it gets random errors, which are followed.
        self._errors = stim.FlipSimulator(
            batch_size=_TRIALS, disable_stabilizer_randomization=True, seed=0
        )

    def take(self, atom: Atom) -> list[Atom]:
        """Return what stands in the atom's place."""
        kind = kind_of(atom.name)
        if kind.resets and atom.qubit in self._lacking:
            if not kind.measures:
                return self._replace_reset(atom)
            measurement = self.take(atom._replace(name=atom.name.replace("R", "")))
            return [*measurement, *self._replace_reset(Atom(atom.name[1:], atom.qubit))]
        if atom.control is not None:
            self._after_collapse.add(atom.qubit)
        elif atom.qubits:
            self._follow(atom)
        return [atom]

    def _follow(self, atom: Atom) -> None:
        kind = kind_of(atom.name)
        instruction = stim.CircuitInstruction(atom.name, list(atom.qubits))
        self._errors.do(instruction)
        if kind.unitary:
            self._state.do(instruction)
        if not (kind.unitary and self._after_collapse.isdisjoint(atom.qubits)):
            self._after_collapse.update(atom.qubits)
        if kind.measures and self._errors.get_measurement_flips(record_index=-1).any():
            raise CanopusError(
                f"{self._device_name} has no reset, which the circuit needs in mid-course, before "
                f"it measures qubit {atom.qubit}; write M for MR, with detectors that compare "
                "an ancilla's results, or use a chip that has a reset"
            )

    def _replace_reset(self, atom: Atom) -> list[Atom]:
        qubit = atom.qubit
        if atom.tag:
            raise CanopusError(f"{self._device_name} has no reset for {atom.name}[{atom.tag}]")
        state = str(self._state.peek_bloch(qubit))
        if qubit in self._after_collapse or state not in _TO_ZERO:
            self._after_collapse.add(qubit)
            self._errors.do(stim.CircuitInstruction("DEPOLARIZE1", [qubit], [0.75]))
            return []
        gates = [Atom(_TO_ZERO[state], qubit), Atom(turn_to_z(atom.name), qubit)]
        for gate in gates:
            self._follow(gate)
        return gates
