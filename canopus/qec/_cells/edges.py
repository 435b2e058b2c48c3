"""What the edges of a patch need once a round is played: fewer moves, and resets of empty sites."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

from canopus.qec._cells.couplers import Point
from canopus.qec._cells.schedule import Prices
from canopus.qec._cells.walk import MOVES, Action, Operation, Walk, operations_of

# An error on an empty site reaches each qubit that steps onto it, until the site is reset. A reset
# that would hold the qubit up is put off for this many steps, for each gate's time that it takes.
# In samples of tile codes, 1 to 9 gave the same logical errors, and 1 cost a fifth more time.
_STEPS_BETWEEN_RESETS = 4


def without_idle_moves(forward: Walk, backward: Walk) -> tuple[Walk, Walk]:
    """Drop each move that the next operation on its sites undoes, in its round or in the next."""
    forward, backward = _joined(forward, backward)
    backward, forward = _joined(backward, forward)
    return forward, backward


def _joined(first: Walk, second: Walk) -> tuple[Walk, Walk]:
    """Cancel the moves of two rounds that run one after the other."""
    cut = len(operations_of([first]))
    occupants = {site: qubit for qubit, site in first.end.items()}
    kept = dict(enumerate(operations_of([first, second])))
    for earlier, later in undone(list(kept.values()), MOVES):
        if earlier < cut <= later:
            _exchange(occupants, *kept[later].sites)
        del kept[earlier], kept[later]
    end = {qubit: site for site, qubit in occupants.items()}
    return (
        Walk([[operation for k, operation in kept.items() if k < cut]], end),
        Walk([[operation for k, operation in kept.items() if k >= cut]], second.end),
    )


def undone(operations: Sequence[Operation], moves: Collection[Action]) -> Iterator[tuple[int, int]]:
    """Yield the positions of two moves on the same sites, with nothing between them that stays."""
    on_site: dict[Point | int, list[int]] = defaultdict(list)
    for k, operation in enumerate(operations):
        here, there = (on_site[site] for site in operation.sites)
        last = operations[here[-1]] if here and here[-1:] == there[-1:] else None
        if last is not None and last.action in moves and operation.action in moves:
            there.pop()
            yield here.pop(), k
        else:
            here.append(k)
            there.append(k)


def _exchange(occupants: dict[Point, int], here: Point, there: Point) -> None:
    movers = {there: occupants.pop(here, None), here: occupants.pop(there, None)}
    occupants.update({site: qubit for site, qubit in movers.items() if qubit is not None})


def with_resets(walk: Walk, prices: Prices, reset_time: float) -> Walk:
    """Reset the site that a step goes onto, unless it is known to hold 0 and time is short."""
    durations = {
        Action.APPEAR: reset_time,
        Action.GATE: prices.gate,
        Action.SWAP: prices.swap,
    }
    most_steps = math.ceil(_STEPS_BETWEEN_RESETS * reset_time)
    clocks: dict[Point, float] = defaultdict(float)
    steps_since_reset: dict[Point, int] = {}  # of the sites that are known to hold 0
    operations = []
    for operation in operations_of([walk]):
        here, there = operation.sites
        steps_since_reset.pop(here, None)
        steps = steps_since_reset.pop(there, most_steps)
        if operation.action is Action.STEP:
            if steps >= most_steps or clocks[there] + reset_time <= clocks[here]:
                operation = operation._replace(action=Action.RESET_AND_STEP)
                clocks[there] += reset_time
                steps = 0
            steps_since_reset[here] = steps + 1
        duration = durations.get(operation.action, prices.gate_and_swap)
        clocks[here] = clocks[there] = max(clocks[here], clocks[there]) + duration
        operations.append(operation)
    return Walk([operations], walk.end)
