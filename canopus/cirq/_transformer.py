"""Routing as a Cirq transformer."""

from typing import Any

import cirq

from canopus._core.base.libraries import wrong_circuit
from canopus.cirq._route import route

_Map = dict[cirq.Qid, cirq.Qid]


@cirq.transformer
class RouteCanopus:
    """A transformer that stands in for `cirq.RouteCQC` and the change of gate set after it.

    Args:
        device: Any device that `canopus.cirq.route` takes.
        **options: Its other options.

    Example:
        >>> import networkx
        >>> a, b, c = cirq.LineQubit.range(3)
        >>> router = RouteCanopus(networkx.path_graph([a, b, c]))
        >>> routed = router(cirq.Circuit(cirq.CZ(a, c)))
        >>> sum(len(each.qubits) == 2 for each in routed.all_operations())
        1
    """

    def __init__(self, device: Any, **options: Any) -> None:
        self._device = device
        self._options = options

    def __call__(
        self,
        circuit: cirq.AbstractCircuit,
        *,
        initial_mapper: cirq.AbstractInitialMapper | None = None,
        context: cirq.TransformerContext | None = None,
    ) -> cirq.Circuit:
        """Return the routed circuit of `route_circuit`."""
        return self.route_circuit(circuit, initial_mapper=initial_mapper, context=context)[0]

    def route_circuit(
        self,
        circuit: cirq.AbstractCircuit,
        *,
        initial_mapper: cirq.AbstractInitialMapper | None = None,
        context: cirq.TransformerContext | None = None,
    ) -> tuple[cirq.Circuit, _Map, _Map]:
        """Route a circuit, and say where its qubits are.

        Args:
            circuit: The circuit, which is not changed.
            initial_mapper: What chooses the initial layout, in place of the search.
            context: Its `tags_to_ignore` are honoured. Subcircuits are always opened.

        Returns:
            The routed circuit, the device's qubit for each of the circuit's, and the qubit on
            which the state of each of the device's qubits in use ends.
        """
        if not isinstance(circuit, cirq.AbstractCircuit):
            raise wrong_circuit("cirq.Circuit", circuit)
        options = dict(self._options)
        if context is not None and context.tags_to_ignore:
            options["tags_to_ignore"] = (
                *context.tags_to_ignore,
                *options.get("tags_to_ignore", ()),
            )
        if initial_mapper is not None:
            layout = initial_mapper.initial_mapping(circuit)
            options["initial_layout"] = {q: layout[q] for q in circuit.all_qubits() & set(layout)}
        result = route(circuit, self._device, **options)
        _, chip, routing = result._evidence
        ends = (chip.qubits[site] for site in routing.circuit.layout.routing_permutation())
        used = result.circuit.all_qubits() | set(result.initial_layout.values())
        moves = {p: q for p, q in zip(chip.qubits, ends, strict=True) if p != q or p in used}
        return result.circuit, result.initial_layout, moves
