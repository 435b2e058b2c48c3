"""A backend's shots as detection events and a logical error rate."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import stim
from qiskit.primitives import BitArray, PrimitiveResult, PubResult
from qiskit.result import Result

from canopus._core.base.errors import CanopusError
from canopus._core.base.extras import require
from canopus._core.results.adapted import AdaptationResult
from canopus._core.results.stim import RoutingResult
from canopus.qec._clifford.atoms import is_noise
from canopus.qec._hardware.writer import REGISTER, stim_circuit_of
from canopus.qec._noise import add_noise
from canopus.qec._stim.detectors import check_detectors


@dataclass(frozen=True, kw_only=True, eq=False)
class DecodingResult:
    """The shots of a memory experiment, as `canopus.qec.decode` returns them.

    Example:
        >>> memory = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=1)
        >>> decoded = decode(memory, {"00000": 99, "11100": 1})
        >>> decoded.shots, decoded.failures
        (100, 1)
    """

    decoder: str
    """The name of the decoder that was used."""
    shots: int
    """How many shots were decoded."""
    failures: int
    """The shots in which any observable was decoded wrongly."""
    rate: float
    """The share of shots that failed."""
    low: float
    """With `high`, the 95% confidence interval of `rate`."""
    high: float
    """The upper end of that interval."""
    detection_events: np.ndarray = field(repr=False)
    """Booleans, as (shots, detectors)."""
    observable_flips: np.ndarray = field(repr=False)
    """Booleans, as (shots, observables): which differ from their value without noise."""
    predictions: np.ndarray = field(repr=False)
    """The flips that the decoder inferred from the detection events."""


def decode(
    circuit: stim.Circuit | RoutingResult | AdaptationResult,
    result: Any,
    *,
    decoder: Any = "auto",
    p: float = 1e-3,
    noise: Any = "uniform",
    device: Any = None,
) -> DecodingResult:
    """Turn the shots of a circuit from `to_qiskit` into detection events, and decode them.

    The decoder weighs faults by the circuit's own noise. If it has none, it weighs them by
    `add_noise(circuit, p, model=noise, device=device)`. A shot that this noise cannot explain is
    decoded with faint noise added to every operation. This needs the `qec` extra.

    Args:
        circuit: What was given to `to_qiskit`.
        result: A Sampler's result for that one circuit, its `BitArray`, the result of
            `backend.run`, its counts, or an array of (shots, measurements) in Stim's order.
        decoder: As in `experiment`.
        p: As in `add_noise`.
        noise: The `model` of `add_noise`.
        device: As in `add_noise`.

    Returns:
        The detection events, the predictions and the logical error rate.

    Raises:
        CanopusError: The circuit cannot be decoded, or the shots are not of this circuit.

    Example:
        >>> memory = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=1)
        >>> decode(memory, {"00000": 90, "00101": 9, "11100": 1}).rate
        0.01
    """
    require("qec", "sinter", "ldpc", "pymatching", "cloudpickle")
    from canopus.qec._decoding.decoders import choose_decoder
    from canopus.qec._decoding.predictor import predict_any

    circuit = stim_circuit_of(circuit)
    check_decodable(circuit)
    _check_observables_are_measured(circuit)
    measurements = _measurements(result, circuit.num_measurements)
    has_noise = any(map(is_noise, circuit.flattened()))
    noisy = circuit if has_noise else add_noise(circuit, p, model=noise, device=device)
    chosen = choose_decoder(decoder, noisy)

    converter = circuit.compile_m2d_converter()
    events, flips = converter.convert(measurements=measurements, separate_observables=True)
    packed = predict_any(noisy, chosen, np.packbits(events, axis=1, bitorder="little"))
    predictions = np.unpackbits(packed, axis=1, count=flips.shape[1], bitorder="little") == 1
    shots = len(events)
    failures = int((predictions != flips).any(axis=1).sum())
    low, high = interval_of(failures, shots)
    return DecodingResult(
        decoder=chosen.name,
        shots=shots,
        failures=failures,
        rate=failures / shots,
        low=low,
        high=high,
        detection_events=events,
        observable_flips=flips,
        predictions=predictions,
    )


def interval_of(failures: int, shots: int) -> tuple[float, float]:
    """Return Clopper and Pearson's interval, at 95%."""
    from scipy.stats import binomtest  # it is slow to import

    low, high = binomtest(failures, shots).proportion_ci(0.95)
    return float(low), float(high)


def check_decodable(circuit: stim.Circuit) -> None:
    check_detectors(circuit)
    if not (circuit.num_observables and circuit.num_detectors):
        raise CanopusError("the circuit needs a detector and an observable to be decoded")


def _check_observables_are_measured(circuit: stim.Circuit) -> None:
    for item in circuit.flattened():
        targets = item.targets_copy() if item.name == "OBSERVABLE_INCLUDE" else ()
        if not all(target.is_measurement_record_target for target in targets):
            raise CanopusError(f"{item} has a Pauli target, whose value no shot records")


def _measurements(result: Any, count: int) -> np.ndarray:
    """Return the shots as booleans, a row each, in the order of Stim's measurements."""
    if isinstance(result, PrimitiveResult):
        result = _only(list(result), "result[k]")
    if isinstance(result, Result):
        _only(result.results, "result.get_counts(k)")
        result = result.get_counts()
    if isinstance(result, PubResult):
        if REGISTER not in result.data:
            raise CanopusError(f"the result has no register {REGISTER!r}, as `to_qiskit` writes")
        result = result.data[REGISTER]
    if isinstance(result, Mapping):
        result = _from_counts(result, count)
    if isinstance(result, BitArray):
        result = result.to_bool_array(order="little").reshape(-1, result.num_bits)
    bits = _as_bits(result)
    if bits.shape[1] != count:
        raise CanopusError(
            f"a shot has {bits.shape[1]} bits, but the circuit makes {count} measurements"
        )
    return bits


def _only(results: list[Any], advice: str) -> Any:
    if len(results) != 1:
        raise CanopusError(f"the result is of {len(results)} circuits; give one, as {advice}")
    return results[0]


def _from_counts(counts: Mapping[Any, int], count: int) -> BitArray:
    is_spelt_out = all(isinstance(key, str) and not key.startswith("0x") for key in counts)
    widths = {len(key) for key in counts} if is_spelt_out else {count}
    if len(widths) != 1:
        raise CanopusError("the counts must have at least one outcome, and all of one length")
    try:
        return BitArray.from_counts(counts, num_bits=widths.pop())
    except (ValueError, TypeError, OverflowError) as error:
        raise CanopusError(f"cannot read the counts: {error}") from None


def _as_bits(given: Any) -> np.ndarray:
    try:
        bits = np.asarray(given)
    except ValueError:  # its rows differ in length
        bits = np.zeros(0)
    if bits.ndim != 2 or not len(bits) or not np.isin(bits, (0, 1)).all():
        raise CanopusError(
            "the shots must be a Sampler's result, counts, or rows of zeros and ones, "
            f"not {given!r:.60}"
        )
    return bits.astype(bool)
