"""Choosing the first layout, and a plan for each stage from wherever the last one ended."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache

from canopus._core.base.graphs import Graph, graph_of
from canopus._core.ir.noise import NoiseModel
from canopus._core.ir.settings import Options
from canopus._routing.patches.arrange import arrange, as_one_lattice
from canopus._routing.patches.patch import PatchOptions
from canopus._routing.planning.contest import Proposer, compete
from canopus.qec._clifford.pieces import Body, always_reset, executions
from canopus.qec._clifford.stages import Core
from canopus.qec._rounds.candidates import bridges, cells, swaps
from canopus.qec._rounds.problem import RoundProblem
from canopus.qec._rounds.stage_plan import Layout, StagePlan
from canopus.qec._rounds.structure import checks_of, is_reversible, ordered_ancillas
from canopus.qec._rounds.swap_search import Searcher

# Chosen, not measured.
_MAIN_SHARE = 0.5  # of all gates that run, for a core to get the layout that suits it alone
_MINOR_SHARE = 0.1  # below this a core gets a quick search, or many small ones would take long
_FITS = {"fast": 1, "default": 4, "best": 8}
_FEW_MISSES = 0.08  # of the pairs, for the layout that misses them to be taken with no search

_TIERS: Sequence[Sequence[Proposer[RoundProblem, StagePlan]]] = (
    (bridges.in_place,),
    (swaps.by_the_known_plan,),
    (cells.by_cells,),
    (swaps.by_search,),
)


class Planner:
    def __init__(self, body: Body, searcher: Searcher, options: Options, noise: NoiseModel) -> None:
        self._body = body
        self._searcher = searcher
        self._options = options
        self._noise = noise
        self._runs = executions(body)
        total = sum(len(core.gates) * runs for core, runs in self._runs.items())
        self._shares = {core: len(core.gates) * runs / total for core, runs in self._runs.items()}
        self._stage_plans: dict[tuple[Core, Layout], StagePlan] = {}
        self._main: dict[Core, StagePlan] = {}
        self._fits: dict[Core, tuple[Layout, float] | None] = {}
        self._reversible = cache(is_reversible)
        self.patches: list[list[int]] = []
        self.notes: list[str] = []  # why the search for a cell's moves stood aside

    def first_layout(self, pins: Mapping[int, int], patch_options: PatchOptions) -> Layout:
        searcher = self._searcher
        gates = ((a, b, runs) for core, runs in self._runs.items() for a, b, *_ in core.gates)
        graph = graph_of(searcher.qubits, gates)
        if searcher.coupling.has_chiplets and not pins and graph:
            pins = self._by_patches(graph, patch_options)
        if len(pins) == len(graph) and self.patches:
            return searcher.layout([pins[qubit] for qubit in searcher.qubits])
        everything = _joined(self._runs)
        fitted = self._fitting_layout(everything, pins)
        main = self._main_core(everything, pins)
        if main is not None and (fitted is None or self._gains_by_moving(main)):
            self._main[main] = self._remember(main, self._best_plan(main, pins, None, fitted))
            return self._main[main].start
        if fitted is None:
            self.notes.append("no one round holds most of the gates and may choose the layout")
        in_order = self._options._replace(commute=False)
        return fitted or searcher.stage_plan(everything, pins, in_order).start

    def _fitting_layout(self, everything: Core, pins: Mapping[int, int]) -> Layout | None:
        """Return a layout in which all gates lie on edges, or nearly all of the rounds' do."""
        if (layout := self._fitted(everything, pins, 0.0)) is not None:
            return layout
        # Gates that run once, such as a closing MPP, must not put SWAPs into all the rounds.
        for rounds in self._rounds(everything):
            if self._joins_as_all(rounds, everything) and (
                layout := self._fitted(rounds, pins, _FEW_MISSES)
            ):
                return layout
        return None

    def _gains_by_moving(self, core: Core) -> bool:
        """Whether a round of checks is cheaper if each gate brings a SWAP, as it is with iSWAP."""
        price = self._searcher.price
        gain = sum(price(gate.form) - price(gate.form.mirrored()) for gate in core.gates)
        return gain > 0 and checks_of(core) is not None

    def _fitted(self, core: Core, pins: Mapping[int, int], missed_share: float) -> Layout | None:
        """The layout that misses the fewest pairs, unless they are more than this share."""
        if core not in self._fits:
            self._fits[core] = self._searcher.fit(core, pins, self._options)
        layout, missed = self._fits[core] or (None, 1.0)
        if missed and not pins and (whole := self._as_one_lattice(core)):
            return whole
        if layout is None or not 0 < missed <= missed_share:
            return None if missed else layout
        # Fits that miss equally many pairs differ in what it costs to route those.
        seeds = range(self._options.seed + 1, self._options.seed + _FITS[self._options.effort])
        others = (self._searcher.fit(core, pins, self._options._replace(seed=s)) for s in seeds)
        layouts = dict.fromkeys(
            [layout, *(fit[0] for fit in others if fit and fit[1] <= missed_share)]
        )
        return min(layouts, key=lambda each: self._routing_cost(core, each))

    def _as_one_lattice(self, core: Core) -> Layout | None:
        searcher = self._searcher
        graph = graph_of(searcher.qubits, ((a, b, 1) for a, b, *_ in core.gates))
        sites = as_one_lattice(graph, searcher.coupling)
        return searcher.layout([sites[qubit] for qubit in searcher.qubits]) if sites else None

    def _routing_cost(self, core: Core, layout: Layout) -> float:
        pins, options = self._searcher.pins(layout), self._options._replace(effort="fast")
        faults, _ = self._searcher.faults(
            self._searcher.stage_plan(core, pins, options, ordered_ancillas(core))
        )
        return sum(fault.exposure for fault in faults)

    def _rounds(self, everything: Core) -> Iterator[Core]:
        """Yield the gates that recur if they are most that run, and then the rounds of checks."""
        recurring = [core for core, runs in self._runs.items() if runs > 1]
        is_most = sum(self._shares[core] for core in recurring) > _MAIN_SHARE
        yield _joined(recurring) if is_most else everything
        checks = [core for core in self._runs if checks_of(core) is not None]
        if sum(self._shares[core] for core in checks) > _MINOR_SHARE:
            yield _joined(checks)

    def _by_patches(self, graph: Graph, patch_options: PatchOptions) -> dict[int, int]:
        """Pin the patches. A whole circuit that is one loose patch only keeps to its chiplet."""
        coupling = self._searcher.coupling
        sites, self.patches, loose, _ = arrangement = arrange(graph, coupling, patch_options)
        arrangement.warn_of_splits()
        if len(self.patches) > 1 or not loose:
            return sites
        home = coupling.chiplets == coupling.chiplets[next(iter(sites.values()))]
        self._searcher.coupling = coupling.confined_to(home)
        return {}

    def _main_core(self, everything: Core, pins: Mapping[int, int]) -> Core | None:
        """Return the core whose own plan may choose the first layout, if there is one."""
        if not self._shares:
            return None
        main = max(self._shares, key=self._shares.__getitem__)
        is_first = main == next(iter(self._runs))
        recurs = self._shares[main] > _MAIN_SHARE and self._runs[main] > 1
        is_main = len(self._runs) == 1 or recurs
        may_choose = self._joins_as_all(main, everything) and (is_first or not pins)
        return main if is_main and may_choose else None

    def _joins_as_all(self, main: Core, everything: Core) -> bool:
        """Whether a layout for one core keeps the others' qubits connected too."""
        if main.gates == everything.gates:
            return True
        coupling = self._searcher.coupling
        return len(set(coupling.parts[coupling.usable])) == 1

    def stage_plan(self, core: Core, layout: Layout) -> StagePlan:
        """Return the plan for a core from this layout, which is made only once."""
        if (core, layout) not in self._stage_plans:
            self._remember(core, self._best_plan(core, self._searcher.pins(layout), layout))
        return self._stage_plans[core, layout]

    @property
    def runs_all_in_place(self) -> bool:
        """Whether every plan so far runs its gates in their own order, and moves no qubit."""
        return all(
            not plan.moves_qubits and tuple(step.gate for step in plan.steps) == core.gates
            for (core, _), plan in self._stage_plans.items()
        )

    def travel(self, start: Layout, end: Layout) -> StagePlan:
        return self._searcher.travel(start, end)

    def _best_plan(
        self,
        core: Core,
        pins: Mapping[int, int],
        start: Layout | None,
        fitted: Layout | None = None,
    ) -> StagePlan:
        options = self._options
        if self._shares.get(core, 0.0) < _MINOR_SHARE:
            options = options._replace(effort="fast")
        problem = RoundProblem(
            core,
            self._searcher,
            options,
            self._noise,
            pins,
            start,
            fitted,
            known=self._main.get(core),
            has_patches=bool(self.patches),
            fresh=always_reset(self._body, core) if start is None else frozenset(),
            notes=self.notes,
        )
        return compete(problem, _TIERS, problem.score).entry

    def _remember(self, core: Core, stage_plan: StagePlan) -> StagePlan:
        """Keep a plan, and its reverse: run backwards, a round brings every qubit home for free."""
        self._stage_plans[core, stage_plan.start] = stage_plan
        if stage_plan.end != stage_plan.start and self._runs[core] > 1 and self._reversible(core):
            self._stage_plans.setdefault((core, stage_plan.end), stage_plan.backwards)
        return stage_plan


def _joined(cores: Iterable[Core]) -> Core:
    return Core(tuple(gate for core in cores for gate in core.gates), frozenset())
