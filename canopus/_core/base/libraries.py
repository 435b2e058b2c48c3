"""Telling whose an object is, without importing its library."""

from canopus._core.base.errors import CanopusError

# By the package that defines a circuit's class: what the circuit is, and what takes it.
_CIRCUITS = {
    "qiskit": ("Qiskit", "call canopus.route"),
    "cirq": ("Cirq", "call canopus.cirq.route"),
    "stim": ("Stim", "call canopus.qec.route"),
    "pytket": (
        "pytket",
        "convert it with pytket.extensions.qiskit.tk_to_qiskit, and call canopus.route",
    ),
}


def is_from(library: str, value: object) -> bool:
    """Return whether the value's class, or one that it extends, is defined in a library."""
    return any(kind.__module__.partition(".")[0] == library for kind in type(value).__mro__)


def wrong_circuit(expected: str, given: object) -> CanopusError:
    """Return the error for a value of another type. A known library's circuit gets advice."""
    name = type(given).__name__
    for library, (title, advice) in _CIRCUITS.items():
        if "Circuit" in name and is_from(library, given):
            return CanopusError(f"expected a {expected}, not {title}'s {name}; {advice}")
    return CanopusError(f"expected a {expected}, not {name}")
