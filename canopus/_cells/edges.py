"""What the edges of a patch need once a round is played: fewer moves, and resets of empty sites."""

from collections import defaultdict
from collections.abc import Sequence

from canopus._cells.schedule import Prices
from canopus._cells.walk import MOVES, Action, Operation, Point, Walk

# An error on an empty site reaches each qubit that steps onto it, until the site is reset. A reset
# that would hold the qubit up is put off for at most this many steps.
_STEPS_BETWEEN_RESETS = 2
_RESET_TIME = 1.0  # in gates


def without_idle_moves(forward: Walk, backward: Walk) -> tuple[Walk, Walk]:
    """Drop each move that the next operation on its sites undoes, in its round or in the next."""
    forward, backward = _joined(forward, backward)
    backward, forward = _joined(backward, forward)
    return forward, backward


def _joined(first: Walk, second: Walk) -> tuple[Walk, Walk]:
    """Cancel the moves of two rounds that run one after the other."""
    layers = [list(layer) for layer in (*first.layers, *second.layers)]
    cut = len(first.layers)
    occupants = {site: qubit for qubit, site in first.end.items()}
    history: dict[Point, list[tuple[int, Operation]]] = defaultdict(list)
    for k, layer in enumerate(layers):
        for operation in list(layer):
            here, there = (history[site] for site in operation.sites)
            if operation.action in MOVES and _ends_in_one_move(here, there):
                before, undone = here.pop()
                there.pop()
                layers[before].remove(undone)
                layer.remove(operation)
                if before < cut <= k:
                    _exchange(occupants, *operation.sites)
            else:
                here.append((k, operation))
                there.append((k, operation))
    end = {qubit: site for site, qubit in occupants.items()}
    return Walk(layers[:cut], end), Walk(layers[cut:], second.end)


def _ends_in_one_move(
    here: Sequence[tuple[int, Operation]], there: Sequence[tuple[int, Operation]]
) -> bool:
    return bool(here) and here[-1:] == there[-1:] and here[-1][1].action in MOVES


def _exchange(occupants: dict[Point, int], here: Point, there: Point) -> None:
    movers = {there: occupants.pop(here, None), here: occupants.pop(there, None)}
    occupants.update({site: qubit for site, qubit in movers.items() if qubit is not None})


def with_resets(walk: Walk, prices: Prices) -> Walk:
    """Reset the site that a step goes onto, unless it is known to hold 0 and time is short."""
    durations = {
        Action.APPEAR: _RESET_TIME,
        Action.GATE: prices.gate,
        Action.SWAP: prices.swap,
    }
    clocks: dict[Point, float] = defaultdict(float)
    steps_since_reset: dict[Point, int] = {}  # of the sites that are known to hold 0
    layers: list[list[Operation]] = []
    for layer in walk.layers:
        layers.append([])
        for operation in layer:
            here, there = operation.sites
            steps_since_reset.pop(here, None)
            steps = steps_since_reset.pop(there, _STEPS_BETWEEN_RESETS)
            if operation.action is Action.STEP:
                if steps >= _STEPS_BETWEEN_RESETS or clocks[there] + _RESET_TIME <= clocks[here]:
                    operation = operation._replace(action=Action.RESET_AND_STEP)
                    clocks[there] += _RESET_TIME
                    steps = 0
                steps_since_reset[here] = steps + 1
            duration = durations.get(operation.action, prices.gate_and_swap)
            clocks[here] = clocks[there] = max(clocks[here], clocks[there]) + duration
            layers[-1].append(operation)
    return walk._replace(layers=layers)
