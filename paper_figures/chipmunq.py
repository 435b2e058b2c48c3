"""Figs. 6 to 9 of "Chipmunq": lattice surgery on chiplets, beside SABRE."""

import warnings
from argparse import Namespace
from collections.abc import Mapping, Sequence
from functools import partial
from statistics import geometric_mean, mean
from typing import Any, NamedTuple

import stim
from matplotlib.axes import Axes
from matplotlib.figure import Figure

import canopus
from benchmarks.chiplets import machine, sampled
from benchmarks.compilers import timed
from benchmarks.surgery import surgery
from canopus.qec._studies.baselines import all_to_all, sabre
from paper_figures.page import picture, section, table

_P = 1e-3
_SETTINGS = ("basic", "focus", "tradeoff")


class _Run(NamedTuple):
    circuit: stim.Circuit
    device: canopus.Device | None
    seconds: float
    gates: float  # over the input's, as is the depth
    depth: float
    utilisation: float  # the input's qubits, over those of the chiplets that are used


def chipmunq(arguments: Namespace) -> str:
    with warnings.catch_warnings(action="ignore"):  # split patches and lost distance are measured
        _ours(surgery(2, 3), machine(3))  # warms up
        parts = [_scaling(arguments), _defects(arguments), _errors(arguments)]
    return section(
        "Chipmunq, Figs. 6 to 9: lattice surgery on chiplets",
        "The paper compiles lattice-surgery CNOTs. Here a row of patches merges and splits, on "
        "chiplets with a row and a column to spare, and SABRE has 20 trials. So the published "
        "figures show what to expect, and are not for the same circuits. Gates and depth are over "
        "those of the input.",
        *parts,
    )


def _measured(source: stim.Circuit, routed: stim.Circuit, device: Any, seconds: float) -> _Run:
    before, after = (all_to_all(c, canopus.ISA.load("cx")).cost for c in (source, routed))
    used = {device.chiplets[qubit] for qubit in _qubits(routed)}
    share = len(_qubits(source)) / sum(chiplet in used for chiplet in device.chiplets)
    ratios = after.count / before.count, after.depth / before.depth
    return _Run(routed, device, seconds, *ratios, share)


def _qubits(circuit: stim.Circuit) -> set[int]:
    gates = (each for each in circuit.flattened() if stim.gate_data(each.name).is_two_qubit_gate)
    return {target.value for gate in gates for target in gate.targets_copy()}


def _ours(circuit: stim.Circuit, device: canopus.Device, **options: Any) -> _Run:
    result, seconds = timed(partial(canopus.chiplets.route, circuit, device, **options))
    canopus.verify(circuit, result)
    return _measured(circuit, result.circuit, device, seconds)


def _sabre(circuit: stim.Circuit, device: canopus.Device) -> _Run:
    routed, seconds = timed(partial(sabre, circuit, device, canopus.ISA.load("cx"), 0))
    return _measured(circuit, routed, device, seconds)


def _lines(
    axes: Axes, xs: Sequence[Any], series: Mapping[str, Sequence[float]], **labels: Any
) -> None:
    for (name, values), marker in zip(series.items(), "os^vD", strict=False):
        colour = "0.5" if name == "SABRE" else None
        axes.plot(xs, values, marker=marker, fillstyle="none", color=colour, label=name)
    axes.set(**labels)
    axes.set_xticks(xs, map(str, xs))


def _scaling(arguments: Namespace) -> str:
    distances, counts = ((3, 5), (2, 3)) if arguments.quick else ((3, 5, 7, 9), (2, 3, 4, 6, 8))
    sweeps = {"distance, with 2 patches": {d: (2, d) for d in distances}}
    sweeps["patches, of distance 3"] = {n: (n, 3) for n in counts}
    runs = {
        (n, d): [run(surgery(n, d), machine(d, n)) for run in (_ours, _sabre)]
        for n, d in sorted({case for cases in sweeps.values() for case in cases.values()})
    }
    figure, fields = Figure(figsize=(10, 5.5), layout="constrained"), ("seconds", "depth", "gates")
    for row, (label, cases) in zip(figure.subplots(2, 3), sweeps.items(), strict=True):
        for axes, field in zip(row, fields, strict=True):
            ours, theirs = ([getattr(runs[c][k], field) for c in cases.values()] for k in (0, 1))
            series = {"Canopus": ours, "SABRE": theirs}
            _lines(axes, list(cases), series, xlabel=label, ylabel=field, ylim=(0, None))
    figure.axes[0].legend()
    gains = [
        geometric_mean(getattr(b, f) / getattr(a, f) for a, b in runs.values()) for f in fields
    ]
    rows = [
        ["here", *(f"{x:.1f}" for x in gains)],
        ["published", "13.5", "7.5", "11.3 (added gates)"],
    ]
    title = "Fig. 6: SABRE's over ours"
    return f"{table([title, *fields], rows)}\n\n{picture(arguments, 'chipmunq-scaling', figure)}"


def _defects(arguments: Namespace) -> str:
    counts, seeds = ((0, 4), range(1)) if arguments.quick else ((0, 2, 4, 8, 12), range(5))
    circuit, fields = surgery(3, 3), ("depth", "gates", "utilisation")
    routers = {p: partial(_ours, placement=p) for p in ("center", "size-aware")} | {"SABRE": _sabre}
    figure, rows = Figure(figsize=(10, 5.5), layout="constrained"), []
    for row, (room, side) in zip(figure.subplots(2, 3), {"one": 4, "four": 8}.items(), strict=True):
        devices = [[machine(side, defects=n, seed=seed) for seed in seeds] for n in counts]
        runs = {
            name: [[route(circuit, device) for device in draws] for draws in devices]
            for name, route in routers.items()
        }
        rows.append([f"room for {room}"])
        for axes, field in zip(row, fields, strict=True):
            series = {
                name: [mean(getattr(run, field) for run in draws) for draws in own]
                for name, own in runs.items()
            }
            _lines(axes, counts, series, xlabel=f"defects; room for {room}", ylabel=field)
            rows[-1].append(f"{mean(series['size-aware']) / mean(series['center']):.2f}")
    figure.axes[0].legend()
    rows.append(["published", *["down to 0.6 of the overhead, with room for one"] * 2, "1.09"])
    title = "Fig. 7: size-aware over center, by the patches that a chiplet holds"
    return f"{table([title, *fields], rows)}\n\n{picture(arguments, 'chipmunq-defects', figure)}"


def _errors(arguments: Namespace) -> str:
    distance, shots = (3, 20_000) if arguments.quick else (5, 400_000)
    circuit = surgery(3, distance)

    def rate(routed: stim.Circuit, device: canopus.Device | None) -> float:
        noisy = canopus.qec.add_noise(routed, _P, model="si1000", device=device)
        failures, taken = sampled(noisy, shots)
        return failures / taken

    links, spreads = [1, 2, distance + 2], [1, 10, 100]
    if arguments.quick:
        links, spreads = links[::2], spreads[::2]
    devices = [machine(distance, links=count) for count in links]
    by_links = {
        name: [rate(*route(circuit, device)[:2]) for device in devices]
        for name, route in (("Canopus", _ours), ("SABRE", _sabre))
    } | {"all-to-all": [rate(circuit, None)] * len(links)}
    devices = [machine(distance, link_error=(_P, spread * _P)) for spread in spreads]
    by_noise = {s: [rate(*_ours(circuit, x, links=s)[:2]) for x in devices] for s in _SETTINGS}
    by_noise["SABRE"] = [rate(*_sabre(circuit, device)[:2]) for device in devices]

    figure = Figure(figsize=(9, 3.6), layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    _lines(left, links, by_links, xlabel="links per side", ylabel="logical errors", yscale="log")
    _lines(right, spreads, by_noise, xlabel="worst link's error, over p", xscale="log")
    left.legend()
    right.legend()
    ours, (ideal, *_) = by_links["Canopus"], by_links["all-to-all"]
    best = min(by_noise[setting][-1] for setting in _SETTINGS[1:])
    ratios = [
        ("SABRE's over ours, with every link", by_links["SABRE"][-1] / ours[-1], "56 to 160"),
        ("ours over all-to-all, with every link", ours[-1] / ideal, "2.2 to 3"),
        ("one link over every link", ours[0] / ours[-1], "up to 50"),
        ("basic over the better other setting", by_noise["basic"][-1] / best, "up to 11"),
    ]
    title = f"Figs. 8 and 9: logical errors at distance {distance}, SI1000, p = {_P}"
    rows = [[name, f"{ratio:.1f}", published] for name, ratio, published in ratios]
    drawn = picture(arguments, "chipmunq-errors", figure)
    return f"{table([title, 'here', 'published'], rows)}\n\n{drawn}"
