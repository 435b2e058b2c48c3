"""Checking a routed Qiskit circuit.

The router leaves a chain of forms from the input to the output, and hints on which gates of each
form became which of the next. The hints only say what to multiply: a wrong one makes a check fail.
"""
