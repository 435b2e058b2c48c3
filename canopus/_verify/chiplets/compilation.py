"""Verifying a chiplet-by-chiplet compilation, with none of the compiler's code."""

import math
from dataclasses import astuple
from typing import Any

from qiskit import QuantumCircuit

from canopus._core.base.errors import VerificationError
from canopus._core.base.libraries import wrong_circuit
from canopus._core.ir.cost import total_cost
from canopus._core.results.chiplets import Compilation
from canopus._verify.chiplets.joining import check_join
from canopus._verify.chiplets.splitting import Split
from canopus._verify.qiskit.routing import check as check_routing
from canopus._verify.qiskit.validity import Inspector


def check(result: Compilation, circuit: Any) -> None:
    """Raise `VerificationError` unless the result implements the circuit at its stated cost."""
    if not isinstance(circuit, QuantumCircuit):
        raise wrong_circuit("QuantumCircuit", circuit)
    evidence = result._evidence
    try:
        split = Split(circuit, evidence)
        for chiplet, routed in evidence.routed.items():
            check_routing(routed, split.share(chiplet))
        _check_layouts(result, split, circuit.num_qubits)
        check_join(result, circuit, split.phase)
    except (IndexError, KeyError) as error:
        raise VerificationError(f"the circuit does not match this result ({error!r})") from None
    sites = evidence.coupling.num_qubits
    found = total_cost(Inspector(evidence.coupling).priced(result.circuit, range(sites)), sites)
    if not all(map(math.isclose, astuple(found), astuple(result.cost))):
        raise VerificationError(f"the circuit does not cost {result.cost}")


def _check_layouts(result: Compilation, split: Split, width: int) -> None:
    evidence = result._evidence
    last = split.last(result.final_layout)
    for name, slots in (("initial_layout", split.first), ("final_layout", last)):
        expected = [-1] * width
        for qubit, (chiplet, number) in slots.items():
            local_layout = getattr(evidence.routed[chiplet], name)
            expected[qubit] = evidence.sites[chiplet][local_layout[number]]
        if getattr(result, name) != expected:
            raise VerificationError(f"`{name}` is not where the qubits are")
