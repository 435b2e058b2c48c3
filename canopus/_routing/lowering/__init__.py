"""From a flat list of gates to canonical blocks, and on to the search's program."""
