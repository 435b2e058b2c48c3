"""The search in a Pauli frame, on integers and floats alone; `docs/design.md` explains it."""
