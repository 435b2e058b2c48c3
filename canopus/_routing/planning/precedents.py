"""Planning once, and replaying the plan on other circuits of the same shape.

A plan names only rows and sites. So it suits any blocks that have the same wires and commute in
the same way, whatever their angles and one-qubit gates are.
"""

from collections import deque
from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from canopus._core.ir.program import Plan
from canopus._core.ir.tape import ONE, Blocks, Tape
from canopus._routing.lowering.normalise import Policy
from canopus._routing.lowering.program import ProgramRows, program_rows
from canopus._routing.planning.problem import Problem
from canopus._routing.planning.request import Answer, Planned, Recipe, Request

# Past so many, the oldest is forgotten, which bounds the memory. Chosen, not measured.
_MOST_KEPT = 16


class _Precedent(NamedTuple):
    """What it takes to repeat an answer, without the circuit that it was for."""

    key: Hashable
    borrows: bool  # whether the reading that was planned is the request's first
    policy: Policy
    recipe: Recipe
    shape: Sequence[np.ndarray]
    rows: ProgramRows
    plan: Plan
    patches: Sequence[Sequence[int]]


class Precedents:
    """The answers to earlier requests that had the same settings.

    With `at_equal_prices`, a plan is repeated only if every block also costs what it did.
    """

    def __init__(self, *, at_equal_prices: bool = False) -> None:
        self._at_equal_prices = at_equal_prices
        self._kept: deque[_Precedent] = deque(maxlen=_MOST_KEPT)

    def add(self, request: Request, answer: Answer) -> None:
        lowered, rows, plan, recipe, policy, _ = answer.planned
        borrows = answer.source is request.source
        shape = self._shape(lowered.blocks, rows)
        self._kept.append(
            _Precedent(_key(request), borrows, policy, recipe, shape, rows, plan, answer.patches)
        )

    def replayed(self, request: Request) -> Answer | None:
        """Return an earlier answer carried over to this request, or None if none suits it."""
        key = _key(request)
        answers = (self._replayed(each, request) for each in list(self._kept) if each.key == key)
        return next(filter(None, answers), None)

    def _replayed(self, earlier: _Precedent, request: Request) -> Answer | None:
        source = request.source
        if not earlier.borrows:
            if source.without_borrowing is None:
                return None
            source = source.without_borrowing()
        options = request.options
        problem = Problem(
            source.tape, request.coupling, {}, options, earlier.policy, False, request.aim
        )
        lowered = earlier.recipe(problem)
        if lowered is None:
            return None
        read = problem.judge.read_at_end(lowered)
        rows = program_rows(lowered.blocks, request.coupling, options.commute, read)
        if not all(map(np.array_equal, self._shape(lowered.blocks, rows), earlier.shape)):
            return None
        # The earlier rows tell which operations the plan's detours have taken in.
        rows = earlier.rows._replace(program=rows.program, prices=rows.prices)
        planned = Planned(lowered, rows, earlier.plan, earlier.recipe, earlier.policy)
        return Answer(planned, source, earlier.patches)

    def _shape(self, blocks: Blocks, rows: ProgramRows) -> list[np.ndarray]:
        """List all that a plan rests on."""
        program = rows.program
        shape = [blocks.wires, blocks.refs, program.kinds, program.groups, program.busy]
        return [*shape, rows.prices] if self._at_equal_prices else shape


def _key(request: Request) -> Hashable:
    """Return what two requests must share before their blocks are worth comparing."""
    source = request.source
    outline = None if source.outline is None else _skeleton(source.outline)
    pins = tuple(request.pins.items())
    return request.coupling.signature, pins, _skeleton(source.tape), outline


def _skeleton(tape: Tape) -> Hashable:
    """Return the operations of a tape, without their matrices and without one-qubit gates."""
    rows = tape.rows[tape.rows[:, 0] != ONE, :3]
    others = tuple((other.name, other.requires) for other in tape.others)
    return tape.num_qubits, rows.tobytes(), others
