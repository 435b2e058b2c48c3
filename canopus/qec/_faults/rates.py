"""How often each operation fails and how long it takes: by a model, or by a device's figures."""

import math
import statistics
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cache

import numpy as np
import stim

from canopus._core.device.calibration import Calibration, Figures
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.noise import MODELS, ONE_QUBIT_FAULTS, TWO_QUBIT_FAULTS, TYPICAL, NoiseModel

# Stim analyses a channel only if it is a product of independent errors, which must still hold
# when a file has rounded it to six digits. So a wait keeps clear of both of its physical limits.
_LONGEST_T2 = 1.99  # in units of T1
_LEAST_KEPT = 0.01  # of the Bloch vector, along each axis


class Rates:
    """A model's figures. An error is the chance of any fault, and times are in two-qubit gates."""

    def __init__(
        self,
        model: NoiseModel,
        edge_rates: Mapping[frozenset[int], float] = {},
    ) -> None:
        self.model = model
        self._edge_rates = edge_rates

    def one_qubit(self, name: str, qubit: int) -> Figures:
        return Figures(self.model.p * self.model.one_qubit, 0)

    def two_qubit(self, qubits: Collection[int]) -> Figures:
        """Return the figures of a gate on two qubits, or on more."""
        usual = self.model.p * self.model.two_qubit
        return Figures(self._edge_rates.get(frozenset(qubits), usual), 1)

    def measurement(self, qubit: int) -> Figures:
        return Figures(self.model.p * self.model.measurement, self.model.readout_time)

    def reset(self, qubit: int) -> Figures:
        return Figures(self.model.p * self.model.reset, self.model.readout_time)

    def measure_and_reset_time(self, qubit: int) -> float:
        return self.model.readout_time

    def waiting(self, qubit: int, duration: float) -> str:
        """Return the channel of a wait, in Stim's words."""
        intact = (1 - 4 / 3 * self.model.p * self.model.waiting) ** duration
        return f"DEPOLARIZE1({0.75 * (1 - intact)})"


class CalibratedRates(Rates):
    """A device's own figures, and the model's for what the device does not state.

    The model's fields that are named in `overridden` hold even where it does. All that the device
    states is made `factor` times as noisy.
    """

    def __init__(
        self,
        model: NoiseModel,
        calibration: Calibration,
        overridden: Collection[str] = (),
        factor: float = 1.0,
    ) -> None:
        super().__init__(model)
        self._calibration = calibration
        self._overridden = overridden
        self._factor = factor
        unstated = [Figures()] * calibration.device.num_qubits
        self._measurements = calibration.operations.get("measure", unstated)
        self._resets = calibration.operations.get("reset", unstated)
        readout_time = median_stated(each.duration for each in self._measurements)
        gate_time = median_stated(each.duration for each in calibration.edges.values())
        # The seconds in a unit of time; 0 if the device states no durations.
        self._unit = gate_time or readout_time / MODELS["si1000"].readout_time

    def one_qubit(self, name: str, qubit: int) -> Figures:
        stated = self._calibration.pulses[qubit]
        if stated.error and _is_z_rotation(name) and "one_qubit" not in self._overridden:
            return Figures()
        usual = super().one_qubit(name, qubit)
        error = self._error("one_qubit", ONE_QUBIT_FAULTS * stated.error, usual)
        return Figures(error, self._time(stated, usual))

    def two_qubit(self, qubits: Collection[int]) -> Figures:
        stated = self._calibration.edges[min(qubits), max(qubits)]
        usual = super().two_qubit(qubits)
        error = self._error("two_qubit", TWO_QUBIT_FAULTS * stated.error, usual)
        return Figures(error, self._time(stated, usual))

    def measurement(self, qubit: int) -> Figures:
        return self._readout_figures(
            "measurement", self._measurements[qubit], super().measurement(qubit)
        )

    def reset(self, qubit: int) -> Figures:
        """Return a reset's figures. It is a measurement and a flip, unless it states its own."""
        own = self._resets[qubit]
        measurement = self._measurements[qubit]
        stated = Figures(own.error or measurement.error, own.duration or measurement.duration)
        return self._readout_figures("reset", stated, super().reset(qubit))

    def measure_and_reset_time(self, qubit: int) -> float:
        if not self._measurements[qubit].duration:
            return self.reset(qubit).duration
        return self.measurement(qubit).duration + self.reset(qubit).duration

    def waiting(self, qubit: int, duration: float) -> str:
        """Return relaxation and dephasing, twirled into a Pauli channel."""
        t1, t2 = self._calibration.lifetimes[qubit].tolist()
        if math.isinf(t2) or not self._unit or "waiting" in self._overridden:
            return super().waiting(qubit, duration)
        seconds = self._factor * duration * self._unit
        kept_z = max(_LEAST_KEPT, math.exp(-seconds / t1))
        kept_x = max(_LEAST_KEPT, math.exp(-seconds / min(t2, _LONGEST_T2 * t1)))
        flip = (1 - kept_z) / 4
        phase_flip = max(0.0, (1 - kept_x) / 2 - flip)
        return f"PAULI_CHANNEL_1({flip}, {flip}, {phase_flip})"

    def _readout_figures(self, field: str, stated: Figures, usual: Figures) -> Figures:
        is_overridden = "readout_time" in self._overridden
        duration = usual.duration if is_overridden else self._time(stated, usual)
        return Figures(self._error(field, stated.error, usual), duration)

    def _error(self, field: str, stated: float, usual: Figures) -> float:
        return self._factor * stated if stated and field not in self._overridden else usual.error

    def _time(self, stated: Figures, usual: Figures) -> float:
        return stated.duration / self._unit if stated.duration and self._unit else usual.duration


def median_stated(figures: Iterable[float]) -> float:
    """Return the median of the figures that are stated, or 0 if none is."""
    return statistics.median([each for each in figures if each] or [0.0])


@cache
def _is_z_rotation(name: str) -> bool:
    """Whether a gate only shifts the phases of later pulses, and so is free."""
    if not stim.gate_data(name).is_single_qubit_gate:
        return False
    return stim.Tableau.from_named_gate(name).z_output(0) == stim.PauliString("+Z")


def states_readout(coupling: CouplingGraph) -> bool:
    """Whether the device states what measurements, resets or waiting cost, beside its gates."""
    errors = (table[coupling.usable, 0] for table in coupling.operations.values())
    return coupling.times is not None or any(each.any() for each in errors)


def noise_on(coupling: CouplingGraph) -> NoiseModel:
    """Return a model with the device's median figures, if it states more than its gates' errors.

    The coupling graph's losses are in units of a good edge's chance of a fault, which is `p`.
    """
    calibration = coupling.calibration
    if calibration is None or not len(coupling.edges) or not states_readout(coupling):
        return TYPICAL
    infidelity = median_stated(each.error for each in calibration.edges.values())
    p = TWO_QUBIT_FAULTS * infidelity / float(np.median(coupling.weights))
    model = replace(TYPICAL, p=p or TYPICAL.p)
    if not coupling.waiting_loss:
        return model
    gates = readout_seconds(coupling) / coupling.typical_gate_time
    return replace(model, waiting=coupling.waiting_loss, readout_time=gates or model.readout_time)


def readout_seconds(coupling: CouplingGraph) -> float:
    """Return the median time of a measurement or a reset, or 0 if none is stated."""
    names = coupling.operations.keys() & {"measure", "reset"}
    return median_stated(x for name in names for x in coupling.operations[name][:, 1].tolist())
