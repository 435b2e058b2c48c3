"""The compilers that a study compares, as jobs for workers."""

from functools import partial
from typing import Any, NamedTuple

import stim

from canopus._core.device.device import Device
from canopus._core.isa.isa import ISA
from canopus._io.formats.stim_text import text_of
from canopus._io.jobs.fingerprint import fingerprint
from canopus._io.jobs.runner import Job
from canopus._verify.dispatch import verify
from canopus.qec._clifford.natives import FORM_NAMED
from canopus.qec._faults.distance import Distance, distances
from canopus.qec._memory.adapt import adapt
from canopus.qec._stim.reader import Reader
from canopus.qec._stim.route import route
from canopus.qec._studies.baselines import all_to_all, sabre

UNROUTED = "all-to-all"
ADAPTED = "adapted"
COMPILERS = (UNROUTED, "sabre", "canopus")
OURS = {"canopus": "routed", ADAPTED: "adapted"}  # with the word for each one's circuits


class Compiled(NamedTuple):
    """A compiled circuit and its figures, as plain data that a journal can hold."""

    text: str
    gates: int
    qubits: int
    found: Any  # the fields of the distances before and after, or None

    @property
    def distances(self) -> tuple[Distance, Distance] | None:
        return self.found and (Distance(*self.found[0]), Distance(*self.found[1]))


def compile_job(
    compiler: str, circuit: stim.Circuit, device: Device | None, isa: ISA, effort: str, seed: int
) -> Job:
    """Return a job whose result is the fields of `Compiled`."""
    inputs = compiler, text_of(circuit), None if compiler == UNROUTED else device, isa, effort, seed
    return Job(fingerprint(*inputs), partial(_compile, *inputs))


def _compile(compiler: str, text: str, device: Any, isa: ISA, effort: str, seed: int) -> list[Any]:
    circuit = stim.Circuit(text)
    if compiler in OURS:
        function: Any = adapt if compiler == ADAPTED else route
        result = function(circuit, device, isa=isa, effort=effort, seed=seed)
        verify(circuit, result)
        compiled = result.circuit
    elif compiler == UNROUTED:
        compiled = all_to_all(circuit, isa).circuit
    else:
        compiled = sabre(circuit, device, isa, seed)
    found = distances(circuit, compiled)
    qubits = len(Reader(compiled).qubits)
    return [text_of(compiled), _gates(compiled), qubits, found and [list(each) for each in found]]


def _gates(circuit: stim.Circuit) -> int:
    gates = (item for item in circuit.flattened() if item.name in FORM_NAMED)
    pairs = (pair for item in gates for pair in item.target_groups())
    return len([a for a, b in pairs if a.is_qubit_target and b.is_qubit_target])
