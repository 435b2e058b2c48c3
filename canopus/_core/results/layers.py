"""The layers of two-qubit gates in a finished circuit, as the learning of noise finds them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from qiskit.circuit import Bit, Gate, QuantumCircuit

from canopus._core.base.qiskit_private import instructions_of

Layer = list[tuple[int, int]]


def distinct_layers(circuit: QuantumCircuit) -> list[Layer]:
    """List each different layer once. Its pairs are sorted, and have the lower qubit first."""
    layers = (tuple(sorted(each)) for each in _layers(circuit, range(circuit.num_qubits)))
    return list(map(list, dict.fromkeys(layers)))


def _layers(circuit: QuantumCircuit, physical: Sequence[int]) -> Iterator[Layer]:
    """Yield a circuit's own layers in the order of time, and then those of its bodies."""
    site = dict(zip(circuit.qubits, physical, strict=True))
    free: dict[Bit, int] = defaultdict(int)
    layers: dict[int, Layer] = defaultdict(list)
    nested = []
    for each in instructions_of(circuit):
        bits = each.qubits + each.clbits
        if len(bits) < 2:
            continue
        moment = max(map(free.__getitem__, bits))
        if each.is_control_flow():
            nested.append(each)
        elif len(bits) == 2 and (each.is_standard_gate() or isinstance(each.operation, Gate)):
            p, q = sorted(map(site.__getitem__, bits))
            layers[moment].append((p, q))
            moment += 1
        free.update(dict.fromkeys(bits, moment))
    yield from (layers[moment] for moment in sorted(layers))
    for each in nested:
        for body in each.operation.blocks:
            yield from _layers(body, [site[qubit] for qubit in each.qubits])
