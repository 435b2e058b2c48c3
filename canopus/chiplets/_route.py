"""Routing with a say in the patches, their placement and the use of links."""

import os
from collections.abc import Iterable, Mapping
from itertools import chain
from numbers import Integral
from typing import Any

import stim
from qiskit import QuantumCircuit

from canopus._core.base.errors import CanopusError
from canopus._core.device.build import build_coupling
from canopus._core.device.device import Device, as_device
from canopus._core.device.links import link_weights, with_links
from canopus._core.ir.settings import PLACEMENTS, check_settings, one_of
from canopus._core.isa.isa import ISA
from canopus._routing.patches.patch import PatchOptions
from canopus._routing.qiskit.arguments import check_circuit, check_width
from canopus._routing.qiskit.result import route_on
from canopus.qec._faults.distance import warn_of_lost_distance
from canopus.qec._stim.route import route_with


def route(
    circuit: QuantumCircuit | stim.Circuit,
    device: Any,
    *,
    patches: Iterable[Any] | Mapping[int, Any] | None = None,
    placement: str = "center",
    links: str | tuple[float, float] = "tradeoff",
    isa: str | os.PathLike[str] | ISA = "cx",
    effort: str = "default",
    objective: str = "balanced",
    seed: int = 0,
    frames: bool = True,
) -> Any:
    """Route as `canopus.route` or `canopus.qec.route` does, with each patch whole on one chiplet.

    Args:
        circuit: A Qiskit or a Stim circuit.
        device: A device that has chiplets, or its file.
        patches: Lists of qubits, or a label for each qubit. Those of other qubits are found.
        placement: "center" puts a patch in the middle of an empty chiplet, and "size-aware" in the
            first corner with room, so that chiplets fill up.
        links: "basic" takes the shortest paths, "focus" the links with the least errors, and
            "tradeoff" weighs length, errors and congestion. A pair of numbers gives the weights of
            errors and of congestion themselves.
        isa: A built-in name, a TOML path or an `ISA`.
        effort: As in `canopus.route`.
        objective: As in `canopus.route`.
        seed: As in `canopus.route`.
        frames: As in `canopus.route`. It has no effect on a Stim circuit.

    Returns:
        A `canopus.RoutingResult` for a Qiskit circuit, or a `canopus.qec.RoutingResult`.

    Raises:
        CanopusError: The input is bad, the device has no chiplets, or the circuit does not fit.

    Example:
        >>> from canopus.chiplets import make_device
        >>> device = make_device(1, 2, "grid:2x2")
        >>> result = route(stim.Circuit("CX 0 1 2 3"), device, patches=[[0, 1], [2, 3]])
        >>> result.cost.count
        2.0
    """
    settings = check_settings(effort, objective, seed, frames=frames)
    placement = one_of(placement, PLACEMENTS, "placement")
    weights = link_weights(links)
    if not isinstance(circuit, stim.Circuit):
        check_circuit(circuit)
    device = with_chiplets(device)
    patch_options = PatchOptions(check_groups(patches, circuit.num_qubits, "patches"), placement)
    if isinstance(circuit, stim.Circuit):
        result = route_with(
            circuit, device, ISA.load(isa), settings.options, None, patch_options, weights
        )
        if not result._evidence.has_no_new_faults:
            warn_of_lost_distance(circuit, result.circuit)
        return result
    check_width(circuit, device)
    coupling = with_links(build_coupling(device, ISA.load(isa)), weights)
    return route_on(circuit, coupling, {}, settings, patch_options)


def with_chiplets(source: Any) -> Device:
    """Load a device, and refuse one that has no chiplets."""
    device = as_device(source, fit=1)
    if device.chiplets is None:
        raise CanopusError(f"the device {device.name} has no chiplets")
    return device


def check_groups(groups: Any, width: int, what: str) -> list[list[int]]:
    """Return disjoint lists of qubits, from such lists or from a label for each qubit.

    `what` names the argument in error messages.
    """
    if isinstance(groups, Iterable) and not isinstance(groups, Mapping | str):
        groups = list(groups)
        if groups and all(isinstance(each, Integral | str) for each in groups):
            if len(groups) != width:
                raise CanopusError(f"the {what} give {len(groups)} labels for {width} qubits")
            groups = dict(enumerate(groups))
    if isinstance(groups, Mapping):
        members: dict[str, list[int]] = {}  # by `repr`, as a label need not be hashable
        for qubit, label in groups.items():
            members.setdefault(repr(label), []).append(qubit)
        groups = members.values()
    if groups is None:
        return []
    try:
        checked = [list(group) for group in groups]
    except TypeError:
        raise CanopusError(f"{what} must be lists of qubits, or a label for each qubit") from None
    seen = set()
    for qubit in chain.from_iterable(checked):
        if not isinstance(qubit, Integral) or not 0 <= int(qubit) < width:
            raise CanopusError(f"the {what} name qubit {qubit!r}, which the circuit lacks")
        if qubit in seen:
            raise CanopusError(f"qubit {qubit} is listed twice in the {what}")
        seen.add(qubit)
    return [list(map(int, group)) for group in checked if group]
