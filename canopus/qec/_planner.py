"""Choosing the first layout, and a leg for each stage from wherever the last one ended."""

from collections.abc import Mapping
from functools import cache

import rustworkx

from canopus._search.options import Options
from canopus.qec._legs import Layout, Leg, Step
from canopus.qec._reader import Block, executions
from canopus.qec._risk import danger
from canopus.qec._rounds import checks_of, is_matchable, is_reversible
from canopus.qec._search import Searcher
from canopus.qec._stages import Core

_MAIN_SHARE = 0.5  # of all gates that run, for a core to get the layout that suits it alone
_MINOR_SHARE = 0.1  # below this a core gets a quick search, or many small ones would take long
_CANDIDATES = {"fast": 1, "default": 12, "best": 6}
_ONE_CANDIDATE = 750  # gates; a search takes about the square of their number


class Planner:
    def __init__(self, block: Block, searcher: Searcher, options: Options) -> None:
        self._searcher, self._options = searcher, options
        self._runs = executions(block)
        total = sum(len(core.gates) * runs for core, runs in self._runs.items())
        self._shares = {core: len(core.gates) * runs / total for core, runs in self._runs.items()}
        self._legs: dict[tuple[Core, Layout], Leg] = {}
        self._main: dict[Core, Leg] = {}
        self._edges = {frozenset(edge) for edge in searcher.machine.edges.tolist()}
        self._reversible = cache(is_reversible)

    def first_layout(self, pins: Mapping[int, int]) -> Layout:
        everything = Core(tuple(gate for core in self._runs for gate in core.gates), frozenset())
        if (layout := self._searcher.perfect(everything, pins, self._options)) is not None:
            return layout
        main = max(self._shares, key=self._shares.__getitem__)
        is_first = main == next(iter(self._runs))
        is_main = len(self._runs) == 1 or (
            self._shares[main] > _MAIN_SHARE and self._runs[main] > 1
        )
        if is_main and self._joins_as_all(main, everything) and (is_first or not pins):
            self._main[main] = self._remember(main, self._safest(main, pins))
            return self._main[main].start
        return self._searcher.leg(everything, pins, self._options._replace(commute=False)).start

    def _joins_as_all(self, main: Core, everything: Core) -> bool:
        """Whether a layout for one core keeps the others' qubits connected too."""
        if main.gates == everything.gates:
            return True
        machine = self._searcher.machine
        parts = rustworkx.connected_components(machine.graph)
        return sum(machine.usable[list(part)].any() for part in parts) == 1

    def leg(self, core: Core, layout: Layout) -> Leg:
        if (core, layout) not in self._legs:
            self._legs[core, layout] = self._new_leg(core, layout)
        return self._legs[core, layout]

    def travel(self, start: Layout, end: Layout) -> Leg:
        return self._searcher.travel(start, end)

    def _new_leg(self, core: Core, layout: Layout) -> Leg:
        if all(frozenset((layout[a], layout[b])) in self._edges for a, b, _ in core.gates):
            return Leg(layout, layout, [Step(gate) for gate in core.gates])
        if (main := self._main.get(core)) is not None:
            return self.travel(layout, main.start).then(main)
        return self._remember(core, self._safest(core, self._searcher.pins(layout)))

    def _safest(self, core: Core, pins: Mapping[int, int]) -> Leg:
        """Of several searches for a round of checks, the one least likely to lose the data."""
        options, checks = self._options, checks_of(core)
        if self._shares[core] < _MINOR_SHARE:
            options = options._replace(effort="fast")
        if checks is None:
            return self._searcher.leg(core, pins, options)
        # A surface code owes its distance to the order within each check; denser codes do not.
        ordered = [q for each in checks.values() for q in each] if is_matchable(checks) else []
        afforded = round((_ONE_CANDIDATE / len(core.gates)) ** 2)
        count = max(1, min(_CANDIDATES[options.effort], afforded))
        seeds = range(count * options.seed, count * (options.seed + 1))
        legs = [self._searcher.leg(core, pins, options._replace(seed=s), ordered) for s in seeds]
        if count == 1:
            return legs[0]
        return min(legs, key=lambda leg: danger(*self._searcher.faults(leg), checks))

    def _remember(self, core: Core, leg: Leg) -> Leg:
        """Run backwards, a round brings every qubit home at no cost."""
        self._legs[core, leg.start] = leg
        if self._runs[core] > 1 and self._reversible(core):
            self._legs.setdefault((core, leg.end), leg.backwards)
        return leg
