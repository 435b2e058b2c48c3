"""The Qiskit front end: circuits in, routed circuits out."""
