"""Errors, limits, files, threads, and the private corners of Numba and Qiskit."""
