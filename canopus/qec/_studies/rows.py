"""The rows of a study of logical error rates."""

import math
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ErrorRate:
    """One compiler's circuit at one physical error rate. If it failed, `error` says why.

    Example:
        >>> names = dict(code="bb18", device="grid:6x6", isa="cx", noise="uniform")
        >>> ErrorRate(**names, decoder="bp-osd", compiler="sabre", p=1e-3, error="no room").shots
        0
    """

    code: str
    """The name of the code or of its file."""
    device: str
    """The name of the device."""
    isa: str
    """The name of the ISA."""
    noise: str
    """The name of the model of noise."""
    decoder: str
    """The decoder that was used."""
    compiler: str
    """One of "all-to-all", "sabre", "canopus" and "adapted"."""
    p: float
    """The physical error rate."""
    gates: int | None = None
    """The two-qubit gates of the whole circuit."""
    shots: int = 0
    """How many shots were decoded."""
    failures: int = 0
    """How many of those had an observable decoded wrongly."""
    rate: float | None = None
    """The share of shots in which any observable was decoded wrongly."""
    low: float | None = None
    """With `high`, the 95% confidence interval."""
    high: float | None = None
    """The upper end of that interval."""
    error: str = ""
    """Why compiling or sampling failed; empty if neither did."""
    rounds: int | None = None
    """For a Stim circuit, the most times that it makes any one measurement."""
    basis: str = ""
    """The basis of the memory, X or Z; empty for a Stim circuit."""
    logical_qubits: int | None = None
    """The number of observables."""
    physical_qubits: int | None = None
    """The qubits that the compiled circuit uses, with ancillas and those that it moves through."""
    distance_bound: int | None = None
    """So many faults can flip an observable unseen. None if the circuit is too large to search."""
    rate_per_qubit_round: float | None = None
    """The rate per logical qubit and round that gives `rate`, if they fail independently."""
    low_per_qubit_round: float | None = None
    """With `high_per_qubit_round`, its 95% confidence interval."""
    high_per_qubit_round: float | None = None
    """The upper end of that interval."""


def per_qubit_round(rate: float, qubits: int, rounds: int) -> float:
    """Spread a shot's rate over qubits, any of which fails it, and rounds, whose flips cancel."""
    per_qubit = 1.0 if rate == 1 else -math.expm1(math.log1p(-rate) / qubits)
    if per_qubit >= 0.5:
        return 0.5  # the memory is lost, and nothing tells how quickly
    return abs(math.expm1(math.log1p(-2 * per_qubit) / rounds)) / 2
