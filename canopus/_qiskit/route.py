"""The main job: a circuit, a device and an ISA in; a cheap circuit in that ISA's gates out."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from qiskit.circuit import QuantumCircuit

from canopus._device.build import coupling_for
from canopus._device.coupling import CouplingGraph
from canopus._device.device import as_device
from canopus._ir.settings import DEFAULT_TOLERANCE, Settings, check_settings
from canopus._isa.isa import ISA
from canopus._patches.patch import PatchOptions
from canopus._qiskit.arguments import check_circuit, check_layout, check_width
from canopus._qiskit.placed import has_moves
from canopus._qiskit.planning import plan_circuit
from canopus._qiskit.ranges import with_ranges
from canopus._qiskit.result import result_of, unchanged_result
from canopus._results.qiskit import RoutingResult


def route(
    circuit: QuantumCircuit,
    device: Any,
    *,
    isa: str | os.PathLike[str] | ISA | None = None,
    effort: str = "default",
    objective: str = "balanced",
    seed: int = 0,
    initial_layout: Sequence[int] | Mapping[int, int] | None = None,
    absorb: bool = True,
    commute: bool = True,
    tolerance: float = DEFAULT_TOLERANCE,
    frames: bool = True,
    ranges: Mapping[Any, tuple[float, float]] | None = None,
) -> RoutingResult:
    """Lay out, route and synthesise a circuit. The same input and seed give the same output.

    Args:
        circuit: Any Qiskit circuit. It is not changed.
        device: A `Device`, a name such as "grid:4x5" or "heavy-hex", a JSON path, an edge list or
            a rustworkx graph, all undirected; or a `CouplingMap`, a `Target` or a backend.
        isa: A built-in name, a TOML path or an `ISA`. By default the target's gates, else "cx".
        effort: "fast", "default" or "best".
        objective: "balanced", "count" or "depth".
        seed: The seed of the search's random choices.
        initial_layout: The physical qubit for each logical one, or a dict that pins only some.
        absorb: Whether a SWAP may merge into a neighbouring gate.
        commute: Whether gates that commute may change places.
        tolerance: The infidelity by which a two-qubit block may move to become cheaper.
        frames: Whether routing in a Pauli frame may compete. It also needs `absorb` and `commute`.
        ranges: The lowest and highest value that unbound parameters will take, as in
            `{J: (0, 1.5)}`. A key is a `Parameter`, a `ParameterVector` or the name of either.
            A rotation whose angle is linear in them, and stays within the bounds of a native
            gate, then takes that one gate. Values outside the ranges may break those bounds.

    Returns:
        The routed circuit on all of the device's qubits, with its cost, its estimated loss and
        where each qubit starts and ends. `canopus.verify` checks it.

    Raises:
        CanopusError: The input is bad, or the circuit does not fit the device.

    Example:
        >>> circuit = QuantumCircuit(3)
        >>> for pair in [(0, 1), (1, 2), (0, 2)]:
        ...     _ = circuit.cz(*pair)
        >>> route(circuit, "chain:3", isa="stab").cost  # the SWAP merges into a gate for free
        Cost(count=3.0, depth=3.0)
    """
    settings = check_settings(effort, objective, seed, absorb, commute, tolerance, frames)
    check_circuit(circuit)
    settings = with_ranges(settings, ranges, circuit)
    device = as_device(device, fit=circuit.num_qubits)
    check_width(circuit, device)
    pins = check_layout(initial_layout, circuit, device)
    coupling = coupling_for(device, None if isa is None else ISA.load(isa), settings)
    return route_on(circuit, coupling, pins, settings)


def route_on(
    circuit: QuantumCircuit,
    coupling: CouplingGraph,
    pins: Mapping[int, int],
    settings: Settings,
    patch_options: PatchOptions | None = None,
) -> RoutingResult:
    if has_moves(circuit, coupling):
        return unchanged_result(circuit, coupling, pins)
    return result_of(plan_circuit(circuit, coupling, pins, settings, patch_options))
