"""The circuit with each commuting layer in the order of an edge colouring."""

from collections.abc import Iterator

from canopus._planning.problem import Leader, Problem, SwapCandidate


def where_they_fit(problem: Problem, _: Leader) -> Iterator[SwapCandidate]:
    """If no SWAP is needed these go first, as the circuit as written can then be left out."""
    if (candidate := problem.coloured) is not None and candidate.fits:
        yield candidate


def with_swaps(problem: Problem, _: Leader) -> Iterator[SwapCandidate]:
    if (candidate := problem.coloured) is not None and not candidate.fits:
        yield candidate
