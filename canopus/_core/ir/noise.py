"""The model of circuit-level noise, which noisy circuits and all estimates of errors share."""

from dataclasses import dataclass, replace

# The chance of a Pauli fault, for each unit of the average infidelity that a calibration states.
ONE_QUBIT_FAULTS = 3 / 2
TWO_QUBIT_FAULTS = 5 / 4
# A readout that takes more gates than this is kept out of the middle of a round.
# Chosen, not measured.
_QUICK_READOUT = 3


@dataclass(frozen=True)
class NoiseModel:
    """Gates depolarize, resets and results flip, and a qubit that waits depolarizes.

    Rates are multiples of `p`, and times are in two-qubit gates.
    """

    one_qubit: float
    reset: float
    measurement: float
    waiting: float  # for each unit of time
    readout_time: float  # of a measurement, a reset, or both at once
    p: float = 1e-3  # the error of a two-qubit gate on a good edge
    two_qubit: float = 1

    def at(self, p: float) -> "NoiseModel":
        return replace(self, p=p)

    @property
    def has_slow_readout(self) -> bool:
        """Whether a round had best have all its measurements and resets at one time."""
        return self.readout_time > _QUICK_READOUT

    @property
    def gate_flip(self) -> float:
        """The chance that, in one basis, a gate flips its first qubit, its second, or both.

        Each of the three is 4 of the 15 Paulis on two qubits.
        """
        return 4 / 15 * self.p * self.two_qubit

    @property
    def waiting_flip(self) -> float:
        """The chance that a unit of waiting flips a qubit in one basis: 2 of the 3 Paulis do."""
        return self.waiting * 2 / 3 * self.p


MODELS = {
    "uniform": NoiseModel(one_qubit=1, reset=1, measurement=1, waiting=0.1, readout_time=1),
    # From "A Fault-Tolerant Honeycomb Memory" (arXiv:2108.10457), for superconducting qubits.
    "si1000": NoiseModel(one_qubit=0.1, reset=2, measurement=5, waiting=0.1, readout_time=20),
}
# What plans are judged by on a device that states nothing more: uniform noise, but with one-qubit
# gates as good as they are on hardware. The ranking of plans hardly depends on p.
TYPICAL = replace(MODELS["uniform"], one_qubit=0.1)
