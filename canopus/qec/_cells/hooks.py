"""Ranking a cell's schedules by what their hook errors leave of the code's distance."""

from collections.abc import Mapping, Sequence
from itertools import takewhile

from canopus._core.ir.noise import NoiseModel
from canopus.qec._cells.beam import value_of
from canopus.qec._cells.periodic import PeriodicCode
from canopus.qec._cells.schedule import Prices, Schedule
from canopus.qec._cells.walk import Action, operations_of, walk
from canopus.qec._faults.risk import Fault, LightSets, light_sets
from canopus.qec._faults.signatures import Checks

# Hook errors choose among the plans whose faults are at most this many times the fewest. Near the
# threshold, a tile code with a fifth more faults failed three times as often despite better hooks.
NEARLY_EQUAL = 1.1
_SCREENING = 0.1  # the share of the usual search for light sets. Chosen, not measured.
_NO_QUBIT = -1


def by_distance(
    schedules: Sequence[Schedule],
    code: PeriodicCode,
    checks: Mapping[str, Checks],
    prices: Prices,
    noise: NoiseModel,
    most_screened: int,
) -> list[Schedule]:
    """List first the nearly cheapest schedules that keep the most distance, and then the others.

    So many with different orders of the terms are screened, by a quick search for logical errors.
    """
    cheapest_first = sorted(schedules, key=lambda each: value_of(each, prices))
    limit = NEARLY_EQUAL * min((value_of(each, prices) for each in schedules), default=0)
    screened: dict[object, Schedule] = {}
    for each in takewhile(lambda each: value_of(each, prices) <= limit, cheapest_first):
        if len(screened) < most_screened:
            screened.setdefault(each.orders(), each)

    def rank(schedule: Schedule) -> tuple[int, float]:
        sets = light_sets_of(schedule, code, checks, prices, noise, _SCREENING)
        return -sets.distance, value_of(schedule, prices)

    return [*sorted(screened.values(), key=rank), *cheapest_first]


def light_sets_of(
    schedule: Schedule,
    code: PeriodicCode,
    checks: Mapping[str, Checks],
    prices: Prices,
    noise: NoiseModel,
    share: float = 1.0,
) -> LightSets:
    """Search for the logical errors of a schedule, on a chip that has all of its couplers."""
    faults = []
    for action, _, qubits in operations_of([walk(code, schedule, gates_of(checks), (), prices)]):
        is_gate = action in (Action.GATE, Action.GATE_AND_SWAP)
        first, second, *_ = *qubits, _NO_QUBIT
        faults.append(Fault((first, second), is_gate, 1 if is_gate else prices.swap / prices.gate))
    return light_sets(faults, schedule.depth(prices) / prices.gate, checks, noise, share)


def gates_of(checks: Mapping[str, Checks]) -> set[tuple[int, int]]:
    """Return each check's ancilla with each of its qubits."""
    return {(check, q) for own in checks.values() for check, qubits in own.items() for q in qubits}
