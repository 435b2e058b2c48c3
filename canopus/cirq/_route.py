"""Routing Cirq's circuits through the Qiskit front end."""

import warnings
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from contextlib import nullcontext
from typing import Any

import cirq

from canopus._core.base.errors import CanopusError
from canopus._core.base.libraries import wrong_circuit
from canopus._core.device.cirq_targets import validator_of
from canopus._routing.qiskit.batches import naming_circuit
from canopus._routing.qiskit.route import route as route_qiskit
from canopus.cirq._chip import Chip, chip_for
from canopus.cirq._observables import as_qiskit, sums_in
from canopus.cirq._reader import KEPT, Reading
from canopus.cirq._result import Evidence, RoutingResult, result_of
from canopus.cirq._symbols import Symbols


def route(
    circuit: cirq.AbstractCircuit | Sequence[cirq.AbstractCircuit],
    device: Any,
    *,
    isa: Any = None,
    noise: Any = None,
    tags_to_ignore: Collection[Hashable] = (),
    initial_layout: Mapping[cirq.Qid, cirq.Qid] | Sequence[cirq.Qid] | None = None,
    observables: Any = None,
    ranges: Mapping[Any, tuple[float, float]] | None = None,
    **options: Any,
) -> Any:
    """Lay out, route and synthesise a Cirq circuit, in the device's own gates.

    Args:
        circuit: A Cirq circuit, or a list of them. None is changed.
        device: A `cirq.Device`, a graph of Cirq's qubits, the name of one of Google's chips, or
            anything else that `canopus.route` takes, whose qubits are then `cirq.LineQubit`s.
        isa: A `cirq.Gateset`, or what `canopus.route` takes. By default the device's gates, or CZ.
        noise: The `GoogleNoiseProperties` of the device. A name brings its median calibration.
        tags_to_ignore: A gate on one or two qubits with one of these tags is placed, but stays as
            it is. Any other tagged operation is compiled by itself, and its gates get its tags.
        initial_layout: The device's qubit for some of the circuit's, or a list with one for each
            in sorted order.
        observables: A `cirq.PauliSum` or `cirq.PauliString`, or a list of them. Only their
            expectation values are then kept.
        ranges: The lowest and highest value that each symbol will take.
        **options: The other options of `canopus.route`.

    Returns:
        A `RoutingResult`, which `canopus.verify` checks. For a list, a list of them.

    Raises:
        CanopusError: The circuit has a qudit or a channel, or the device cannot run it.

    Example:
        >>> import cirq_google
        >>> a, b, c = cirq.LineQubit.range(3)
        >>> circuit = cirq.Circuit(cirq.H(a), cirq.CNOT(a, b), cirq.CNOT(a, c))
        >>> result = route(circuit, cirq_google.Sycamore, isa=cirq.SqrtIswapTargetGateset())
        >>> cirq_google.Sycamore.validate_circuit(result.circuit)
        >>> result.cost.count
        4.0
    """
    is_list = isinstance(circuit, list | tuple)
    circuits: list[Any] = list(circuit) if isinstance(circuit, list | tuple) else [circuit]
    for each in circuits:
        if not isinstance(each, cirq.AbstractCircuit):
            raise wrong_circuit("cirq.Circuit", each)
    sums = [] if observables is None else sums_in(observables)
    named = [qubit for each in sums for qubit in each.qubits]
    qubits = _qubits_in(circuits, named)
    chip = chip_for(device, isa, noise, len(qubits))
    # A layout or an observable goes by the qubits' numbers, which must then be the same for all.
    is_shared = initial_layout is not None or named or options.get("same_layout")
    ignored = [tags_to_ignore] if isinstance(tags_to_ignore, str) else tags_to_ignore or ()
    symbols = Symbols()
    naming: Any = naming_circuit if is_list else nullcontext
    readings = []
    for position, each in enumerate(circuits):
        with naming(position):
            own = qubits if is_shared else sorted(each.all_qubits())
            readings.append(Reading(each, own, symbols, ignored))
    converted = [reading.circuit for reading in readings]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", f"'{KEPT}' has no definition")
        routed: Any = route_qiskit(
            converted if is_list else converted[0],
            chip.device,
            isa=chip.isa,
            initial_layout=_pins(initial_layout, qubits, chip),
            observables=None if observables is None else as_qiskit(observables, qubits),
            ranges=_by_name(ranges),
            **options,
        )
    results = [
        _accepted(result_of(Evidence(reading, chip, routing)))
        for reading, routing in zip(readings, routed if is_list else [routed], strict=True)
    ]
    return results if is_list else results[0]


def _qubits_in(
    circuits: Iterable[cirq.AbstractCircuit], more: Iterable[cirq.Qid]
) -> list[cirq.Qid]:
    qubits = sorted(set(more).union(*(each.all_qubits() for each in circuits)))
    for qubit in qubits:
        if qubit.dimension != 2:
            raise CanopusError(f"{qubit} is a qudit, and only qubits can be routed")
    return qubits


def _by_name(ranges: Any) -> Any:
    return {str(k): v for k, v in ranges.items()} if isinstance(ranges, Mapping) else ranges


def _pins(layout: Any, qubits: Sequence[cirq.Qid], chip: Chip) -> dict[int, int] | None:
    """Return a layout by the numbers of its qubits."""
    if layout is None:
        return None
    if not isinstance(layout, Mapping):
        if not isinstance(layout, Sequence) or len(layout) != len(qubits):
            raise CanopusError(f"initial_layout must be a dict, or a list of {len(qubits)} qubits")
        layout = dict(zip(qubits, layout, strict=True))
    sites = {qubit: k for k, qubit in enumerate(chip.qubits)}
    owners: dict[cirq.Qid, cirq.Qid] = {}
    for qubit, site in layout.items():
        if qubit not in qubits:
            raise CanopusError(f"initial_layout names {qubit!r}, which the circuit lacks")
        if site not in sites:
            raise CanopusError(f"initial_layout uses {site!r}, which the device lacks")
        if owners.setdefault(site, qubit) != qubit:
            raise CanopusError(f"initial_layout puts two qubits on {site!r}")
    return {qubits.index(qubit): sites[site] for qubit, site in layout.items()}


def _accepted(result: RoutingResult) -> RoutingResult:
    """Refuse a result that its device would, or warn if only conditions or ignored gates fail."""
    reading, chip, _ = result._evidence
    if chip.source is None:
        return result
    accepts = validator_of(chip.source)
    refused = [each for each in result.circuit.all_operations() if not accepts(each)]
    for operation in refused:
        is_ignored = not reading.ignored.isdisjoint(operation.tags)
        if not (is_ignored or accepts(operation.without_classical_controls())):
            raise CanopusError(
                f"{chip.device.name} cannot run the circuit, as it lacks {operation}"
            )
    if refused:
        kept = refused[0].untagged
        message = f"{chip.device.name} will not accept {kept}, which was kept as you wrote it"
        warnings.warn(message, stacklevel=2)
    return result
