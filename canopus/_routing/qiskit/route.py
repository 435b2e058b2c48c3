"""The main job: a circuit, a device and an ISA in; a cheap circuit in that ISA's gates out."""

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any, TypedDict, Unpack, overload

from qiskit.circuit import QuantumCircuit

from canopus._core.base.errors import CanopusError
from canopus._core.device.build import coupling_for
from canopus._core.device.coupling import CouplingGraph
from canopus._core.device.device import as_device
from canopus._core.ir.settings import DEFAULT_TOLERANCE, Settings, check_settings, is_auto, one_of
from canopus._core.isa.isa import ISA
from canopus._core.results.qiskit import RoutingResult
from canopus._core.results.rewrites import OBSERVABLES, PRESERVED, UNITARY
from canopus._routing.planning.precedents import Precedents
from canopus._routing.qiskit.arguments import check_circuit, check_layout, check_width
from canopus._routing.qiskit.batches import naming_circuit, route_all
from canopus._routing.qiskit.evolving import has_free_order
from canopus._routing.qiskit.observables import Observables
from canopus._routing.qiskit.preserving import check_preserve, route_preserving, with_observables
from canopus._routing.qiskit.ranges import with_ranges
from canopus._routing.qiskit.result import route_on
from canopus._routing.qiskit.same_layout import route_on_same_layout
from canopus._routing.qiskit.truncation import best_truncation


class _Options(TypedDict, total=False):
    """The keywords of `route`, for its overloads."""

    isa: str | os.PathLike[str] | ISA | None
    effort: str
    objective: str
    seed: int
    initial_layout: Sequence[int] | Mapping[int, int] | None
    absorb: bool
    commute: bool
    tolerance: float | str
    frames: bool
    ranges: Mapping[Any, tuple[float, float]] | None
    preserve: str
    observables: Any
    same_layout: bool
    progress: bool


@overload
def route(circuit: QuantumCircuit, device: Any, **options: Unpack[_Options]) -> RoutingResult: ...


@overload
def route(  # type: ignore[overload-cannot-match]
    circuit: Sequence[QuantumCircuit], device: Any, **options: Unpack[_Options]
) -> list[RoutingResult]: ...


def route(
    circuit: QuantumCircuit | Sequence[QuantumCircuit],
    device: Any,
    *,
    isa: str | os.PathLike[str] | ISA | None = None,
    effort: str = "default",
    objective: str = "balanced",
    seed: int = 0,
    initial_layout: Sequence[int] | Mapping[int, int] | None = None,
    absorb: bool = True,
    commute: bool = True,
    tolerance: float | str = DEFAULT_TOLERANCE,
    frames: bool = True,
    ranges: Mapping[Any, tuple[float, float]] | None = None,
    preserve: str = UNITARY,
    observables: Any = None,
    same_layout: bool = False,
    progress: bool = True,
) -> RoutingResult | list[RoutingResult]:
    """Lay out, route and synthesise a circuit. The same input and seed give the same output.

    Args:
        circuit: Any Qiskit circuit, or a list of them. None is changed. Circuits of a list that
            differ only in their angles and one-qubit gates share one search, and one initial
            layout unless `preserve` rewrites them.
        device: A `Device`, a name such as "grid:4x5" or "heavy-hex", a JSON path, an edge list or
            a rustworkx graph, all undirected; or a networkx graph, a `CouplingMap`, a `Target`, a
            backend, a `cirq.Device`, or a chip's name such as "fake_fez" or "weber".
        isa: A built-in name, a TOML path or an `ISA`. By default the target's gates, else "cx".
        effort: "fast", "default" or "best".
        objective: "balanced", "count", "depth", "loss" or "layers". On a chip that states its
            errors, "balanced" weighs how far they spread beside how many they are, and "loss" does
            not. "layers" seeks the fewest distinct layers of two-qubit gates, between barriers.
        seed: The seed of the search's random choices.
        initial_layout: The physical qubit for each logical one, or a dict that pins only some.
        absorb: Whether a SWAP may merge into a neighbouring gate.
        commute: Whether gates that commute may change places.
        tolerance: The infidelity by which a two-qubit block may move to become cheaper.
            Unless it is raised, the whole circuit also stays within 1e-6. "auto" drops the
            rotations whose gates would lose more on this chip, and counts them in the loss.
        frames: Whether routing in a Pauli frame may compete. It also needs `absorb` and `commute`.
        ranges: The lowest and highest value that unbound parameters will take, as in
            `{J: (0, 1.5)}`. A key is a `Parameter`, a `ParameterVector` or the name of either.
            A rotation whose angle is linear in them, and stays within the bounds of a native
            gate, then takes that one gate. Values outside the ranges may break those bounds.
        preserve: What must stay the same. "unitary" keeps the whole operation. "state" keeps only
            the state that is made from all zeros, and "outcomes" only the distribution of the
            classical bits. Those two may use spare qubits, and never score worse.
        observables: What an Estimator takes, on the circuit's qubits. Only their expectation values
            from all zeros are then kept, and "balanced" loses as little of their signal as it can.
            The result has `observables` to measure, and an estimate of their `signal`.
        same_layout: Whether all circuits of a list start on the same qubits, chosen for all of
            them. A shorter circuit of a series then follows the plan of the longest.
        progress: Whether a long list shows a progress bar, on a terminal or in a notebook.

    Returns:
        The routed circuit on all of the device's qubits, with its cost, its estimated loss and
        where each qubit starts and ends. `canopus.verify` checks it. For a list, a list of these.

    Raises:
        CanopusError: The input is bad, or the circuit does not fit the device.

    Example:
        >>> circuit = QuantumCircuit(3)
        >>> for pair in [(0, 1), (1, 2), (0, 2)]:
        ...     _ = circuit.cz(*pair)
        >>> route(circuit, "chain:3", isa="stab").cost  # the SWAP merges into a gate for free
        Cost(count=3.0, depth=3.0)
    """
    truncates = is_auto(tolerance)
    tolerance = DEFAULT_TOLERANCE if truncates else tolerance
    settings = check_settings(
        effort, objective, seed, absorb, commute, tolerance, frames, takes_layers=True
    )
    preserve = one_of(preserve, PRESERVED, "value of preserve")
    observed = None if observables is None else Observables.of(observables)
    if observed is not None:
        if preserve != UNITARY:
            raise CanopusError(f"observables say what is kept, so leave out preserve={preserve!r}")
        preserve = OBSERVABLES
        settings = settings._replace(observables=observed.terms)
    is_list = isinstance(circuit, list | tuple)
    circuits: list[Any] = list(circuit) if is_list else [circuit]
    naming: Any = naming_circuit if is_list else nullcontext
    for position, each in enumerate(circuits):
        with naming(position):
            check_circuit(each)
            check_preserve(preserve, each)
            if observed is not None:
                observed.check_width(each.num_qubits)
    settings = with_ranges(settings, ranges, circuits)
    device = as_device(device, fit=max((each.num_qubits for each in circuits), default=1))
    pins = []
    for position, each in enumerate(circuits):
        with naming(position):
            check_width(each, device)
            pins.append(check_layout(initial_layout, each, device))
    coupling = coupling_for(device, None if isa is None else ISA.load(isa), settings)

    route_with = partial(
        _route_circuits,
        circuits,
        pins,
        coupling,
        preserve=preserve,
        observed=observed,
        is_list=is_list,
        same_layout=bool(same_layout),
        progress=bool(progress),
    )
    results = best_truncation(route_with, settings, coupling) if truncates else route_with(settings)
    return list(results) if is_list else results[0]


def _route_circuits(
    circuits: Sequence[QuantumCircuit],
    pins: Sequence[Mapping[int, int]],
    coupling: CouplingGraph,
    settings: Settings,
    *,
    preserve: str,
    observed: Observables | None,
    is_list: bool,
    same_layout: bool,
    progress: bool,
) -> list[RoutingResult]:
    def route_one(
        each: QuantumCircuit,
        own_pins: Mapping[int, int],
        precedents: Precedents | None,
        sites: CouplingGraph,
    ) -> RoutingResult:
        if preserve == UNITARY and not has_free_order(each):
            return route_on(each, sites, own_pins, settings, precedents=precedents)
        result = route_preserving(each, sites, own_pins, settings, preserve, precedents)
        return result if observed is None else with_observables(result, observed)

    def route_stand_in(each: QuantumCircuit, own_pins: Mapping[int, int]) -> RoutingResult:
        return route_on(each, coupling, own_pins, Settings(settings.options, settings.tolerance))

    if not is_list:
        return [route_one(circuits[0], pins[0], None, coupling)]
    if same_layout and circuits:
        return route_on_same_layout(
            circuits,
            pins,
            coupling,
            settings.tolerance,
            route_one,
            route_stand_in,
            progress=progress,
        )
    shares_layout = preserve == UNITARY
    return route_all(
        circuits, pins, coupling, route_one, shares_layout=shares_layout, progress=progress
    )
