"""Sizes past which input is refused. `docs/limits.md` lists them for users."""

MAX_FILE_BYTES = 256 * 2**20
MAX_OPERATIONS = 10_000_000  # after every definition is expanded
MAX_NESTING = 100  # of gate definitions and control flow together
MAX_QUBITS = 20_000  # of a device, and so of a circuit
MAX_EDGES = 2_000_000
MAX_CLASSICAL_BITS = 1_000_000
MAX_ISA_GATES = 32
MAX_SENTENCE = 64  # native gates in the synthesis of one block
