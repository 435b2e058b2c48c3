"""Choosing the check by the type of the result."""

from functools import singledispatch
from typing import Any

from canopus._core.base.errors import CanopusError
from canopus._core.results import adapted, chiplets, qiskit, rewrites, stim
from canopus._verify.chiplets.compilation import check as check_compilation
from canopus._verify.qiskit.rewrites.proof import check as check_rewrites
from canopus._verify.qiskit.routing import check as check_qiskit
from canopus._verify.stim.adaptation import check as check_adaptation
from canopus._verify.stim.routing import check as check_stim


def verify(circuit: Any, result: Any) -> None:
    """Check that a result is a correct routing of a circuit, at any width.

    It checks edges, native gates, the stated cost and layouts, and that the two circuits do the
    same, global phase included, within the routing's tolerance for each block and for their sum.
    The time is about linear in the number of gates. A target is asked about every instruction.
    Unbound angles are checked at several random values, negative and past pi among them. Opaque
    gates are checked to be the same and in the same place. With `ranges`, each gate must be within
    its bounds at both ends. Each move to a resonator must be undone. With `preserve`, each rewrite
    is proved to keep the state or the outcomes, and the global phase is free. With `observables`,
    it is proved to keep their expectation values, and the result's own must be those, in place.

    For a Stim circuit, it checks each round's stabilizer flows, and every detector and observable.
    After `canopus.qec.adapt`, each round must keep the logical qubits and measure its code.

    Args:
        circuit: The Qiskit, Cirq or Stim circuit that was routed.
        result: What `route`, `cirq.route`, `qec.route`, `qec.adapt`, `chiplets.route` or
            `chiplets.compile_each` returned for it.

    Raises:
        VerificationError: The result is not a correct routing of the circuit.
        CanopusError: An argument is of another type.

    Example:
        >>> import canopus
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(3)
        >>> _ = circuit.ccx(0, 1, 2)
        >>> result = canopus.route(circuit, "chain:3")
        >>> verify(circuit, result)
        >>> _ = result.circuit.u(0.1, 0, 0, 1)
        >>> verify(circuit, result)  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        canopus._core.base.errors.VerificationError: the one-qubit gates on qubit 1 differ ...
    """
    check(result, circuit)


@singledispatch
def check(result: object, circuit: Any) -> None:
    """Run the check that is registered for the result's type."""
    raise CanopusError(f"expected what canopus.route returns, not {type(result).__name__}")


check.register(qiskit.RoutingResult, check_qiskit)
check.register(rewrites.RewrittenResult, check_rewrites)
check.register(stim.RoutingResult, check_stim)
check.register(adapted.AdaptationResult, check_adaptation)
check.register(chiplets.Compilation, check_compilation)
