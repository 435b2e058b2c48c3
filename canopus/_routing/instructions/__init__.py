"""Single Qiskit instructions: their kinds, their definitions and their unbound angles."""
