"""Instruction sets: what each two-qubit gate costs, and how to build it at that cost."""
