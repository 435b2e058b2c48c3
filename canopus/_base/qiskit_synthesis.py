"""How Qiskit is asked to expand its high-level operations."""

from qiskit.transpiler.passes import HighLevelSynthesis, HLSConfig


def expander() -> HighLevelSynthesis:
    # Left to itself, it would search in quadratic time for a Pauli network that suits no device.
    return HighLevelSynthesis(HLSConfig(PauliEvolution=["basic"]), qubits_initially_zero=False)
