"""Compiling chiplet by chiplet, after "Making Qiskit Chiplet Aware"."""

import math
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from functools import partial
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from canopus._core.base.errors import CanopusError
from canopus._core.base.graphs import components, graph_of, within
from canopus._core.base.qiskit_private import set_layout
from canopus._core.base.threads import run_all
from canopus._core.device.build import build_coupling, edge_errors
from canopus._core.device.calibration import Calibration
from canopus._core.device.coupling import CouplingGraph
from canopus._core.device.device import Device
from canopus._core.device.links import link_weights, with_links
from canopus._core.ir.settings import LOG_OFFSET, Settings, check_settings
from canopus._core.isa.isa import ISA
from canopus._core.results.chiplets import (
    LINK_SWAP,
    Arrive,
    Compilation,
    Evidence,
    Exchange,
    Operation,
)
from canopus._core.results.loss import loss_on
from canopus._core.results.qiskit import RoutingResult
from canopus._routing.instructions.definitions import Definitions
from canopus._routing.patches.partition import partition
from canopus._routing.planning.contest import Finished, compete
from canopus._routing.qiskit.arguments import check_circuit
from canopus._routing.qiskit.result import route_on, transpile_layout
from canopus.chiplets._assignment import Board, assignments
from canopus.chiplets._halo import Share, shares_of
from canopus.chiplets._joining import join, native_swap
from canopus.chiplets._route import check_groups, with_chiplets
from canopus.chiplets._traffic import Traffic

# By effort; each routes every chiplet again. Chosen, not measured.
_CANDIDATES = {"fast": 1, "default": 3, "best": 6}
_TIE_BREAK = 1e-9  # the least weight of latency, so that it decides between equal losses

Groups = list[list[int]]  # the qubits of each subcircuit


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
        circuit: A Qiskit circuit with no control flow.
        device: A device that has chiplets, or its file.
        subcircuits: Lists of qubits, or a label for each qubit. The others are cut to fit.
        links: As in `canopus.chiplets.route`.
        isa: A built-in name, a TOML path or an `ISA`.
        effort: As in `canopus.route`.
        seed: As in `canopus.route`.
        latency_weight: Of several candidates, the least loss times latency to this power wins.
        gate_time: The seconds that a gate of cost 1 takes, for the programs' delays.
        frames: As in `canopus.route`.

    Returns:
        The programs, and the circuit that joins them.

    Raises:
        CanopusError: The input is bad, the device has no chiplets, or the circuit does not fit.

    Example:
        >>> from qiskit.synthesis import synth_qft_full
        >>> from canopus.chiplets import make_device
        >>> device = make_device(1, 2, "grid:2x2")
        >>> sorted(compile_each(synth_qft_full(6), device, effort="fast").programs)
        [0, 1]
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
    judge = partial(_score, _calibration(device, coupling.isas[0]), latency_weight)
    return compete(given, [[compiler.candidates]], judge).entry


def _calibration(device: Device, isa: ISA) -> Calibration:
    """Return the device's figures, with the usual errors of edges and links if it states none."""
    assumed = copy(device)
    assumed.errors = tuple(edge_errors(device))
    return Calibration(assumed, isa)


def _score(calibration: Calibration, latency_weight: float, compilation: Compilation) -> float:
    """Return the logarithm of the loss times the latency to a power."""
    loss = loss_on(compilation.circuit, calibration, skips_opaque=True).total
    power = max(latency_weight, _TIE_BREAK)
    return math.log(loss + LOG_OFFSET) + power * math.log(compilation.latency + LOG_OFFSET)


class _Compiler:
    """Cuts one circuit into subcircuits, and compiles it for each plan of where those go."""

    def __init__(
        self,
        circuit: QuantumCircuit,
        device: Device,
        coupling: CouplingGraph,
        settings: Settings,
        gate_time: float,
    ) -> None:
        self._circuit = circuit
        self._device = device
        self._coupling = coupling
        self._settings = settings
        self._gate_time = gate_time
        self._board = Board(coupling)
        self._operations, self._phase = operations_of(circuit)
        pairs = (item.qubits for item in self._operations if item.couples)
        self._graph = graph_of(range(circuit.num_qubits), ((a, b, 1) for a, b in pairs))
        self._capacities = sorted(map(len, self._board.sites), reverse=True)
        self._takes_turns = circuit.num_qubits > sum(self._capacities)

    def candidates(self, given: Groups, _leader: object) -> Iterator[Finished[Compilation]]:
        """Propose a compilation for each plan."""
        for groups, homes in self._plans(given):
            yield Finished(self._compiled(groups, homes))

    def _plans(self, given: Groups) -> Iterator[tuple[Groups, Mapping[int, int] | None]]:
        """Yield subcircuits and their chiplets; None for the latter leaves them to `Traffic`.

        Each plan has another cut where we choose it, or else the next best assignment.
        """
        options = self._settings.options
        seen: list[Groups] = []
        for number in range(_CANDIDATES[options.effort]):
            groups = self._cut(given, options.seed + number, warns=number == 0)
            untried = islice(self._assignments(groups), seen.count(groups), None)
            homes = next(untried, None)
            if homes is not None or groups not in seen:
                yield groups, homes
            seen.append(groups)

    def _cut(self, given: Groups, seed: int, *, warns: bool) -> Groups:
        """Return subcircuits that each fit a chiplet: the given ones, then the other qubits'."""
        groups: Groups = []
        room = self._capacities[0]
        for group in given:
            if len(group) > room and warns:
                which = f"the subcircuit of qubit {group[0]} is split: its {len(group)} qubits"
                warnings.warn(f"{which} fit no chiplet, as the largest has {room}", stacklevel=2)
            groups += partition(within(self._graph, group), self._capacities, seed)
        rest = within(self._graph, set(self._graph).difference(*given))
        # Cutting all at once fills the chiplets; but subcircuits that take turns must stay apart.
        pieces = components(rest)
        if not self._takes_turns and rest and len(pieces[0]) > room and not given:
            pieces = [list(rest)]
        for piece in pieces:
            groups += partition(within(rest, piece), self._capacities, seed)
        return groups

    def _assignments(self, groups: Groups) -> Iterator[dict[int, int]]:
        """Yield chiplets for the subcircuits, the best first; none if they take turns."""
        if self._takes_turns:
            return iter(())
        owner = {qubit: k for k, group in enumerate(groups) for qubit in group}
        crossings = []
        for a in owner:
            for b, gates in self._graph[a].items():
                if owner[a] < owner[b]:
                    crossings.append((owner[a], owner[b], gates))
        shared = graph_of(range(len(groups)), crossings)
        return assignments(shared, list(map(len, groups)), self._board)

    def _compiled(self, groups: Groups, homes: Mapping[int, int] | None) -> Compilation:
        """Split the circuit by one plan, route each chiplet's share, and join the programs."""
        board = self._board
        coupling = self._coupling
        circuit = self._circuit
        traffic = Traffic(
            self._operations, groups, homes, board, coupling.congestion, self._takes_turns
        )
        shares = shares_of(traffic.moves, self._operations, circuit.num_clbits, board, coupling)
        routed = self._route_all(shares)
        parts = {k: (routed[k].circuit, shares[k].sites, len(board.sites[k])) for k in shares}
        exchanges = [move for move in traffic.moves if isinstance(move, Exchange)]
        joined = join(circuit, parts, exchanges, coupling, self._gate_time)
        joined.circuit.global_phase += self._phase

        start, end = self._layouts(traffic, routed)
        if not self._takes_turns:
            layout = transpile_layout(
                circuit, joined.circuit, self._padded(start), self._padded(end)
            )
            set_layout(joined.circuit, layout)

        names = [int(coupling.chiplets[sites[0]]) for sites in board.sites]  # the device's numbers
        assignment = [-1] * len(groups)
        for group, home in traffic.homes.items():
            assignment[group] = names[home]
        swap = native_swap(coupling.isas[0])
        return Compilation(
            programs={names[k]: program for k, program in joined.programs.items()},
            sites={names[k]: share.sites for k, share in shares.items()},
            circuit=joined.circuit,
            cost=joined.cost,
            initial_layout=start,
            final_layout=end,
            subcircuits=groups,
            assignment=assignment,
            link_swaps=joined.link_swaps,
            accuracy=self._accuracy(joined.circuit),
            latency=joined.latency,
            _evidence=Evidence(
                coupling, board.sites, groups, traffic.moves, routed, swap, self._gate_time
            ),
        )

    def _route_all(self, shares: Mapping[int, Share]) -> dict[int, RoutingResult]:
        """Route the chiplets' shares in parallel."""
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", f".*{LINK_SWAP.name}")
            results = run_all(self._route, list(shares.values()), "chiplets")
            return dict(zip(shares, results, strict=True))

    def _route(self, share: Share) -> RoutingResult:
        return route_on(share.circuit, share.coupling, share.pins, self._settings)

    def _layouts(
        self, traffic: Traffic, routed: Mapping[int, RoutingResult]
    ) -> tuple[list[int], list[int]]:
        """Return each qubit's site at the start and at the end, or -1 if it has none then."""
        sites = self._board.sites
        start = [-1] * self._circuit.num_qubits
        for move in traffic.moves:
            if isinstance(move, Arrive) and not move.resets:
                chiplet, number = move.slot
                start[move.qubit] = sites[chiplet][routed[chiplet].initial_layout[number]]
        end = [-1] * self._circuit.num_qubits
        for qubit, (chiplet, number) in traffic.slots.items():
            end[qubit] = sites[chiplet][routed[chiplet].final_layout[number]]
        return start, end

    def _padded(self, layout: list[int]) -> list[int]:
        """Return the layout followed by the device's unused sites."""
        unused = set(range(self._coupling.num_qubits)) - set(layout)
        return [*layout, *sorted(unused)]

    def _accuracy(self, joined: QuantumCircuit) -> float:
        """Return `Compilation.accuracy`. It is only reported, and has no say in the contest."""
        device = self._device
        errors: dict[Sequence[int], float] = dict(
            zip(device.edges, edge_errors(device), strict=True)
        )
        errors |= {(site,): error for site, error in enumerate(device.qubit_errors or ())}
        site_of = {qubit: k for k, qubit in enumerate(joined.qubits)}
        products: dict[int, float] = {}
        for item in joined.data:
            if item.name not in ("barrier", "delay", "measure", "reset"):
                sites = tuple(sorted(site_of[qubit] for qubit in item.qubits))
                fidelity = 1 - errors.get(sites, 0.0)
                for site in sites:
                    products[site] = products.get(site, 1.0) * fidelity
        return float(np.mean(list(products.values()) or 1.0))


def operations_of(circuit: QuantumCircuit) -> tuple[list[Operation], Any]:
    """Return the circuit's operations with definitions expanded, and the total global phase."""
    definitions = Definitions()
    phases = []

    def expand(
        block: QuantumCircuit, qubits: Sequence[int], clbits: Sequence[int]
    ) -> Iterator[Operation]:
        phases.append(block.global_phase)
        number = dict(zip([*block.qubits, *block.clbits], [*qubits, *clbits], strict=True))
        for item in block.data:
            if item.is_control_flow() or item.name == "store":
                raise CanopusError(
                    f"{item.name!r} would need the chiplets to share classical control; "
                    "use canopus.chiplets.route for such circuits"
                )
            if item.name == "global_phase":
                phases.append(item.params[0])
                continue
            own = tuple(number[qubit] for qubit in item.qubits)
            bits = tuple(number[bit] for bit in item.clbits)
            is_small = len(own) in (1, 2)
            is_simple = is_small and (item.is_standard_gate() or item.name == "measure")
            definition = None if is_simple else definitions.of(item.operation)
            if definition is not None:
                yield from expand(definition, own, bits)
            elif item.name == "barrier" or is_small:
                yield Operation(item.operation, own, bits)
            else:
                raise CanopusError(f"{item.name!r} acts on {len(own)} qubits and has no definition")

    operations = list(expand(circuit, range(circuit.num_qubits), range(circuit.num_clbits)))
    return operations, sum(phases)
