"""A memory experiment and a device in; rounds that suit the device out."""

import os
import re
import warnings
from typing import Any, NamedTuple

import stim

from canopus._core.base.errors import CanopusError
from canopus._core.base.extras import require
from canopus._core.device.device import Device, as_device
from canopus._core.ir.settings import Options, check_settings
from canopus._core.isa.isa import ISA
from canopus._core.results.adapted import AdaptationResult, Evidence
from canopus._core.results.stim import RoutingResult
from canopus._io.formats.stim_limits import check_circuit
from canopus.qec._adaptation.operators import BASES, OTHER
from canopus.qec._clifford.natives import Natives
from canopus.qec._faults.distance import warn_of_lost_distance
from canopus.qec._memory.plain import plain_circuit
from canopus.qec._memory.reader import NotPlainError, read_memory
from canopus.qec._stim.detectors import check_detectors
from canopus.qec._stim.reader import Reader
from canopus.qec._stim.route import route_with

_TAG = re.compile(r"^\s*\w+\[", re.MULTILINE)


class _Outcome(NamedTuple):
    result: AdaptationResult
    reason: str = ""  # why the circuit could not be adapted, if so
    basis: str = ""
    other_memory: tuple[stim.Circuit, stim.Circuit] | None = None  # before and after adapting


def adapt(
    circuit: stim.Circuit,
    device: Any,
    *,
    isa: str | os.PathLike[str] | ISA = "cx",
    effort: str = "default",
    seed: int = 0,
) -> AdaptationResult:
    """Redesign the rounds of a CSS memory experiment for a device that the code does not fit.

    The result keeps the logical qubits, the basis, the observables and the number of rounds, and
    an XZZX code keeps its bases. The measurements and detectors are its own. Plans are judged by
    all that the device states, and the result is what `route` gives wherever that is estimated to
    make fewer logical errors. This needs the `qec` extra.

    Args:
        circuit: A memory experiment. If its rounds cannot be read, it is routed, with a warning.
        device: A device in any form that `route` takes.
        isa: The name or the file of an ISA with Clifford gates only, or the ISA itself.
        effort: "fast", "default" or "best".
        seed: The same seed gives the same result.

    Returns:
        The circuit on the device, its cost, and whether it was adapted. A warning gives any
        distance that is lost.

    Raises:
        CanopusError: If the circuit has no detectors or no observable, if one of those is not
            deterministic, or if the device has no room for it.

    Example:
        >>> import canopus
        >>> memory = canopus.qec.memory_circuit("surface:3")
        >>> result = adapt(memory, "heavy-hex:156", effort="fast")
        >>> noisy = canopus.qec.add_noise(result.circuit, 1e-3)
        >>> result.adapted, len(noisy.shortest_graphlike_error())
        (True, 3)
    """
    require("qec", "ldpc", "pymatching", "sinter")
    options = check_settings(effort, "balanced", seed).options
    check_circuit(circuit)
    Natives.of(isa := ISA.load(isa))
    _check_is_memory(circuit)
    device = as_device(device, fit=len(Reader(circuit).qubits))  # this also warns of any noise
    with warnings.catch_warnings(action="ignore"):
        result, reason, basis, other_memory = _best(circuit, device, isa, options)
    if reason:
        warnings.warn(f"the circuit was routed and not adapted, as {reason}", stacklevel=2)
    if other_memory is None:
        warn_of_lost_distance(circuit, result.circuit)
        return result
    if _TAG.search(str(circuit)):
        warnings.warn("the adapted rounds do not have the input's tags", stacklevel=2)
    warn_of_lost_distance(circuit, result.circuit, "adapting", basis)
    warn_of_lost_distance(*other_memory, "adapting", OTHER[basis])
    return result


def _check_is_memory(circuit: stim.Circuit) -> None:
    if not (circuit.num_detectors and circuit.num_observables):
        raise CanopusError(
            "adapt takes a memory experiment, which has detectors and an observable; "
            "route takes any circuit"
        )
    check_detectors(circuit)


def _best(circuit: stim.Circuit, device: Device, isa: ISA, options: Options) -> _Outcome:
    """Plan the memory, and then write it."""
    from canopus.qec._memory.plans import MemoryProblem, best_plan
    from canopus.qec._memory.writer import AdaptedWriter

    try:
        memory = read_memory(circuit)
    except NotPlainError as error:
        routing = route_with(circuit, device, isa, options)
        return _Outcome(_only_routed(circuit, routing), str(error))
    problem = MemoryProblem(circuit, memory, device, isa, options)
    has_both_bases = set(memory.each_round.ancillas.values()) == set(BASES)
    plan = best_plan(problem) if has_both_bases else None
    if plan is None or plan.adaptation is None:
        return _Outcome(_only_routed(circuit, problem.routed_input))
    if memory.rounds == 1 and plan.adaptation.rounds.foldings[1].pairs:
        # The second round's checks are prepared on their roots, which a pair does not have.
        reason = "a single adapted round would leave some of its checks out"
        return _Outcome(_only_routed(circuit, problem.routed_input), reason)
    writer = AdaptedWriter(plan.adaptation, memory)
    plain = writer.circuit()
    routing = problem.in_place(plain)
    evidence = Evidence(circuit.copy(), plain, writer.claims(), routing, writer.turned)
    result = AdaptationResult(routing.circuit, routing.cost, True, evidence)
    other = BASES.index(OTHER[memory.basis])
    other_memory = plain_circuit(problem.short_memories[other]), plan.samples[other]
    return _Outcome(result, "", memory.basis, other_memory)


def _only_routed(circuit: stim.Circuit, routing: RoutingResult) -> AdaptationResult:
    evidence = Evidence(circuit.copy(), circuit.copy(), (), routing)
    return AdaptationResult(routing.circuit, routing.cost, False, evidence)
