"""Lattice surgery on chiplets: beside SABRE, at scale, and over links, link errors and defects."""

import warnings
from argparse import Namespace
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

import stim

import canopus
from benchmarks.compilers import timed
from benchmarks.growth import in_fresh_process, peak_megabytes
from benchmarks.surgery import surgery
from benchmarks.tables import print_table
from canopus._core.base.extras import require
from canopus.qec._studies.baselines import all_to_all, sabre

_P = 1e-3
_FAILURES, _MOST_SHOTS = 200, 400_000


def machine(distance: int, patches: int = 3, **options: Any) -> canopus.Device:
    """A chiplet holds a patch with one row and one column to spare."""
    options = {"link_error": (_P, 10 * _P)} | options
    return canopus.chiplets.make_device(2, patches, f"rotated:{distance + 2}", **options)


def sampled(noisy: stim.Circuit, most_shots: int = _MOST_SHOTS) -> tuple[int, int]:
    """Failures and shots, decoded by PyMatching."""
    from canopus.qec._decoding.predictor import SeededSampler

    sampler = SeededSampler(noisy, "pymatching", 0)
    shots = failures = 0
    while failures < _FAILURES and shots < most_shots:
        stats = sampler.sample(500 + shots // 2)
        shots, failures = shots + stats.shots, failures + stats.errors
    return failures, shots


class _Routed(NamedTuple):
    rate: str
    gates: float  # over the input's


def _rate(routed: stim.Circuit, device: canopus.Device | None) -> str:
    failures, shots = sampled(canopus.qec.add_noise(routed, _P, device=device))
    return f"{failures / shots:.1e} ({failures})"


def _routed(circuit: stim.Circuit, device: canopus.Device, **options: Any) -> _Routed:
    with warnings.catch_warnings(record=True) as caught:
        result = canopus.chiplets.route(circuit, device, **options)
    canopus.verify(circuit, result)
    gates = result.cost.count / all_to_all(circuit, canopus.ISA.load("cx")).cost.count
    is_split = any("distance" not in str(each.message) for each in caught)
    return _Routed(_rate(result.circuit, device) + " with a patch split" * is_split, gates)


def _at_scale(patches: int, distance: int) -> tuple[float, float, float]:
    circuit, device = surgery(patches, distance), machine(distance, patches)
    result, seconds = timed(partial(canopus.qec.route, circuit, device))
    peak = peak_megabytes()
    return seconds, peak, timed(partial(canopus.verify, circuit, result))[1]


def _beside_sabre(distance: int) -> list[object]:
    circuit, device = surgery(3, distance), machine(distance)
    ours = _routed(circuit, device)
    theirs = sabre(circuit, device, canopus.ISA.load("cx"), 0)
    return [distance, _rate(circuit, None), _rate(theirs, device), ours.rate, f"{ours.gates:.2f}"]


def _sweeps() -> Iterator[tuple[str, str, str]]:
    circuit = surgery(3, 5)

    def rates(devices: Iterable[canopus.Device], **options: Any) -> str:
        return ", ".join(_routed(circuit, device, **options).rate for device in devices)

    yield "links per side", "7, 4, 2, 1", rates(machine(5, links=n) for n in (7, 4, 2, 1))
    damaged = [machine(6, defects=n) for n in (0, 3, 6, 12)]
    for placement in ("center", "size-aware"):
        title = f"defects, on chiplets one size larger, `{placement}`"
        yield title, "0, 3, 6, 12", rates(damaged, placement=placement)
    uneven = [machine(5, link_error=(_P, 100 * _P), seed=seed) for seed in range(3)]
    for links in ("basic", "focus", "tradeoff"):
        title = f"link errors of 1 to 100 times p, `{links}`"
        yield title, "three draws", rates(uneven, links=links)


def chiplets(_: Namespace) -> None:
    require("benchmarks", "sinter", "pymatching")
    headings = ("distance", "all-to-all", "SABRE", "Canopus", "gates over the input's")
    print_table(headings, map(_beside_sabre, (3, 5, 7)))
    print_table(("sweep", "values", "error rates"), _sweeps())
    for patches, distance in ((8, 15), (2, 27)):
        seconds, peak, check = in_fresh_process(_at_scale, patches, distance)
        title = f"{patches} patches of distance {distance}"
        print(
            f"{title}: {seconds:.1f} s, peak {peak:.0f} MB; verified in {check:.0f} s", flush=True
        )
