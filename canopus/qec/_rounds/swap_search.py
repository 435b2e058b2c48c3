"""Converting a round's gates to a `Program`, and the SWAP search's `Plan` to a `StagePlan`."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.program import Plan, Program
from canopus._core.ir.settings import Options
from canopus._routing.layout.annealing import NOWHERE
from canopus._routing.layout.subgraph import Subgraph
from canopus._routing.swaps.restore import swaps_between
from canopus._routing.swaps.strategy import Search
from canopus.qec._clifford.gates import FORMS, SWAP, Form
from canopus.qec._clifford.natives import Natives, price
from canopus.qec._clifford.stages import Core, Gate
from canopus.qec._faults.risk import Fault
from canopus.qec._rounds.site_usage import SiteUsage
from canopus.qec._rounds.stage_plan import Layout, StagePlan, Step


class Searcher:
    def __init__(
        self,
        coupling: CouplingGraph,
        natives: Natives,
        qubits: Sequence[int],
        width: int,
        usage: SiteUsage | None = None,
    ) -> None:
        self.coupling = coupling  # that is searched; the planner may confine it to one chiplet
        self.whole_coupling = coupling
        self.qubits = qubits
        self._width = width
        self._usage = usage  # None unless the device states what that costs
        self._wire = {qubit: k for k, qubit in enumerate(qubits)}
        self._prices = {form: price(natives, form) for form in FORMS}

    def fit(
        self, core: Core, pins: Mapping[int, int], options: Options
    ) -> tuple[Layout, float] | None:
        """The layout in which the fewest pairs need a SWAP, with their share, if that is small."""
        search, subgraph = self._search(core, (), pins, options)
        if (fit := search.fit) is None:
            return None
        pairs = {frozenset(gate[:2]) for gate in core.gates}
        return self.layout(subgraph.sites[fit.layout].tolist()), fit.misses / max(1, len(pairs))

    def stage_plan(
        self, core: Core, pins: Mapping[int, int], options: Options, ordered: Collection[int] = ()
    ) -> StagePlan:
        """The gates on the `ordered` qubits keep their order, though they commute."""
        search, subgraph = self._search(core, ordered, pins, options)
        search.explore()
        return self._stage_plan(core, search.refine(), subgraph)

    def faults(self, stage_plan: StagePlan) -> tuple[list[Fault], float]:
        """What each step exposes to noise, and the plan's depth, both in units of one CX."""
        occupants = {site: qubit for qubit, site in enumerate(stage_plan.start)}
        sites, faults, clocks = list(stage_plan.start), [], defaultdict[int, float](float)
        unit = min(filter(None, self._prices.values()))
        for step in stage_plan.steps:
            if step.appears is not None:
                qubit, site = step.appears
                if occupants.get(sites[qubit]) == qubit:
                    del occupants[sites[qubit]]
                occupants[site] = qubit
                sites[qubit] = site
                continue
            gate = step.gate
            swap = step.swap
            p, q = (sites[gate.first], sites[gate.second]) if gate else list(swap or ())
            cost = self._prices[step.form] / unit
            a, b = occupants.get(p, NOWHERE), occupants.get(q, NOWHERE)
            faults.append(Fault((a, b), bool(gate), cost * self.coupling.graph.get_edge_data(p, q)))
            clocks[p] = clocks[q] = max(clocks[p], clocks[q]) + cost
            for qubit, site in ((a, q), (b, p)) if swap else ():
                occupants[site] = qubit
                if qubit != NOWHERE:
                    sites[qubit] = site
        if self._usage is not None:
            faults += self._usage.faults(stage_plan, sum(fault.couples for fault in faults))
        return faults, max(clocks.values())

    def price(self, form: Form) -> float:
        return self._prices[form]

    def travel(self, start: Layout, end: Layout) -> StagePlan:
        homes = {start[qubit]: end[qubit] for qubit in self.qubits}
        return StagePlan(
            start, end, [Step(None, pair) for pair in swaps_between(homes, self.coupling)]
        )

    def pins(self, layout: Layout) -> dict[int, int]:
        return {qubit: layout[qubit] for qubit in self.qubits}

    def layout(self, sites: Sequence[int]) -> Layout:
        """From the site of each qubit that is used, in order."""
        placed = dict(zip(self.qubits, sites, strict=False))
        return tuple(placed.get(qubit, NOWHERE) for qubit in range(self._width))

    def _search(
        self, core: Core, ordered: Collection[int], pins: Mapping[int, int], options: Options
    ) -> tuple[Search, Subgraph]:
        pins = {self._wire[qubit]: site for qubit, site in pins.items()}
        subgraph = Subgraph(self.coupling, len(self.qubits), pins)
        return Search(
            self._program(core, ordered), subgraph.coupling, subgraph.pins, options
        ), subgraph

    def _program(self, core: Core, ordered: Collection[int]) -> Program:
        wires = [(self._wire[gate.first], self._wire[gate.second]) for gate in core.gates]
        prices = [(self._prices[gate.form], self._price_with_swap(gate)) for gate in core.gates]
        groups = list(_groups(core, ordered))
        program = Program.of_gates(len(self.qubits), wires, groups, prices, self._prices[SWAP])
        return program if self._usage is None else self._usage.added_to(program)

    def _price_with_swap(self, gate: Gate) -> float:
        if gate.tagged:
            return self._prices[gate.form] + self._prices[SWAP]
        return self._prices[gate.form.mirrored()]

    def _stage_plan(self, core: Core, plan: Plan, subgraph: Subgraph) -> StagePlan:
        plan = subgraph.on_whole_graph(plan)
        columns = plan.nodes.tolist(), plan.swapped.tolist(), plan.pairs.tolist()
        steps = [
            Step(core.gates[node] if node >= 0 else None, (p, q) if swapped else None)
            for node, swapped, (p, q) in zip(*columns, strict=True)
        ]
        return StagePlan(self.layout(plan.start.tolist()), self.layout(plan.end.tolist()), steps)


def _groups(core: Core, ordered: Collection[int]) -> Iterator[int]:
    """For each end of each gate, a number that its neighbours on the wire share if they commute."""
    counts: dict[int, int] = defaultdict(int)
    last: dict[int, tuple[str, int]] = {}
    for k, (first, second, form, tagged) in enumerate(core.gates):
        for qubit, axis in ((first, form.paulis[:1]), (second, form.paulis[1:])):
            axis = "" if form.swaps or tagged or qubit in ordered else axis
            previous, group = last.get(qubit, ("", 0))
            if not axis or axis != previous or (qubit, counts[qubit]) in core.breaks:
                group = k + 1
            last[qubit] = axis, group
            counts[qubit] += 1
            yield group
