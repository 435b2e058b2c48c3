"""The record of rewrites that keep a circuit's state or outcomes, but not its unitary."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, NamedTuple

from qiskit.circuit import CircuitInstruction

from canopus._core.results.qiskit import RoutingResult

UNITARY = "unitary"
STATE = "state"
OUTCOMES = "outcomes"
PRESERVED = (UNITARY, STATE, OUTCOMES)
OBSERVABLES = "observables"  # what is preserved if any are given


class Placed(NamedTuple):
    """An instruction on numbered wires. Its own `qubits` mean nothing."""

    instruction: CircuitInstruction
    wires: tuple[int, ...]


class Edit(NamedTuple):
    """Some operations of a circuit, and what stands for them."""

    positions: Sequence[int]  # ascending
    replacement: Sequence[Placed]
    anchor: int  # the replacement goes just ahead of the operation that had this position


class Rule(Enum):
    """The fact that allows a set of edits."""

    PRODUCT_FORMULA = auto()  # an evolution that allows it is its formula in any order of terms
    DEFINITION = auto()  # a gate is its definition
    SAME_GATE = auto()  # a user's gate is a multi-controlled one
    CLEAN_ANCILLAS = auto()  # wires in 0 may hold products of controls for a while
    STABILIZER_STATE = auto()  # Clifford gates on zeros matter only by the state that they make
    KNOWN_INPUTS = auto()  # only some columns of a block's matrix matter
    LIGHT_CONE = auto()  # only what a measurement or an observable can see matters


class Edits(NamedTuple):
    """One pass over a circuit."""

    rule: Rule
    edits: Sequence[Edit]


class Proof(NamedTuple):
    """How the input became the circuit that was routed, as hints for the verifier."""

    preserve: str
    passes: Sequence[Edits]
    global_phase: Any  # of the circuit that was routed
    ancilla_starts: Sequence[int]
    ancilla_ends: Sequence[int]
    holder: Placed | None = None  # a first turn about Z, which holds parameters and does nothing
    observables: Any = None  # a copy of those that the caller gave


@dataclass
class RewrittenResult(RoutingResult):
    """The result of routing a rewritten circuit."""

    _proof: Proof = field(repr=False, compare=False)
