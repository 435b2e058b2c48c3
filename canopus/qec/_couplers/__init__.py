"""Designing a chip for a code, and the trade-off between its couplers and its errors."""
