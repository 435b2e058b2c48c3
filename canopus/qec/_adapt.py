"""A memory experiment and a device in; rounds that suit the device out."""

import math
import os
import re
import statistics
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import stim

from canopus._adaptation.codes import mid_cycle_code
from canopus._adaptation.lattice import gate_errors
from canopus._adaptation.operators import BASES, OTHER
from canopus._base.errors import CanopusError
from canopus._base.extras import require
from canopus._base.progress import report
from canopus._device.build import build_coupling
from canopus._device.coupling import CouplingGraph
from canopus._device.device import Device, as_device
from canopus._formats.stim_limits import check_circuit
from canopus._ir.settings import Options, check_settings
from canopus._isa.isa import ISA
from canopus._patches.patch import PatchOptions
from canopus._results.adapted import AdaptationResult, Evidence
from canopus._results.stim import RoutingResult
from canopus._stim.checks import check_detectors
from canopus._stim.distance import warn_of_lost_distance
from canopus._stim.memory import Memory, NotPlainError, plain_circuit, read_memory
from canopus._stim.natives import Natives
from canopus._stim.reader import Reader
from canopus._stim.route import route_with

_ROUNDS_COMPARED = 4
_TAG = re.compile(r"^\s*\w+\[", re.MULTILINE)


class _Outcome(NamedTuple):
    result: AdaptationResult
    reason: str = ""  # why the circuit could not be read, if so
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

    The result keeps the logical qubits, the basis, the observables and the number of rounds. Its
    measurements and detectors are its own. It is what `route` gives wherever that is estimated to
    make fewer logical errors. The arguments are those of `route`. This needs the `qec` extra.

    >>> import canopus
    >>> memory = canopus.qec.memory_circuit("surface:3")
    >>> result = adapt(memory, "heavy-hex:156", effort="fast")
    >>> result.adapted, len(canopus.qec.add_noise(result.circuit, 1e-3).shortest_graphlike_error())
    (True, 3)
    """
    require("qec", "pysat", "ldpc", "pymatching", "sinter")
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
    route = partial(_routed, device=device, isa=isa, options=options)
    reason = ""
    try:
        if outcome := _adapted(circuit, read_memory(circuit), device, isa, options, route):
            return outcome
    except NotPlainError as error:
        reason = str(error)
    routing = route(circuit)
    evidence = Evidence(circuit.copy(), circuit.copy(), (), routing)
    return _Outcome(AdaptationResult(routing.circuit, routing.cost, False, evidence), reason)


def _routed(
    circuit: stim.Circuit, pins: Any = None, *, device: Device, isa: ISA, options: Options
) -> RoutingResult:
    return route_with(circuit, device, isa, options, pins, PatchOptions())


def _adapted(
    circuit: stim.Circuit,
    memory: Memory,
    device: Device,
    isa: ISA,
    options: Options,
    route: Callable[..., RoutingResult],
) -> _Outcome | None:
    """None if routing does better. Nothing but the last step depends on the memory's basis."""
    from canopus._adaptation.search import Problem, adaptation
    from canopus._stim.adapted import AdaptedWriter
    from canopus.qec._contest import distance_between_boundaries, is_safer

    def in_place(plain: stim.Circuit) -> RoutingResult:
        return route(plain, {site: site for site in Reader(plain).qubits})

    if set(memory.each_round.ancillas.values()) != set(BASES):
        return None
    samples = [_sample(memory, basis) for basis in BASES]
    distances = {each.basis: distance_between_boundaries(plain_circuit(each)) for each in samples}
    distances = distances if all(distances.values()) else dict.fromkeys(BASES, 0)
    try:
        rivals = [route(plain_circuit(each)) for each in samples]
    except CanopusError:  # the device has too few qubits for every ancilla
        rivals = []
    coupling = build_coupling(device, isa)
    if rivals and _fits(memory, rivals[0].initial_layout, coupling):
        return None
    code = mid_cycle_code(memory.each_round, memory.code)
    layouts = [{q: rival.initial_layout[q] for q in code.qubits} for rival in rivals[:1]]
    problem = Problem(code, memory.each_round, distances, layouts)
    if (found := adaptation(problem, coupling, options.effort, options.seed)) is None:
        return None
    report("comparing with routing")
    ours = [in_place(AdaptedWriter(found, each).circuit()).circuit for each in samples]
    theirs = [rival.circuit for rival in rivals]
    if theirs and not is_safer(ours, theirs, coupling, has_boundaries=all(distances.values())):
        return None
    writer = AdaptedWriter(found, memory)
    routing = in_place(plain := writer.circuit())
    evidence = Evidence(circuit.copy(), plain, writer.claims(), routing)
    result = AdaptationResult(routing.circuit, routing.cost, True, evidence)
    other = BASES.index(OTHER[memory.basis])
    return _Outcome(result, "", memory.basis, (plain_circuit(samples[other]), ours[other]))


def _fits(memory: Memory, layout: Sequence[int], coupling: CouplingGraph) -> bool:
    """Every gate is on an edge already, and none of those is worse than the device's usual one."""
    errors = gate_errors(coupling)
    usual = statistics.median(errors.values())
    return all(
        errors.get((layout[p], layout[q]), math.inf) <= usual for p, q in memory.each_round.gates
    )


def _sample(memory: Memory, basis: str) -> Memory:
    """A short memory of the same code, with every logical qubit observed."""
    observables = [[k] for k in range(len(memory.code.logicals[basis]))]
    return memory._replace(
        basis=basis, rounds=_ROUNDS_COMPARED, observables=observables, watches_both_bases=False
    )
