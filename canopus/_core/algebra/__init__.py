"""One- and two-qubit gate algebra, vectorised over leading axes."""
