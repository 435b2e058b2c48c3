"""The circuit with each commuting layer in the order of an edge colouring."""

from collections.abc import Iterator

from canopus._routing.planning.problem import Leader, Problem, SwapCandidate


def where_they_fit(problem: Problem, _: Leader) -> Iterator[SwapCandidate]:
    """Propose the coloured circuit if it needs no SWAP.

    It then goes first, as the circuit as written can be left out.
    """
    candidate = problem.coloured
    if candidate is not None and candidate.fits:
        yield candidate


def with_swaps(problem: Problem, _: Leader) -> Iterator[SwapCandidate]:
    """Propose the coloured circuit if it needs SWAPs."""
    candidate = problem.coloured
    if candidate is not None and not candidate.fits:
        yield candidate
