"""Choosing the first layout, and a plan for each stage from wherever the last one ended."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache

import rustworkx

from canopus._algebra.graphs import Graph, graph_of
from canopus._ir.settings import Options
from canopus._patches.arrange import arrange, as_one_lattice
from canopus._patches.patch import PatchOptions
from canopus._stim.bridges import Bridges
from canopus._stim.reader import Block, executions
from canopus._stim.risk import danger
from canopus._stim.rounds import checks_of, is_matchable, is_reversible
from canopus._stim.search import Searcher
from canopus._stim.stage_plan import Layout, StagePlan
from canopus._stim.stages import Core

_MAIN_SHARE = 0.5  # of all gates that run, for a core to get the layout that suits it alone
_MINOR_SHARE = 0.1  # below this a core gets a quick search, or many small ones would take long
_FITS = {"fast": 1, "default": 4, "best": 8}
_FEW_MISSES = 0.08  # of the pairs, for the layout that misses them to be taken with no search
_CANDIDATES = {"fast": 1, "default": 12, "best": 6}
_ONE_CANDIDATE = 750  # gates; a search takes about the square of their number
_MOST_RELAYS = 0.5  # per gate of a round; past this, SWAPs that need no way back do better


class Planner:
    def __init__(self, block: Block, searcher: Searcher, options: Options) -> None:
        self._searcher, self._options = searcher, options
        self._runs = executions(block)
        total = sum(len(core.gates) * runs for core, runs in self._runs.items())
        self._shares = {core: len(core.gates) * runs / total for core, runs in self._runs.items()}
        self._stage_plans: dict[tuple[Core, Layout], StagePlan] = {}
        self._main: dict[Core, StagePlan] = {}
        self._fits: dict[Core, tuple[Layout, float] | None] = {}
        self._bridges = Bridges(searcher.coupling)
        self._reversible = cache(is_reversible)
        self.patches: list[list[int]] = []

    def first_layout(self, pins: Mapping[int, int], patch_options: PatchOptions) -> Layout:
        searcher = self._searcher
        gates = ((a, b, runs) for core, runs in self._runs.items() for a, b, _ in core.gates)
        graph = graph_of(searcher.qubits, gates)
        if searcher.coupling.has_chiplets and not pins and graph:
            pins = self._by_patches(graph, patch_options)
        if len(pins) == len(graph) and self.patches:
            return searcher.layout([pins[qubit] for qubit in searcher.qubits])
        everything = _joined(self._runs)
        if (layout := self._fitted(everything, pins, 0.0)) is not None:
            return layout
        # Gates that run once, such as a closing MPP, must not put SWAPs into all the rounds.
        for rounds in self._rounds(everything):
            if self._joins_as_all(rounds, everything) and (
                layout := self._fitted(rounds, pins, _FEW_MISSES)
            ):
                return layout
        return self._searched_layout(everything, pins)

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
        graph = graph_of(searcher.qubits, ((a, b, 1) for a, b, _ in core.gates))
        sites = as_one_lattice(graph, searcher.coupling)
        return searcher.layout([sites[qubit] for qubit in searcher.qubits]) if sites else None

    def _routing_cost(self, core: Core, layout: Layout) -> float:
        pins, options = self._searcher.pins(layout), self._options._replace(effort="fast")
        faults, _ = self._searcher.faults(
            self._searcher.stage_plan(core, pins, options, _ordered(core))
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

    def _searched_layout(self, everything: Core, pins: Mapping[int, int]) -> Layout:
        main = max(self._shares, key=self._shares.__getitem__)
        is_first = main == next(iter(self._runs))
        recurs = self._shares[main] > _MAIN_SHARE and self._runs[main] > 1
        is_main = len(self._runs) == 1 or recurs
        if is_main and self._joins_as_all(main, everything) and (is_first or not pins):
            self._main[main] = self._remember(main, self._safest(main, pins))
            return self._main[main].start
        return self._searcher.stage_plan(
            everything, pins, self._options._replace(commute=False)
        ).start

    def _joins_as_all(self, main: Core, everything: Core) -> bool:
        """Whether a layout for one core keeps the others' qubits connected too."""
        if main.gates == everything.gates:
            return True
        coupling = self._searcher.coupling
        parts = rustworkx.connected_components(coupling.graph)
        return sum(coupling.usable[list(part)].any() for part in parts) == 1

    def stage_plan(self, core: Core, layout: Layout) -> StagePlan:
        if (core, layout) not in self._stage_plans:
            self._stage_plans[core, layout] = self._new_stage_plan(core, layout)
        return self._stage_plans[core, layout]

    def travel(self, start: Layout, end: Layout) -> StagePlan:
        return self._searcher.travel(start, end)

    def _new_stage_plan(self, core: Core, layout: Layout) -> StagePlan:
        most_relays = _MOST_RELAYS * len(core.gates) * bool(self.patches)
        if (still := self._bridges.stage_plan(core, layout, most_relays)) is not None:
            return still
        if (main := self._main.get(core)) is not None:
            return self.travel(layout, main.start).then(main)
        return self._remember(core, self._safest(core, self._searcher.pins(layout)))

    def _safest(self, core: Core, pins: Mapping[int, int]) -> StagePlan:
        """Of several searches for a round of checks, the one least likely to lose the data."""
        options, checks = self._options, checks_of(core)
        if self._shares[core] < _MINOR_SHARE:
            options = options._replace(effort="fast")
        if checks is None:
            return self._searcher.stage_plan(core, pins, options)
        ordered = _ordered(core)
        afforded = round((_ONE_CANDIDATE / len(core.gates)) ** 2)
        count = max(1, min(_CANDIDATES[options.effort], afforded))
        seeds = range(count * options.seed, count * (options.seed + 1))
        stage_plans = [
            self._searcher.stage_plan(core, pins, options._replace(seed=s), ordered) for s in seeds
        ]
        if count == 1:
            return stage_plans[0]
        return min(
            stage_plans, key=lambda stage_plan: danger(*self._searcher.faults(stage_plan), checks)
        )

    def _remember(self, core: Core, stage_plan: StagePlan) -> StagePlan:
        """Run backwards, a round brings every qubit home at no cost."""
        self._stage_plans[core, stage_plan.start] = stage_plan
        if self._runs[core] > 1 and self._reversible(core):
            self._stage_plans.setdefault((core, stage_plan.end), stage_plan.backwards)
        return stage_plan


def _joined(cores: Iterable[Core]) -> Core:
    return Core(tuple(gate for core in cores for gate in core.gates), frozenset())


def _ordered(core: Core) -> list[int]:
    """A surface code owes its distance to the order within each check; denser codes do not."""
    checks = checks_of(core)
    return [q for each in checks.values() for q in each] if checks and is_matchable(checks) else []
