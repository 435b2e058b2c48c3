"""What a front end asks the planner for, and what it gets back."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.observables import Terms
from canopus._core.ir.program import Plan
from canopus._core.ir.settings import LEAST_LOSS, Options, Settings
from canopus._core.ir.tape import Tape
from canopus._routing.lowering.lower import Lowered
from canopus._routing.lowering.normalise import Policy
from canopus._routing.lowering.program import ProgramRows
from canopus._routing.patches.patch import PatchOptions

# The damping's share of the score, beside the loss. A user who names no observable may read a few
# qubits or whole bit strings. At 1/2, Hubbard steps on IBM's chips lost 5% more signal than at 3/4,
# and a mix of 23 circuits had 3% less loss. For a user who names them, the loss only breaks ties.
_SHARE_FOR_READOUTS = 0.75
_SHARE_FOR_OBSERVABLES = 0.97
_MANY_STEPS = 6  # from which one step stands for the whole circuit. Chosen, not measured.


class Aim(NamedTuple):
    """What makes one plan better than another."""

    objective: str
    spread_share: float = 0.0  # from 0, for the loss alone, to 1, for the damping alone
    observables: Sequence[Terms] = ()
    ranges: tuple[tuple[str, tuple[float, float]], ...] = ()  # of unbound parameters, by name
    counts_layers: bool = False  # fewer distinct layers come before all else


class Source(NamedTuple):
    """One reading of a circuit."""

    tape: Tape
    # The same with each body of a branch or loop run once, in place. The layout comes from this.
    # None if no body has a gate on two qubits.
    outline: Tape | None = None
    # Reads the circuit again with no qubit borrowed. None if this reading borrows none.
    without_borrowing: Callable[[], "Source"] | None = None


def searched_options(settings: Settings, coupling: CouplingGraph) -> Options:
    """Return the searches' options, which seek the least loss only where errors are known."""
    options = settings.options
    if options.objective not in ("balanced", LEAST_LOSS):
        return options
    return options._replace(objective=LEAST_LOSS if coupling.is_calibrated else "balanced")


@dataclass(frozen=True)
class Request:
    """A circuit to plan, with the device, the pinned qubits and the caller's settings."""

    source: Source
    coupling: CouplingGraph
    pins: Mapping[int, int]
    settings: Settings
    patch_options: PatchOptions | None = None  # set if the caller asks for a layout by patches
    returns_home: bool = False  # each qubit must end where it began, as in the body of a loop

    @property
    def options(self) -> Options:
        return searched_options(self.settings, self.coupling)

    @property
    def aim(self) -> Aim:
        """What plans are judged by. A body is not read at its end, so only its loss counts."""
        objective = self.options.objective
        if self.returns_home:
            return Aim(objective)
        settings = self.settings
        share = _SHARE_FOR_OBSERVABLES if settings.observables else _SHARE_FOR_READOUTS
        weighs_spread = objective == LEAST_LOSS and settings.options.objective == "balanced"
        share *= weighs_spread
        return Aim(objective, share, settings.observables, settings.ranges, settings.is_layered)


# Lowers the tape of a `Problem` as one candidate does, with no search. What it has learned from a
# search may not suit another problem, and it then returns None.
Recipe = Callable[[Any], Lowered | None]


class Planned(NamedTuple):
    """A circuit as blocks, with the plan that routes those."""

    lowered: Lowered
    rows: ProgramRows
    plan: Plan
    recipe: Recipe  # that made `lowered`,
    policy: Policy  # from a problem with this policy
    repeats: float = (
        0  # how often the plan replays a script, if it does; its steps are then in ticks
    )

    @property
    def is_long_replay(self) -> bool:
        return self.repeats >= _MANY_STEPS


class Answer(NamedTuple):
    """The best plan for a request, with the choices that led to it."""

    planned: Planned
    source: Source  # the reading that was planned
    patches: Sequence[Sequence[int]]
