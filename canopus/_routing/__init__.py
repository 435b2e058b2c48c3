"""From a Qiskit circuit to a native one: lowering, the searches, planning and synthesis."""
