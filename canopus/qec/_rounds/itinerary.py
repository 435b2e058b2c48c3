"""The plans for a whole circuit: one for each stage, from wherever the last one ended."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from canopus.qec._clifford.pieces import Body, Loop, Piece
from canopus.qec._clifford.stages import stage_of
from canopus.qec._rounds.planner import Planner
from canopus.qec._rounds.stage_plan import Layout, StagePlan

_NOTHING_BUT_SWAPS = Piece([stage_of(())], 0, (), 0)
# Chosen, not measured.
_DEEPEST_DOUBLING = 3  # each loop that takes two trips to come home doubles the text inside it


class PlannedPiece(NamedTuple):
    piece: Piece
    plans: Sequence[StagePlan]  # one for each stage


class PlannedLoop(NamedTuple):
    loop: Loop
    trips: Mapping[Layout, "Itinerary"]  # by the layout that a trip starts from
    last_trip: "Itinerary | None"  # if it differs, as it need not lead back to the loop's start


class Itinerary(NamedTuple):
    items: Sequence[PlannedPiece | PlannedLoop]
    end: Layout


def itinerary_of(body: Body, start: Layout, planner: Planner) -> Itinerary:
    """Plan every stage of a circuit."""
    return _Walk(planner).body(body, start)


class _Walk:
    def __init__(self, planner: Planner) -> None:
        self._planner = planner
        self._loops: dict[tuple[int, Layout], tuple[PlannedLoop, Layout]] = {}

    def body(self, body: Body, layout: Layout) -> Itinerary:
        items: list[PlannedPiece | PlannedLoop] = []
        for item in body:
            if isinstance(item, Loop):
                key = id(item), layout
                if key not in self._loops:
                    self._loops[key] = self._loop(item, layout)
                planned, layout = self._loops[key]
                items.append(planned)
                continue
            plans = []
            for stage in item.stages:
                plans.append(self._planner.stage_plan(stage.core, layout))
                layout = plans[-1].end
            items.append(PlannedPiece(item, plans))
        return Itinerary(items, layout)

    def _loop(self, loop: Loop, start: Layout) -> tuple[PlannedLoop, Layout]:
        """A trip may end in one new layout; from any other, SWAPs lead back to the first."""
        is_shallow = _height(loop) <= _DEEPEST_DOUBLING
        most_layouts = 2 if is_shallow else 1
        trips: dict[Layout, Itinerary] = {}
        without_return: dict[Layout, Itinerary] = {}
        layout = start
        while layout not in trips and len(trips) < loop.trips:
            trip = trips[layout] = self.body(loop.body, layout)
            if trip.end not in trips and len(trips) == most_layouts:
                without_return[layout] = trip
                way_home = PlannedPiece(_NOTHING_BUT_SWAPS, [self._planner.travel(trip.end, start)])
                trips[layout] = Itinerary([*trip.items, way_home], start)
            layout = trips[layout].end
        # The layouts come round in a cycle, which the trips enter at `layout`.
        starts = list(trips)
        last = loop.trips - 1
        if last >= len(starts):
            first = starts.index(layout)
            last = first + (last - first) % (len(starts) - first)
        last_trip = without_return.get(starts[last]) if is_shallow or loop.trips == 1 else None
        return PlannedLoop(loop, trips, last_trip), (last_trip or trips[starts[last]]).end


def _height(loop: Loop) -> int:
    return 1 + max((_height(item) for item in loop.body if isinstance(item, Loop)), default=0)
