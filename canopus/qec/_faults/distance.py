"""A circuit's distance under faults on every operation, before and after routing."""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import stim

from canopus._core.ir.noise import TYPICAL
from canopus._io.formats.stim_limits import with_fewer_trips
from canopus._io.formats.stim_text import target_text, text_of
from canopus.qec._faults.bound import distance_bound
from canopus.qec._faults.graph_like import graph_like_distance

_MOST_TARGETS = 100_000  # unrolled; the search would take longer than routing beyond that
_TRIPS_SEARCHED = 2  # of each loop, for a bound


class Distance(NamedTuple):
    faults: int
    is_exact: bool  # as far as graph-like errors go; otherwise it is an upper bound


def distances(circuit: stim.Circuit, routed: stim.Circuit) -> tuple[Distance, Distance] | None:
    """Return both distances, found in the same way. None if either has none, or is too large."""
    if not (circuit.num_observables and circuit.num_detectors):
        return None
    circuit = circuit.without_noise()
    if _size(with_fewer_trips(circuit, _TRIPS_SEARCHED)) > _MOST_TARGETS:
        return None  # too large for either search, so no error model is built to choose one
    search = _graph_like_distance if _is_graph_like(circuit) else _bound
    before = search(circuit)
    after = before and search(routed)
    return (before, after) if before and after else None


def _is_graph_like(circuit: stim.Circuit) -> bool:
    """Whether every fault splits into parts with two detectors, and no X or Z needs to be split."""
    short = _shortened(circuit)
    try:
        _with_faults(short).detector_error_model(decompose_errors=True)
    except ValueError:
        return False
    flips = stim.Circuit("\n".join(_faulty_lines(short, single_flips=True)))
    return _most_detectors(flips.detector_error_model()) <= 2


def _most_detectors(model: stim.DetectorErrorModel) -> int:
    """Return the most that one fault sets off. The text is quicker to read than the objects."""
    faults = (line for line in str(model).splitlines() if line.lstrip().startswith("error"))
    return max((line.count(" D") for line in faults), default=0)


def _shortened(circuit: stim.Circuit) -> stim.Circuit:
    """Return a circuit with few trips in each loop, unless its detectors look further back."""
    short = with_fewer_trips(circuit, _TRIPS_SEARCHED)
    try:
        short.detector_error_model()
    except (ValueError, IndexError):
        return circuit
    return short


def _graph_like_distance(circuit: stim.Circuit) -> Distance | None:
    if _size(circuit) > _MOST_TARGETS:
        return None
    faults = graph_like_distance(_with_faults(circuit).detector_error_model())
    return None if faults is None else Distance(faults, is_exact=True)


def _bound(circuit: stim.Circuit) -> Distance | None:
    short = _shortened(circuit)
    if _size(short) > _MOST_TARGETS:
        return None
    faults = distance_bound(_with_faults(short).detector_error_model())
    return None if faults is None else Distance(faults, is_exact=False)


def distance_of(circuit: stim.Circuit) -> int:
    """Of a noiseless circuit; zero unless no fault sets off more than two detectors."""
    model = _with_faults(circuit).detector_error_model()
    return len(model.shortest_graphlike_error()) if _most_detectors(model) <= 2 else 0


def has_unseen_fault(circuit: stim.Circuit) -> bool:
    """Whether a noiseless circuit has distance 1: a fault flips an observable and no detector."""
    model = _with_faults(circuit).detector_error_model().flattened()
    faults = (each.targets_copy() for each in model if each.type == "error")
    return any(all(t.is_logical_observable_id() for t in targets) for targets in faults)


def warn_of_lost_distance(
    circuit: stim.Circuit, routed: stim.Circuit, step: str = "routing", basis: str = ""
) -> None:
    if found := distances(circuit, routed):
        warn_if_lower(*found, step, basis)


def warn_if_lower(before: Distance, after: Distance, step: str, basis: str = "") -> None:
    if after.faults >= before.faults:
        return
    message = f"{step} has lowered the code's distance from {before.faults} to {after.faults}"
    if basis:
        message += f" in the {basis} basis"
    if not after.is_exact:
        message += " (both are upper bounds)"
    warnings.warn(message, stacklevel=4)


def _size(circuit: stim.Circuit) -> int:
    return sum(
        item.repeat_count * max(1, _size(item.body_copy()))
        if isinstance(item, stim.CircuitRepeatBlock)
        else 1 + len(item.targets_copy())
        for item in circuit
    )


def _with_faults(circuit: stim.Circuit) -> stim.Circuit:
    """Let every operation fail. A distance does not depend on the rates, and loops are kept."""
    return stim.Circuit("\n".join(_faulty_lines(circuit)))


def _faulty_lines(circuit: stim.Circuit, *, single_flips: bool = False) -> Iterator[str]:
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            body = _faulty_lines(item.body_copy(), single_flips=single_flips)
            yield from (f"REPEAT {item.repeat_count} {{", *body, "}")
            continue
        gate = stim.gate_data(item.name)
        if item.name == "MPAD" or not (gate.is_unitary or gate.is_reset or item.num_measurements):
            yield text_of(item)
            continue
        head = f"{item.name}({TYPICAL.p})" if gate.produces_measurements else item.name
        for targets, qubits, width in _simultaneous_parts(item):
            yield f"{head} {targets}"
            channels = ["DEPOLARIZE2" if width == 2 else "DEPOLARIZE1"]
            if single_flips:
                channels = ["X_ERROR", "Z_ERROR"]
            for channel in channels if qubits else ():
                yield f"{channel}({TYPICAL.p}) {qubits}"


def _simultaneous_parts(item: stim.CircuitInstruction) -> Iterator[tuple[str, str, int]]:
    """Cut an instruction so that no part uses a qubit twice.

    Yields each part's targets, the qubits that may fail there, and how many one operation has.
    """
    words = str(item).split()[1:]
    if not item.tag and all(map(str.isdecimal, words)) and len(set(words)) == len(words):
        targets = " ".join(words)
        yield targets, targets, 2 if stim.gate_data(item.name).is_two_qubit_gate else 1
        return
    for group in item.target_groups():
        targets = ("*" if "PP" in item.name else " ").join(map(target_text, group))
        qubits = {target.qubit_value for target in group}
        yield targets, "" if None in qubits else " ".join(map(str, qubits)), len(qubits)
