"""What a flip of each data qubit does to a CSS code, in a form that adds up by exclusive or."""

import random
from collections.abc import Iterable, Mapping, Sequence

from canopus._core.algebra.gf2 import independent, remainder
from canopus.qec._adaptation.operators import members
from canopus.qec._faults.logicals import FaultTable

Checks = Mapping[int, Sequence[int]]  # the data qubits of each ancilla of one basis

HASH_BITS = 64


def signatures(own: Checks, other: Checks, *, is_exact: bool) -> dict[int, int]:
    """For a flip of each data qubit: linear hashes of its syndrome, and of it modulo the checks.

    The flips are of the basis of `own`. The syndrome stands above the second hash, and in full if
    `is_exact`.
    """
    rng = random.Random(0)
    data = sorted({q for checks in (own, other) for qubits in checks.values() for q in qubits})
    bit = {qubit: 1 << k for k, qubit in enumerate(data)}
    keys = [rng.getrandbits(HASH_BITS) for _ in data]
    pivots: dict[int, int] = {}
    independent((sum(bit[qubit] for qubit in set(qubits)) for qubits in own.values()), pivots)
    found = dict.fromkeys(data, 0)
    for qubit in data:
        for k in members(remainder(bit[qubit], pivots)):
            found[qubit] ^= keys[k]
    for k, qubits in enumerate(other.values()):
        key = (1 << k if is_exact else rng.getrandbits(HASH_BITS)) << HASH_BITS
        for qubit in qubits:
            found[qubit] ^= key
    return found


def table_of(exact_signatures: Iterable[int], costs: Sequence[float]) -> FaultTable:
    halves = (divmod(each, 1 << HASH_BITS) for each in exact_signatures)
    syndromes, logicals = zip(*halves, strict=True)
    return FaultTable.of(syndromes, logicals, costs)
