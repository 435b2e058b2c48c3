"""The distance of a graph-like code under faults on every operation, before and after routing."""

import warnings
from collections.abc import Iterator

import stim

from canopus._formats.stim_text import target_text, text_of
from canopus._ir.noise import TYPICAL

_MOST_TARGETS = 100_000  # unrolled; the search would take longer than routing beyond that


def distances(circuit: stim.Circuit, routed: stim.Circuit) -> tuple[int, int] | None:
    """None unless the input has observables and is graph-like, and both are small enough."""
    if not (circuit.num_observables and circuit.num_detectors):
        return None
    if max(_size(circuit), _size(routed)) > _MOST_TARGETS:
        return None
    try:
        before = _with_faults(circuit.without_noise())
        before.detector_error_model(decompose_errors=True)
        after = _with_faults(routed)
        return len(before.shortest_graphlike_error()), len(after.shortest_graphlike_error())
    except ValueError:  # a fault is not graph-like, or none flips an observable
        return None


def distance_of(circuit: stim.Circuit) -> int:
    """Of a noiseless circuit; zero unless no fault sets off more than two detectors."""
    model = _with_faults(circuit).detector_error_model().flattened()
    faults = (each.targets_copy() for each in model if each.type == "error")
    if any(sum(t.is_relative_detector_id() for t in targets) > 2 for targets in faults):
        return 0
    return len(model.shortest_graphlike_error())


def has_unseen_fault(circuit: stim.Circuit) -> bool:
    """Whether a noiseless circuit has distance 1: a fault flips an observable and no detector."""
    model = _with_faults(circuit).detector_error_model().flattened()
    faults = (each.targets_copy() for each in model if each.type == "error")
    return any(all(t.is_logical_observable_id() for t in targets) for targets in faults)


def warn_of_lost_distance(
    circuit: stim.Circuit, routed: stim.Circuit, step: str = "routing", basis: str = ""
) -> None:
    if (found := distances(circuit, routed)) and found[1] < found[0]:
        message = f"{step} has lowered the code's distance from {found[0]} to {found[1]}"
        warnings.warn(message + f" in the {basis} basis" * bool(basis), stacklevel=3)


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


def _faulty_lines(circuit: stim.Circuit) -> Iterator[str]:
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            yield from (f"REPEAT {item.repeat_count} {{", *_faulty_lines(item.body_copy()), "}")
            continue
        gate = stim.gate_data(item.name)
        if item.name == "MPAD" or not (gate.is_unitary or gate.is_reset or item.num_measurements):
            yield text_of(item)
            continue
        head = f"{item.name}({TYPICAL.p})" if gate.produces_measurements else item.name
        for group in item.target_groups():
            yield f"{head} {('*' if 'PP' in item.name else ' ').join(map(target_text, group))}"
            qubits = {target.qubit_value for target in group}
            if None not in qubits:
                channel = "DEPOLARIZE2" if len(qubits) == 2 else "DEPOLARIZE1"
                yield f"{channel}({TYPICAL.p}) {' '.join(map(str, qubits))}"
