"""Lattice surgery on chiplets: beside SABRE, at scale, and over links, link errors and defects."""

import math
import warnings
from argparse import Namespace
from functools import partial
from typing import Any

import stim

import canopus
from benchmarks.compilers import timed
from benchmarks.growth import in_fresh_process, peak_megabytes
from benchmarks.surgery import surgery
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


def _rate(routed: stim.Circuit, device: canopus.Device | None) -> str:
    failures, shots = sampled(canopus.qec.add_noise(routed, _P, device=device))
    return f"error rate {failures / shots:.1e} ({failures} in {shots} shots)"


def _row(title: str, circuit: stim.Circuit, device: canopus.Device, **options: Any) -> float:
    with warnings.catch_warnings(record=True) as caught:
        result, seconds = timed(partial(canopus.chiplets.route, circuit, device, **options))
    canopus.verify(circuit, result)
    gates = result.cost.count / all_to_all(circuit, canopus.ISA.load("cx")).cost.count
    is_split = any("distance" not in str(each.message) for each in caught)
    rate, split = _rate(result.circuit, device), ", a patch split" * is_split
    print(f"{title:32} gates x {gates:.2f}, {rate}, {seconds:.2f} s{split}", flush=True)
    return seconds


def _at_scale(patches: int, distance: int) -> tuple[float, float, float]:
    circuit, device = surgery(patches, distance), machine(distance, patches)
    result, seconds = timed(partial(canopus.qec.route, circuit, device))
    peak = peak_megabytes()
    return seconds, peak, timed(partial(canopus.verify, circuit, result))[1]


def _beside_sabre() -> None:
    for distance in (3, 5, 7):
        circuit, device = surgery(3, distance), machine(distance)
        ours = _row(f"distance {distance}, Canopus", circuit, device)
        routed, theirs = timed(partial(sabre, circuit, device, canopus.ISA.load("cx"), 0))
        print(f"{'  SABRE':32} {_rate(routed, device)}, time x {math.floor(theirs / ours)}")
        print(f"{'  all-to-all':32} {_rate(circuit, None)}", flush=True)


def _sweeps() -> None:
    circuit = surgery(3, 5)
    for links in (7, 4, 2, 1):
        _row(f"{links} link(s) per side", circuit, machine(5, links=links))
    for seed in range(3):
        device = machine(5, link_error=(_P, 100 * _P), seed=seed)
        for setting in ("basic", "focus", "tradeoff"):
            _row(f"errors 1 to 100, draw {seed}, {setting}", circuit, device, links=setting)
    for defects in (0, 3, 6, 12):
        for placement in ("center", "size-aware"):
            device = machine(6, defects=defects)
            _row(f"{defects} defect(s), {placement}", circuit, device, placement=placement)


def chiplets(_: Namespace) -> None:
    require("benchmarks", "sinter", "pymatching")
    canopus.qec.route(surgery(2, 3), machine(3))
    _beside_sabre()
    _sweeps()
    for patches, distance in ((8, 15), (2, 27)):
        seconds, peak, check = in_fresh_process(_at_scale, patches, distance)
        title = f"{patches} patches of distance {distance}"
        print(
            f"{title}: {seconds:.1f} s, peak {peak:.0f} MB; verified in {check:.0f} s", flush=True
        )
