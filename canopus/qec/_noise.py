"""Circuit-level noise."""

import math
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any

import stim

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import MAX_OPERATIONS
from canopus._core.device.build import stated_errors
from canopus._core.device.calibration import Calibration, Figures
from canopus._core.device.device import Device, as_device
from canopus._io.formats.stim_limits import check_circuit
from canopus.qec._clifford.instructions import instructions_of, unrolled_size
from canopus.qec._faults.noisy_circuits import operations_in, with_noise
from canopus.qec._faults.rates import CalibratedRates, Rates, median_stated
from canopus.qec._noise_models import CALIBRATED, Noise, check_noise
from canopus.qec._stim.devices import on_qubits


def add_noise(
    circuit: stim.Circuit,
    p: float,
    *,
    model: str | Mapping[str, float | str] = "uniform",
    device: Any = None,
) -> stim.Circuit:
    """Put noise on every operation and every wait of a circuit.

    Args:
        circuit: Any Stim circuit. Noise that it has already is kept.
        p: The error rate of a two-qubit gate, from 0 to 0.1. A model's other rates are multiples
            of it.
        model: "uniform", "si1000" or "calibrated", which `docs/qec.md` defines. The last takes
            errors, durations, T1 and T2 from `device`, and `p` only for what that does not state.
            Rates of your own follow the name, as in "si1000,measurement=3", or are a mapping such
            as `{"base": "si1000", "measurement": 3}`. They are `two_qubit`, `one_qubit`, `reset`,
            `measurement` and `waiting` in multiples of `p`, and `readout_time` in two-qubit gates.
            They take the place of the device's figures too.
        device: The device that the circuit was routed for, in any form that `route` takes. Under
            every model, an edge's own error rate replaces `p` on its gates.

    Returns:
        The noisy circuit, with its loops unrolled.

    Raises:
        CanopusError: If the model or `p` is not valid, or the unrolled circuit is too large. For
            "calibrated", also if the device states nothing, or the circuit does not fit it.

    Example:
        >>> print(add_noise(stim.Circuit("R 0\\nM 0"), 1e-3, model="si1000,measurement=3"))
        R 0
        X_ERROR(0.002) 0
        M(0.003) 0
    """
    noise = check_noise(model, p)
    check_unrolled_size(circuit)
    if device is not None:
        device = on_qubits(as_device(device, fit=circuit.num_qubits))
    if noise.base == CALIBRATED:
        return with_noise(circuit, _calibrated_rates(circuit, noise, device))
    takes_edges = device is not None and "two_qubit" not in noise.own
    return with_noise(circuit, Rates(noise.model, stated_errors(device) if takes_edges else {}))


def _calibrated_rates(circuit: stim.Circuit, noise: Noise, device: Device | None) -> Rates:
    if device is None:
        raise CanopusError("calibrated noise needs the device, such as fake_kingston")
    calibration = Calibration(device, None)
    if not calibration.states_anything:
        raise CanopusError(
            f"{device.name} states no error rates or durations, so it has no calibrated noise"
        )
    for name, qubits in _operations(circuit):
        is_edge = qubits in calibration.edges
        if qubits[-1] >= device.num_qubits or (len(qubits) > 1 and not is_edge):
            raise CanopusError(
                f"{name} on qubits {list(qubits)} does not fit {device.name}, so it has no "
                "calibrated noise; route the circuit first"
            )
    return CalibratedRates(noise.model, calibration, noise.own)


def _operations(circuit: stim.Circuit) -> Iterable[tuple[str, tuple[int, ...]]]:
    """Yield the name and the sorted qubits of each operation but feedback, once for a loop."""
    for item in instructions_of(circuit):
        yield from ((item.name, tuple(sorted(each))) for _, each in operations_in(item) if each)


def median_device(device: Device, circuit: stim.Circuit) -> Device:
    """Return a device that fits an unrouted circuit, with the median figures of another."""
    calibration = Calibration(device, None)
    pairs = {pair for _, qubits in _operations(circuit) for pair in combinations(qubits, 2)}
    gate = _medians(calibration.edges.values())
    pulse = _medians(calibration.pulses)
    readout = _medians(calibration.operations.get("measure", ()))
    t1, t2 = (median_stated(filter(math.isfinite, each)) for each in calibration.lifetimes.T)
    return Device(
        sorted(pairs),
        num_qubits=circuit.num_qubits,
        name=device.name,
        errors=[gate.error] * len(pairs),
        durations=gate.duration,
        qubit_errors=[pulse.error] * circuit.num_qubits,
        qubit_durations=pulse.duration,
        readout_errors=readout.error,
        readout_durations=readout.duration,
        t1=t1 or None,
        t2=t2 or None,
    )


def _medians(table: Iterable[Figures]) -> Figures:
    return Figures(*map(median_stated, zip(*table, strict=True)))


def check_unrolled_size(circuit: stim.Circuit) -> None:
    check_circuit(circuit)
    if unrolled_size(circuit, targets_per_unit=2) > MAX_OPERATIONS:
        raise CanopusError(
            f"unrolled, the circuit is over the limit of {MAX_OPERATIONS} operations"
        )
