"""From a flat list of gates to the search's program, and from its plan back to native gates."""
