"""Layouts that keep patches of qubits whole, each on one chiplet.

After "Chipmunq": find the patches, order them breadth-first, pack them, and embed each intact.
"""
