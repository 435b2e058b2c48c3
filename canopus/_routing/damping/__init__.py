"""What errors do to an expectation value: its operator is carried back through the circuit."""
