"""What `canopus route` says of its result: as JSON, as a table, and as comments in the file."""

from dataclasses import asdict
from typing import Any, NamedTuple

from qiskit import QuantumCircuit

from canopus._device.device import Device
from canopus._formats.load import STANDARD_STREAM
from canopus._ir.cost import Cost
from canopus._isa.isa import ISA


class Routed(NamedTuple):
    title: str
    qubits: int
    device: Device
    isa: ISA
    result: Any
    before: Cost
    rival: Cost | None = None
    distances: tuple[int, int] | None = None
    adapted: bool | None = None  # None unless it was asked for; then there are no layouts

    @property
    def is_stim(self) -> bool:
        return not isinstance(self.result.circuit, QuantumCircuit)

    @property
    def layouts(self) -> dict[str, list[int]]:
        names = ("initial_layout", "final_layout") if self.adapted is None else ()
        return {name: getattr(self.result, name) for name in names}


def figures_of(routed: Routed) -> dict[str, Any]:
    figures = asdict(routed.result.cost) | {"before": asdict(routed.before)} | routed.layouts
    figures |= {"isa": routed.isa.name, "device": routed.device.name}
    if routed.adapted is not None:
        figures["adapted"] = routed.adapted
    elif routed.is_stim:
        figures["measurement_order"] = routed.result.measurement_order
    if routed.distances:
        figures["distance"] = dict(zip(("before", "after"), routed.distances, strict=True))
    return figures | ({"qiskit": asdict(routed.rival)} if routed.rival else {})


def summary_of(routed: Routed, output: str | None) -> str:
    title, qubits, device, isa, result, before, rival, distances, adapted = routed
    rows = {
        "before routing": before,
        "Qiskit's SABRE" if routed.is_stim else "Qiskit level 3": rival,
    }
    rows["after, Canopus"] = result.cost
    cells = {name: (f"{c.count:.2f}", f"{c.depth:.2f}") for name, c in rows.items() if c}
    width = max(11, *(len(cell) + 1 for pair in cells.values() for cell in pair))
    lines = [f"{title}: {qubits} qubits on {device.name}, ISA {isa.name}"]
    for name, pair in ({"": ("count", "depth")} | cells).items():
        lines.append(f"{name:14}{pair[0]:>{width}}{pair[1]:>{width}}")
    if adapted is not None:
        lines.append(
            "the rounds were adapted" if adapted else "routed: no better rounds were found"
        )
    if distances:
        lines.append("distance: {} before routing, {} after".format(*distances))
    lines.append("verified" + ("" if output in (None, STANDARD_STREAM) else f"; wrote {output}"))
    return "\n".join(lines)


def notes_of(routed: Routed) -> list[str]:
    before, after = routed.before, routed.result.cost
    verb = "Adapted" if routed.adapted else "Routed"
    return [
        f"{verb} by Canopus for ISA {routed.isa.name} on {routed.device.name}.",
        f"before: count {before.count:.10g}, depth {before.depth:.10g}",
        f"after: count {after.count:.10g}, depth {after.depth:.10g}",
        *(f"{name}: {layout}" for name, layout in routed.layouts.items()),
    ]
