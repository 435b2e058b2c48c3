"""Studies of logical error rates: their cases, compilers, sampling and files."""
