"""How Qiskit is asked to expand its high-level operations."""

from typing import Any

from qiskit.circuit.library import PauliEvolutionGate
from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig

_MOST_TERMS = 500  # for Qiskit's tree search, whose time and memory grow with their square


def expander_for(operation: Any) -> HighLevelSynthesis:
    is_long = isinstance(operation, PauliEvolutionGate) and _terms(operation) > _MOST_TERMS
    config = HLSConfig(PauliEvolution=["basic"]) if is_long else None
    return HighLevelSynthesis(config, qubits_initially_zero=False)


def _terms(gate: PauliEvolutionGate) -> int:
    operators = gate.operator if isinstance(gate.operator, list) else [gate.operator]
    return sum(map(len, operators)) * getattr(gate.synthesis, "reps", 1)
