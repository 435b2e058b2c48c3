"""Checks of a Requp mapping from the paper's equations alone, on its public face."""

import math
from collections import defaultdict

DELAYS = {
    "steane": {"X": 5240, "Y": 5240, "Z": 5240, "S": 5240, "H": 5440, "CNOT": 4930, "T": 10940},
    "bacon-shor": {"X": 2987, "Y": 2987, "Z": 2987, "S": 5240, "H": 4080, "CNOT": 3352, "T": 21333},
}
ANCILLAS = {
    "steane": {"X": 28, "Y": 28, "Z": 28, "S": 28, "H": 28, "CNOT": 56, "T": 100},
    "bacon-shor": {"X": 18, "Y": 18, "Z": 18, "S": 58, "H": 18, "CNOT": 36, "T": 309},
}


def price(code, gate):
    if gate.startswith(("Prep", "Meas")):
        return (1 if gate[0] == "P" else 10), 0
    return DELAYS[code][gate.removesuffix("dag")], ANCILLAS[code][gate.removesuffix("dag")]


def share_a_qubit(first, second):
    return any(
        a == b or a == b.split("[")[0] or b == a.split("[")[0] for a in first for b in second
    )


def assert_within_budget(mapping, gates):
    """Eq. 15."""
    changes = defaultdict(list)
    for step in gates:
        duration, ancillas = price(mapping.code, step.name)
        assert step.duration_us == duration and 0 <= step.core < mapping.cores
        changes[step.core] += (step.start_us, ancillas), (step.start_us + duration, -ancillas)
    for events in changes.values():
        in_use = 0
        for _, change in sorted(events):
            in_use += change
            assert in_use <= mapping.ancillas / mapping.cores


def least_delay(mapping, module, first, second):
    """Eqs. 6 and 20, at the default parameters."""
    old, new = (mapping.modules[s.name if s.core is None else module] for s in (first, second))
    widths = new.widths
    fetch = (widths["compute"] + widths["l1_cache"] + 0.2 * widths["l2_cache"]) / 2 * 10
    if None in (first.core, second.core):
        extents = [m.widths["half_perimeter"] + m.widths["memory"] for m in (old, new)]
        fresh = second.core is None and new.logical_ancillas
        from_memory = widths["memory"] + widths["half_perimeter"] / 2 if fresh else 0
        return max(fetch, 10 * abs(extents[0] - extents[1]), 10 * from_memory)
    columns = math.ceil(math.sqrt(mapping.cores))
    (y1, x1), (y2, x2) = divmod(first.core, columns), divmod(second.core, columns)
    return (abs(x1 - x2) + abs(y1 - y2)) * (widths["core"] + 3) * 10 or fetch


def assert_valid(mapping, module, statements):
    """`statements` are the (name, qubits) of the module as it was written."""
    steps = sorted(mapping.schedule(module), key=lambda step: step.index)
    assert [(step.name, step.qubits) for step in steps] == statements  # Eq. 17
    assert_within_budget(mapping, [step for step in steps if step.core is not None])
    latency, paths = mapping.modules[module].latency_us, []
    for k, step in enumerate(steps):
        end = step.start_us + step.duration_us
        assert step.start_us >= 0 and end <= latency  # Eq. 19
        if step.core is None:  # Eq. 16
            assert step.duration_us == mapping.modules[step.name].latency_us
            others = (other for other in steps if other is not step)
            assert all(
                o.start_us >= end or o.start_us + o.duration_us <= step.start_us for o in others
            )
        earlier = [other for other in steps[:k] if share_a_qubit(step.qubits, other.qubits)]
        for other in earlier:  # Eq. 18
            wait = step.start_us - other.start_us - other.duration_us
            assert wait >= least_delay(mapping, module, other, step) - 1e-6 or (
                wait >= 0 and is_shielded(steps, other, step)
            )
        paths.append(step.duration_us + max((paths[other.index] for other in earlier), default=0))
    assert latency >= max(paths, default=0)


def is_shielded(steps, first, second):
    """Whether a step between the two depends on the first, and the second on it."""
    between = steps[first.index + 1 : second.index]
    return any(all(share_a_qubit(s.qubits, x.qubits) for x in (first, second)) for s in between)
