"""Compiling chiplet by chiplet, after "Making Qiskit Chiplet Aware"."""

import math
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from canopus._base.errors import CanopusError
from canopus._base.graphs import Graph, components, graph_of, within
from canopus._base.qiskit_private import set_layout
from canopus._base.threads import run_all
from canopus._device.build import build_coupling, edge_errors
from canopus._device.coupling import CouplingGraph
from canopus._device.device import Device
from canopus._device.links import link_weights, with_links
from canopus._ir.settings import Settings, check_settings
from canopus._isa.isa import ISA
from canopus._patches.partition import partition
from canopus._qiskit.arguments import check_circuit
from canopus._qiskit.result import transpile_layout
from canopus._qiskit.route import route_on
from canopus._results.qiskit import RoutingResult
from canopus.chiplets._assignment import Board, assignments
from canopus.chiplets._halo import LINK_SWAP, Share, shares_of
from canopus.chiplets._joining import join
from canopus.chiplets._operations import operations_of
from canopus.chiplets._result import Compilation, Evidence
from canopus.chiplets._route import check_groups, with_chiplets
from canopus.chiplets._traffic import Arrive, Exchange, Traffic

_CANDIDATES = {"fast": 1, "default": 3, "best": 6}

Groups = list[list[int]]


def compile_each(
    circuit: QuantumCircuit,
    device: Any,
    *,
    subcircuits: Iterable[Any] | Mapping[int, Any] | None = None,
    links: str | tuple[float, float] = "tradeoff",
    isa: str | os.PathLike[str] | ISA = "cx",
    effort: str = "default",
    seed: int = 0,
    latency_weight: float = 0.25,
    gate_time: float = 1e-7,
    frames: bool = True,
) -> Compilation:
    """Compile a program for each chiplet, in parallel, with nothing but SWAPs on the links.

    If the circuit has more qubits than the device, subcircuits take turns: one that has ended in
    measurements gives its qubits to another. `canopus.verify` checks the result.

    Args:
        subcircuits: Lists of qubits, or a label for each qubit. The others are cut to fit.
        links: As in `canopus.chiplets.route`.
        latency_weight: Of several candidates, the least error times latency to this power wins.
        gate_time: The seconds that a gate of cost 1 takes, for the programs' delays.
    """
    settings = check_settings(effort, "balanced", seed, frames=frames)
    for name, value in (("latency_weight", latency_weight), ("gate_time", gate_time)):
        if not isinstance(value, Real) or not 0 <= float(value) < math.inf:
            raise CanopusError(f"{name} must be a number from 0 up, not {value!r}")
    check_circuit(circuit)
    given = check_groups(subcircuits, circuit.num_qubits, "subcircuits")
    device = with_chiplets(device)
    coupling = with_links(build_coupling(device, ISA.load(isa)), link_weights(links))
    if not coupling.usable.any():
        raise CanopusError(f"{device.name} has no working qubit")
    compiler = _Compiler(circuit, device, coupling, settings, gate_time)
    ranked = [compiler.candidate(*plan) for plan in compiler.plans(given)]
    return min(
        ranked, key=lambda each: (each[0] * each[1].latency ** latency_weight, each[1].latency)
    )[1]


class _Compiler:
    def __init__(
        self,
        circuit: QuantumCircuit,
        device: Device,
        coupling: CouplingGraph,
        settings: Settings,
        gate_time: float,
    ) -> None:
        self._circuit, self._device, self._coupling = circuit, device, coupling
        self._settings, self._gate_time, self._board = settings, gate_time, Board(coupling)
        self._operations, self._phase = operations_of(circuit)
        pairs = (step.qubits for step in self._operations if step.couples)
        self._graph = graph_of(range(circuit.num_qubits), ((a, b, 1) for a, b in pairs))
        self._rooms = sorted(map(len, self._board.sites), reverse=True)
        self._takes_turns = circuit.num_qubits > sum(self._rooms)

    def plans(self, given: Groups) -> Iterator[tuple[Groups, Mapping[int, int] | None]]:
        """Each with another cut where we choose it, or else with the next best assignment."""
        seen: list[Groups] = []
        for number in range(_CANDIDATES[self._settings.options.effort]):
            groups = self._cut(given, self._settings.options.seed + number, warns=not number)
            homes = islice(self._assignments(groups), seen.count(groups), None)
            if (chosen := next(homes, None)) is not None or groups not in seen:
                yield groups, chosen
            seen.append(groups)

    def _cut(self, given: Groups, seed: int, *, warns: bool) -> Groups:
        groups, room = Groups(), self._rooms[0]
        for group in given:
            if len(group) > room and warns:
                which = f"the subcircuit of qubit {group[0]} is split: its {len(group)} qubits"
                warnings.warn(f"{which} fit no chiplet, as the largest has {room}", stacklevel=2)
            groups += partition(within(self._graph, group), self._rooms, seed)
        rest = within(self._graph, set(self._graph).difference(*given))
        # Cutting all at once fills the chiplets; but subcircuits that take turns must stay apart.
        pieces = components(rest)
        if not self._takes_turns and rest and len(pieces[0]) > room and not given:
            pieces = [list(rest)]
        return groups + [g for x in pieces for g in partition(within(rest, x), self._rooms, seed)]

    def _assignments(self, groups: Groups) -> Iterator[dict[int, int]]:
        if self._takes_turns:
            return iter(())
        owner = {qubit: k for k, group in enumerate(groups) for qubit in group}
        gates = ((owner[a], owner[b], n) for a in owner for b, n in self._graph[a].items())
        ties: Graph = graph_of(range(len(groups)), (gate for gate in gates if gate[0] < gate[1]))
        return assignments(ties, list(map(len, groups)), self._board)

    def candidate(
        self, groups: Groups, homes: Mapping[int, int] | None
    ) -> tuple[float, Compilation]:
        """The compilation, and its errors summed over the qubits."""
        board, coupling, circuit = self._board, self._coupling, self._circuit
        traffic = Traffic(
            self._operations, groups, homes, board, coupling.congestion, self._takes_turns
        )
        shares = shares_of(traffic.moves, self._operations, circuit.num_clbits, board, coupling)
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", f".*{LINK_SWAP.name}")
            routed = dict(
                zip(shares, run_all(self._route, list(shares.values()), "chiplets"), strict=True)
            )
        parts = {k: (routed[k].circuit, shares[k].sites, len(board.sites[k])) for k in shares}
        exchanges = [move for move in traffic.moves if isinstance(move, Exchange)]
        joined = join(circuit, parts, exchanges, coupling, self._gate_time)
        joined.circuit.global_phase += self._phase

        start, end = [-1] * circuit.num_qubits, [-1] * circuit.num_qubits
        for move in traffic.moves:
            if isinstance(move, Arrive) and not move.resets:
                k, slot = move.slot
                start[move.qubit] = board.sites[k][routed[k].initial_layout[slot]]
        for qubit, (k, slot) in traffic.slots.items():
            end[qubit] = board.sites[k][routed[k].final_layout[slot]]
        if not self._takes_turns:
            whole = ([*x, *sorted(set(range(coupling.num_qubits)) - set(x))] for x in (start, end))
            set_layout(joined.circuit, transpile_layout(circuit, joined.circuit, *whole))

        fidelities, names = (
            self._fidelities(joined.circuit),
            [int(coupling.chiplets[s[0]]) for s in board.sites],
        )
        return float((1 - fidelities).sum()), Compilation(
            programs={names[k]: program for k, program in joined.programs.items()},
            sites={names[k]: share.sites for k, share in shares.items()},
            circuit=joined.circuit,
            cost=joined.cost,
            initial_layout=start,
            final_layout=end,
            subcircuits=groups,
            assignment=[[*names, -1][traffic.homes.get(k, -1)] for k in range(len(groups))],
            link_swaps=joined.link_swaps,
            accuracy=float(fidelities.mean()) if len(fidelities) else 1.0,
            latency=joined.latency,
            _evidence=Evidence(coupling, board, groups, traffic.moves, routed, self._gate_time),
        )

    def _route(self, share: Share) -> RoutingResult:
        return route_on(share.circuit, share.coupling, share.pins, self._settings)

    def _fidelities(self, joined: QuantumCircuit) -> np.ndarray:
        """Of each qubit that has gates."""
        device, products = self._device, dict[int, float]()
        errors: dict[Sequence[int], float] = dict(
            zip(device.edges, edge_errors(device), strict=True)
        )
        errors |= {(site,): error for site, error in enumerate(device.qubit_errors or ())}
        number = {qubit: k for k, qubit in enumerate(joined.qubits)}
        for item in joined.data:
            if item.name not in ("barrier", "delay", "measure", "reset"):
                sites = tuple(sorted(number[qubit] for qubit in item.qubits))
                for site in sites:
                    products[site] = products.get(site, 1.0) * (1 - errors.get(sites, 0.0))
        return np.array(list(products.values()))
