"""Circuit-level noise."""

from numbers import Real
from typing import Any

import stim

from canopus._base.errors import CanopusError
from canopus._base.limits import MAX_OPERATIONS
from canopus._device.build import stated_errors
from canopus._device.device import as_device
from canopus._faults.noisy_circuits import with_noise
from canopus._formats.stim_limits import check_circuit
from canopus._ir.noise import MODELS, NoiseModel
from canopus._ir.settings import one_of

_LARGEST_P = 0.1


def check_noise(model: object, p: Any) -> NoiseModel:
    name = one_of(model, MODELS, "noise model")
    if not isinstance(p, Real) or not 0 <= float(p) <= _LARGEST_P:
        raise CanopusError(f"p must be an error rate from 0 to {_LARGEST_P}, not {p!r}")
    return MODELS[name].at(float(p))


def add_noise(
    circuit: stim.Circuit, p: float, *, model: str = "uniform", device: Any = None
) -> stim.Circuit:
    """The circuit, with its loops unrolled and noise on every operation and every wait.

    `model` is "uniform" or "si1000"; `docs/qec.md` defines both. If `device` has error rates, its
    edges' own rates replace `p` on two-qubit gates. Noise that the circuit has already is kept.
    """
    rates = check_noise(model, p)
    check_unrolled_size(circuit)
    edge_rates = {} if device is None else stated_errors(as_device(device, fit=circuit.num_qubits))
    return with_noise(circuit, rates, edge_rates)


def check_unrolled_size(circuit: stim.Circuit) -> None:
    def size(block: stim.Circuit) -> int:
        return sum(
            item.repeat_count * max(1, size(item.body_copy()))
            if isinstance(item, stim.CircuitRepeatBlock)
            else 1 + len(item.targets_copy()) // 2
            for item in block
        )

    check_circuit(circuit)
    if size(circuit) > MAX_OPERATIONS:
        raise CanopusError(
            f"unrolled, the circuit is over the limit of {MAX_OPERATIONS} operations"
        )
