"""From a plan back to native gates on physical qubits."""
