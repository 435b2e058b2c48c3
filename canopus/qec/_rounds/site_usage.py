"""What a circuit asks of its sites beside gates: measurements, resets and waiting for them."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.program import Program
from canopus.qec._clifford.atoms import kind_of
from canopus.qec._clifford.pieces import Body, stages_of
from canopus.qec._faults.rates import readout_seconds
from canopus.qec._faults.risk import Fault
from canopus.qec._rounds.stage_plan import StagePlan

# A faulty measurement or reset always flips its qubit in its basis. Of the faults of a good gate,
# whose loss is the unit, 8 in 15 do so, and of those of waiting 2 in 3.
_EXPOSURE_PER_LOSS = 15 / 8
_WAITING_FLIPS = 2 / 3


class SiteUsage:
    """Each qubit's measurements, resets and seconds of waiting, for each gate of the circuit."""

    def __init__(self, body: Body, qubits: Sequence[int], coupling: CouplingGraph) -> None:
        measured: Counter[int] = Counter()
        reset: Counter[int] = Counter()
        gates = 0
        for stage, runs in stages_of(body):
            gates += runs * len(stage.core.gates)
            for (qubit, _), events in stage.events.items():
                measured[qubit] += runs * sum(kind_of(e.atom.name).measures for e in events)
                reset[qubit] += runs * sum(kind_of(e.atom.name).resets for e in events)
        measurements = np.array([measured[qubit] / max(1, gates) for qubit in qubits])
        resets = np.array([reset[qubit] / max(1, gates) for qubit in qubits])
        busy = (measurements + resets) * readout_seconds(coupling)
        self._qubits = qubits
        self._coupling = coupling
        self._waiting = busy.max(initial=0) - busy
        if "reset" in coupling.operations and coupling.operations["reset"][:, 0].any():
            self._counts = {"measure": measurements, "reset": resets}
        else:  # a reset that states no error fails as often as the measurement inside it
            self._counts = {"measure": measurements + resets}

    def added_to(self, program: Program) -> Program:
        """Return the program with its gates' share of the usage, for the layout to go by."""
        gates = len(program.kinds)
        operations = {name: gates * counts for name, counts in self._counts.items()}
        return program._replace(operations=operations, waiting=gates * self._waiting)

    def faults(self, stage_plan: StagePlan, gates: int) -> list[Fault]:
        """Return what each qubit suffers after a round of so many gates, as gates on it alone.

        Rounds run there and back, so a qubit spends as long at the plan's start as at its end.
        """
        ends = [[layout[q] for q in self._qubits] for layout in (stage_plan.start, stage_plan.end)]
        exposures = (
            _EXPOSURE_PER_LOSS * gates * np.mean([self._losses(sites) for sites in ends], axis=0)
        )
        return [
            Fault((qubit, qubit), False, exposure)
            for qubit, exposure in zip(self._qubits, exposures.tolist(), strict=True)
        ]

    def _losses(self, sites: Sequence[int]) -> np.ndarray:
        coupling = self._coupling
        losses = np.zeros(len(sites))
        for name in sorted(self._counts.keys() & coupling.operations.keys()):
            losses += self._counts[name] * coupling.operations[name][sites, 0]
        if coupling.times is not None:
            losses += _WAITING_FLIPS * self._waiting * coupling.times.decay[sites]
        return losses
