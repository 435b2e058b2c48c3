"""What `canopus route` says of its result: as JSON, as a table, and as comments in the file."""

from dataclasses import asdict
from functools import partial
from textwrap import shorten
from typing import TYPE_CHECKING, Any, NamedTuple

from qiskit import QuantumCircuit

from canopus._cli.observables import text_of
from canopus._core.device.device import Device
from canopus._core.ir.cost import Cost
from canopus._core.isa.isa import ISA
from canopus._core.results.loss import Loss
from canopus._io.formats.load import STANDARD_STREAM

if TYPE_CHECKING:
    from canopus.qec._faults.distance import Distance

_LONGEST_SHOWN = 50  # characters of an observable; the file and the JSON have all of it


class Routed(NamedTuple):
    title: str
    qubits: int
    device: Device
    isa: ISA
    result: Any
    before: Cost
    rival: Cost | None = None
    distances: tuple["Distance", "Distance"] | None = None
    adapted: bool | None = None  # None unless it was asked for; then there are no layouts
    rival_loss: Loss | None = None
    preserve: str = "unitary"
    rival_signal: Any = None  # by observable

    @property
    def observables(self) -> list[str]:
        """What to measure, on physical qubits."""
        return [text_of(each) for each in getattr(self.result, "observables", None) or ()]

    @property
    def signal(self) -> Any:
        return getattr(self.result, "signal", None)

    @property
    def loss(self) -> Loss | None:
        return getattr(self.result, "loss", None)

    @property
    def layers(self) -> int | None:
        """The number of distinct layers, if the result lists them."""
        return len(self.result.layers) if hasattr(self.result, "layers") else None

    @property
    def is_stim(self) -> bool:
        return not isinstance(self.result.circuit, QuantumCircuit)

    @property
    def layouts(self) -> dict[str, list[int]]:
        names = ("initial_layout", "final_layout") if self.adapted is None else ()
        return {name: getattr(self.result, name) for name in names}


def figures_of(routed: Routed) -> dict[str, Any]:
    figures: dict[str, Any] = (
        asdict(routed.result.cost) | {"before": asdict(routed.before)} | routed.layouts
    )
    figures |= {"isa": routed.isa.name, "device": routed.device.name}
    if routed.preserve != "unitary":
        figures["preserve"] = routed.preserve
    if routed.layers is not None:
        figures["layers"] = routed.layers
    if routed.adapted is not None:
        figures["adapted"] = routed.adapted
    elif routed.is_stim:
        figures["measurement_order"] = routed.result.measurement_order
    if routed.distances:
        before, after = routed.distances
        figures["distance"] = {"before": before.faults, "after": after.faults}
        figures["distance_is_exact"] = before.is_exact and after.is_exact
    if routed.loss is not None:
        figures["loss"] = asdict(routed.loss)
    if routed.observables:
        figures["observables"] = routed.observables
    if routed.signal is not None:
        figures["signal"] = routed.signal.tolist()
    if routed.rival:
        figures["qiskit"] = asdict(routed.rival)
        if routed.rival_loss is not None:
            figures["qiskit"]["loss"] = asdict(routed.rival_loss)
        if routed.rival_signal is not None:
            figures["qiskit"]["signal"] = routed.rival_signal.tolist()
    return figures


def _table(routed: Routed) -> list[str]:
    """Lay out the figures before routing, Qiskit's if there are any, and ours."""
    rows = {"": ["count", "depth"]}
    if routed.loss is not None:
        rows[""] += "loss", "waiting", "duration"
    for name, cost, loss in (
        ("before routing", routed.before, None),
        ("Qiskit's SABRE" if routed.is_stim else "Qiskit level 3", routed.rival, routed.rival_loss),
        ("after, Canopus", routed.result.cost, routed.loss),
    ):
        if cost:
            rows[name] = [f"{cost.count:.2f}", f"{cost.depth:.2f}"]
        if loss is not None:
            rows[name] += (
                f"{loss.total:.3f}",
                f"{loss.waiting:.3f}",
                f"{1e6 * loss.duration:.1f} us",
            )
    width = max(11, *(len(cell) + 1 for cells in rows.values() for cell in cells))
    return [f"{name:14}" + "".join(f"{c:>{width}}" for c in cells) for name, cells in rows.items()]


def summary_of(routed: Routed, output: str | None) -> str:
    adapted = routed.adapted
    distances = routed.distances
    heading = (
        f"{routed.title}: {routed.qubits} qubits on {routed.device.name}, ISA {routed.isa.name}"
    )
    lines = [heading, *_table(routed)]
    if adapted is not None:
        lines.append(
            "the rounds were adapted" if adapted else "routed: no better rounds were found"
        )
    if distances:
        lines.append("distance: {} before routing, {} after".format(*map(_stated, distances)))
    if why := getattr(routed.result, "why_no_cell", ""):
        lines.append(f"not routed by a repeated cell: {why}")
    if routed.layers is not None:
        lines.append(f"distinct layers of two-qubit gates: {routed.layers}")
    lines += _what_is_dropped(routed) + _what_is_kept(routed)
    lines += map(partial(_observable_line, routed), range(len(routed.observables)))
    lines.append("verified" + ("" if output in (None, STANDARD_STREAM) else f"; wrote {output}"))
    return "\n".join(lines)


def _observable_line(routed: Routed, number: int) -> str:
    line = f"measure {shorten(text_of(routed.result.observables[number]), _LONGEST_SHOWN)}"
    if routed.signal is not None:
        line += f": {routed.signal[number]:.1%} of its signal is left"
    if routed.rival_signal is not None:
        line += f", and {routed.rival_signal[number]:.1%} after Qiskit"
    return line


def _what_is_dropped(routed: Routed) -> list[str]:
    infidelity = getattr(routed.result, "infidelity", None)
    return (
        [f"small rotations were dropped, at an infidelity of {infidelity:.2g}"]
        if infidelity
        else []
    )


def _what_is_kept(routed: Routed) -> list[str]:
    if routed.observables:
        return ["keeps only the observables' expectation values from all zeros, not the unitary"]
    if routed.preserve == "unitary":
        return []
    return [f"keeps only the {routed.preserve} from all zeros, not the unitary"]


def _stated(distance: "Distance") -> str:
    return str(distance.faults) if distance.is_exact else f"at most {distance.faults}"


def notes_of(routed: Routed) -> list[str]:
    before, after = routed.before, routed.result.cost
    verb = "Adapted" if routed.adapted else "Routed"
    return [
        f"{verb} by Canopus for ISA {routed.isa.name} on {routed.device.name}.",
        *_what_is_dropped(routed),
        *_what_is_kept(routed),
        f"before: count {before.count:.10g}, depth {before.depth:.10g}",
        f"after: count {after.count:.10g}, depth {after.depth:.10g}",
        *(f"{name}: {layout}" for name, layout in routed.layouts.items()),
        *(f"measure: {each}" for each in routed.observables),
    ]
