"""A code's logical error rate after routing, beside no routing and beside SABRE."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import stim

from canopus._base.errors import CanopusError
from canopus._base.extras import require
from canopus._base.files import read_text, write_whole
from canopus._base.limits import check_whole
from canopus._clifford.natives import FORM_NAMED, Natives
from canopus._device.device import Device, as_device
from canopus._faults.distance import warn_of_lost_distance
from canopus._formats.stim_text import parse, text_of
from canopus._formats.table import write_records
from canopus._ir.settings import check_settings, one_of
from canopus._isa.isa import ISA
from canopus._jobs.fingerprint import fingerprint
from canopus._jobs.runner import Job, Runner, warn_of_failures
from canopus._stim.detectors import check_detectors
from canopus._stim.reader import Reader
from canopus._stim.route import route
from canopus._verify.dispatch import verify
from canopus.qec._adapt import adapt
from canopus.qec._baselines import all_to_all, sabre
from canopus.qec._memory import memory_circuit
from canopus.qec._noise import add_noise, check_noise, check_unrolled_size

DECODERS = ("auto", "bp-osd", "bp-lsd", "pymatching")
COMPILERS = ("all-to-all", "sabre", "canopus")
_ADAPTED = "adapted"
_FILES = {"canopus": "routed.stim", _ADAPTED: "adapted.stim"}


@dataclass(frozen=True, kw_only=True)
class ErrorRate:
    """One compiler at one physical error rate. If it failed, `error` says why."""

    code: str
    device: str
    isa: str
    noise: str
    decoder: str
    compiler: str
    p: float
    gates: int | None = None
    """The two-qubit gates of the whole circuit."""
    shots: int = 0
    failures: int = 0
    rate: float | None = None
    """The share of shots in which any observable was decoded wrongly."""
    low: float | None = None
    """With `high`, the 95% confidence interval."""
    high: float | None = None
    error: str = ""


def experiment(
    code: Any,
    device: Any = "grid",
    *,
    isa: str | os.PathLike[str] | ISA = "cx",
    p: float | Iterable[float] = 1e-3,
    noise: str = "uniform",
    decoder: str = "auto",
    rounds: int | None = None,
    basis: str | None = None,
    shots: int = 10_000,
    failures: int = 100,
    effort: str = "default",
    seed: int = 0,
    output: str | os.PathLike[str] | None = None,
    scheduler: str | None = None,
    workers: int | None = None,
    adapt: bool = False,
) -> list[ErrorRate]:
    """Route a memory experiment, add noise, sample and decode; also unrouted, and with SABRE.

    Args:
        code: What `memory_circuit` takes with `rounds` and `basis`, or a Stim circuit or file.
        device: As in `canopus.qec.route`, like `isa`, `effort` and `seed`.
        p: One physical error rate, or several.
        noise: "uniform" or "si1000", as in `add_noise`.
        decoder: "bp-osd", "bp-lsd" or "pymatching". "auto" matches where that applies, else BP-OSD.
        shots: Sampling ends at this many shots, or soon after this many `failures`.
        output: A folder for `error_rates.csv`, `error_rates.png` and the routed circuit. A run into
            the same folder resumes.
        scheduler: As in `canopus.explore.sweep`, like `workers`.
        adapt: Whether `canopus.qec.adapt` is a fourth compiler. Its circuit is `adapted.stim`.
    """
    require("qec", "sinter", "ldpc", "pymatching", "distributed", "matplotlib")
    from canopus.qec._sampling import Setting, sample

    effort = check_settings(effort, "balanced", seed).options.effort
    rates = _check_sampling(p, noise, shots, failures)
    Natives.of(isa := ISA.load(isa))
    name, circuit = _circuit(code, rounds, basis)
    width = len(Reader(circuit).qubits)  # this also warns of any noise in it
    circuit, device = circuit.without_noise(), as_device(device, fit=width)
    decoder = _choose_decoder(decoder, circuit)
    inputs = text_of(circuit), device, isa, effort, seed
    compilers = (*COMPILERS, _ADAPTED) if adapt else COMPILERS

    with Runner(output, scheduler, workers) as runner:
        jobs = [Job(fingerprint(by, *inputs), partial(_compile, by, *inputs)) for by in compilers]
        compiled = dict(zip(compilers, runner.run(jobs, "routing"), strict=True))
        ours = {by: compiled[by] for by in _FILES if by in compiled}
        if all(outcome.error for outcome in ours.values()):
            raise CanopusError(compiled["canopus"].error)
        for by, (done, error) in ours.items():
            if not error:
                step = "adapting" if by == _ADAPTED else "routing"
                warn_of_lost_distance(circuit, stim.Circuit(done[0]), step)
        settings = {
            (by, rate): Setting(
                done[0], None if by == COMPILERS[0] else device, noise, rate, decoder, seed
            )
            for rate in rates
            for by, (done, error) in compiled.items()
            if not error
        }
        tallies = dict(
            zip(settings, sample(list(settings.values()), shots, failures, runner), strict=True)
        )

    shared = {"code": name, "device": device.name, "isa": isa.name, "decoder": decoder}
    shared["noise"] = noise.lower()
    rows = [
        ErrorRate(**shared, compiler=by, p=rate, **_figures(compiled[by], tallies.get((by, rate))))
        for rate in rates
        for by in compilers
    ]
    if runner.output is not None:
        texts = {_FILES[by]: done[0] for by, (done, error) in ours.items() if not error}
        _write(rows, texts, runner.output)
    warn_of_failures([row.error for row in rows])
    return rows


def circuit_files(rows: Sequence[ErrorRate]) -> list[str]:
    """The names of the circuits that were written beside these rows."""
    compiled = {row.compiler for row in rows if row.gates is not None}
    return [name for by, name in _FILES.items() if by in compiled]


def _check_sampling(p: Any, noise: str, shots: int, failures: int) -> list[float]:
    rates = list(p) if isinstance(p, Iterable) and not isinstance(p, str) else [p]
    for rate in rates:
        check_noise(noise, rate)
    if not rates or not all(rates):
        raise CanopusError("give at least one error rate p, and each above 0")
    check_whole("shots", shots, 1)
    check_whole("failures", failures, 1)
    return sorted(set(map(float, rates)))


def _circuit(code: Any, rounds: int | None, basis: str | None) -> tuple[str, stim.Circuit]:
    is_named = isinstance(code, str | os.PathLike)
    is_file = is_named and Path(code).suffix.lower() == ".stim"
    if is_file or isinstance(code, stim.Circuit):
        if rounds is not None or basis is not None:
            raise CanopusError("a Stim circuit has its own rounds and basis")
        circuit = parse(read_text(Path(code)), str(code)) if is_file else code
    else:
        circuit = memory_circuit(code, rounds=rounds, basis=basis or "Z")
    check_unrolled_size(circuit)
    check_detectors(circuit)
    if not (circuit.num_observables and circuit.num_detectors):
        raise CanopusError("the circuit needs a detector and an observable to be decoded")
    names = (Path(part).name for part in str(code).split(","))
    return ",".join(names) if is_named else "code", circuit


def _choose_decoder(decoder: Any, circuit: stim.Circuit) -> str:
    from canopus.qec._decoding import is_matchable

    decoder = one_of(decoder, DECODERS, "decoder")
    if decoder.startswith("bp"):
        return decoder
    if is_matchable(add_noise(circuit, 1e-3)):
        return "pymatching"
    if decoder != "auto":
        raise CanopusError("PyMatching does not apply: some faults set off over two detectors")
    return "bp-osd"


def _compile(by: str, text: str, device: Device, isa: ISA, effort: str, seed: int) -> list[Any]:
    circuit = stim.Circuit(text)
    if by in _FILES:
        compiler: Any = adapt if by == _ADAPTED else route
        result = compiler(circuit, device, isa=isa, effort=effort, seed=seed)
        verify(circuit, result)
        routed = result.circuit
    else:
        routed = (
            sabre(circuit, device, isa, seed) if by == "sabre" else all_to_all(circuit, isa).circuit
        )
    pairs = (pair for x in routed.flattened() if x.name in FORM_NAMED for pair in x.target_groups())
    return [text_of(routed), sum(a.is_qubit_target and b.is_qubit_target for a, b in pairs)]


def _figures(compiled: Any, tally: Any) -> dict[str, Any]:
    if error := compiled.error or tally.error:
        return {"error": error}
    low, high = tally.interval()
    rate = tally.failures / tally.shots
    return asdict(tally) | {"gates": compiled.result[1], "rate": rate, "low": low, "high": high}


def _write(rows: Sequence[ErrorRate], circuits: Mapping[str, str], folder: Path) -> None:
    from canopus._plots.error_rates import error_rates_figure
    from canopus._plots.saving import save

    write_records(folder / "error_rates.csv", ErrorRate, rows)
    for name, text in circuits.items():
        write_whole(folder / name, f"{text}\n".encode())
    first = rows[0]
    title = f"{first.code} on {first.device}: {first.isa}, {first.noise} noise, {first.decoder}"
    save(error_rates_figure(rows, title), folder / "error_rates.png")
