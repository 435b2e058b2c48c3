"""What a round's gates say about it: whether it may run backwards, and which checks it measures."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import stim

from canopus.qec._clifford.gates import controlled
from canopus.qec._clifford.stages import Core, Gate

Checks = dict[str, dict[int, list[int]]]  # by Pauli, the data qubits of each ancilla


def _tableau(gates: Sequence[Gate]) -> stim.Tableau:
    number = {qubit: k for k, qubit in enumerate(sorted({q for gate in gates for q in gate[:2]}))}
    lines = (f"{controlled(form.paulis)} {number[a]} {number[b]}" for a, b, form, _ in gates)
    return stim.Tableau.from_circuit(stim.Circuit("\n".join(lines)))


def is_reversible(core: Core) -> bool:
    """Whether the gates do the same in reverse order, as those of checks that commute do."""
    if core.breaks or any(gate.form.swaps or gate.tagged for gate in core.gates):
        return False
    tableau = _tableau(core.gates)
    return tableau.then(tableau) == stim.Tableau(len(tableau))


def checks_of(core: Core) -> Checks | None:
    """By Pauli, each ancilla's data qubits; None unless this is a round of a CSS code.

    All gates on an ancilla have one Pauli there, and those on a data qubit have two between them.
    """
    axes = defaultdict(set)
    for first, second, form, _ in core.gates:
        axes[first].add(form.paulis[:1])
        axes[second].add(form.paulis[1:])
    checks: dict[str, dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    for gate in core.gates:
        side = int(len(axes[gate.first]) == 1)  # the data qubit's
        ancilla, data = (gate.first, gate.second)[:: 1 if side else -1]
        if gate.form.swaps or gate.tagged or (len(axes[ancilla]), len(axes[data])) != (1, 2):
            return None
        checks[gate.form.paulis[side]][ancilla].append(data)
    ancillas = [ancilla for each in checks.values() for ancilla in each]
    is_css = len(checks) == 2 and len(ancillas) == len(set(ancillas))
    return checks if is_css and not core.breaks else None


def is_matchable(checks: Checks) -> bool:
    """Whether no data qubit is in more than two checks of one Pauli, as in a surface code."""
    counts = (Counter(q for qubits in each.values() for q in qubits) for each in checks.values())
    return all(max(count.values()) <= 2 for count in counts)


def ordered_ancillas(core: Core) -> list[int]:
    """List the ancillas whose gates must keep their order, though they commute.

    A surface code owes its distance to the order within each check; denser codes do not.
    """
    checks = checks_of(core)
    if checks is None or not is_matchable(checks):
        return []
    return [ancilla for each in checks.values() for ancilla in each]
