"""Reading Stim's detector error models."""

from collections.abc import Iterator
from typing import NamedTuple

import stim


class Symptom(NamedTuple):
    """What an error flips, or one of the parts that Stim has split it into."""

    chance: float  # of the whole error
    detectors: list[int]
    observables: int  # as bits

    @property
    def is_edge(self) -> bool:
        """Whether a matching graph can hold it."""
        return len(self.detectors) <= 2


def symptoms_of(model: stim.DetectorErrorModel) -> Iterator[Symptom]:
    """Yield the parts of every error. Loops and shifts apply only if the model is flattened."""
    for line in str(model).splitlines():
        yield from symptoms_in(line)


def edges_of(model: stim.DetectorErrorModel) -> Iterator[Symptom]:
    """Yield those of `symptoms_of` that are edges. Most others are told without being read."""
    for line in str(model).splitlines():
        if "^" in line or line.count(" D") <= 2:
            yield from (each for each in symptoms_in(line) if each.is_edge)


def has_only_edges(model: stim.DetectorErrorModel) -> bool:
    """Whether no error sets off more than two detectors, with all of its parts together."""
    errors = (line for line in str(model).splitlines() if line.lstrip().startswith("error"))
    return all(line.count(" D") <= 2 for line in errors)


def symptoms_in(line: str) -> list[Symptom]:
    """Return the parts of the error on a line, if it has one. Text reads quicker than objects."""
    head, _, targets = line.rpartition(")")
    if not head.lstrip().startswith("error"):
        return []
    chance = float(head.rpartition("(")[2])
    symptoms = []
    for part in targets.split("^"):
        detectors, *observables = part.split("L")  # Stim writes the observables last
        flips = sum(1 << int(each) for each in observables) if observables else 0
        symptoms.append(Symptom(chance, list(map(int, detectors.split("D")[1:])), flips))
    return symptoms


def is_matchable(noisy: stim.Circuit) -> bool:
    """Whether every fault splits into parts that set off at most two detectors."""
    try:
        noisy.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    except ValueError:
        return False
    return True
