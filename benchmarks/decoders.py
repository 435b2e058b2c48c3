"""Settings of belief propagation on the same shots of routed codes."""

import time
import warnings
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import stim

import canopus
from benchmarks.tables import print_table
from canopus.qec._decoding.predictor import SETTINGS, belief_propagation
from canopus.qec._faults.bases import in_own_basis

_CASES = (("bb18", "grid:6x6", 1e-3), ("bb36", "grid:6x12", 1e-3), ("bb72", "torus:12x12", 2e-3))
_SHOTS = 1000
_ROUNDS = 3
_MIN_SUM = {"bp_method": "minimum_sum", "ms_scaling_factor": 0.625, "max_iter": 20}
_PRODUCT_SUM = {"bp_method": "product_sum", "max_iter": 20}
_SERIAL = {"bp_method": "product_sum", "schedule": "serial", "max_iter": 5}
_SWEEP = {"osd_method": "osd_cs", "osd_order": 4}
_TRIED = {
    "OSD after min-sum": ("bp-osd", _MIN_SUM | _SWEEP),
    "OSD after product-sum": ("bp-osd", _PRODUCT_SUM | _SWEEP),
    "OSD after 5 serial product-sums": ("bp-osd", _SERIAL | _SWEEP),
    "LSD after min-sum": ("bp-lsd", _MIN_SUM),
    "LSD after product-sum": ("bp-lsd", _PRODUCT_SUM),
    "LSD after 5 serial product-sums": ("bp-lsd", _SERIAL),
    "the same, with a sweep": ("bp-lsd", _SERIAL | {"lsd_method": "lsd_cs", "lsd_order": 4}),
}


def _column(text: str, label: str) -> str:
    noisy = stim.Circuit(text)
    sampler = noisy.compile_detector_sampler(seed=0)
    events, flips = sampler.sample(_SHOTS, separate_observables=True, bit_packed=True)
    predict = belief_propagation(noisy.detector_error_model(), *_TRIED[label])
    began = time.perf_counter()
    failures = (predict(events) != flips).any(axis=1).sum()
    return f"{failures} / {1e3 * (time.perf_counter() - began) / _SHOTS:.1f}"


def decoders(_: Namespace) -> None:
    texts = []
    for code, device, p in _CASES:
        memory = canopus.qec.memory_circuit(code, rounds=_ROUNDS)
        with warnings.catch_warnings(action="ignore"):  # of lost distance
            routed = canopus.qec.route(memory, device, isa="stab", effort="fast").circuit
        texts.append(str(in_own_basis(canopus.qec.add_noise(routed, p))))
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        cells = {label: pool.map(_column, texts, [label] * len(texts)) for label in _TRIED}
        chosen = {
            label: f"`{name}`" * (SETTINGS[name] == own) for label, (name, own) in _TRIED.items()
        }
        rows = [[label, chosen[label], *cells[label]] for label in _TRIED]
    print_table(("setting", "is", *(f"{code} on `{device}`" for code, device, _ in _CASES)), rows)
