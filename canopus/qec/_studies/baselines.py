"""What routing is measured against: no routing at all, and SABRE."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import stim
from qiskit.circuit import Instruction, QuantumCircuit
from qiskit.transpiler import CouplingMap, PassManager, TranspilerError
from qiskit.transpiler.passes import SabreLayout

from canopus._core.base.errors import CanopusError
from canopus._core.device.build import build_coupling
from canopus._core.device.device import Device
from canopus._core.ir.settings import check_settings
from canopus._core.isa.isa import ISA
from canopus._core.results.stim import RoutingResult
from canopus._io.formats.stim_text import head_of
from canopus.qec._clifford.atoms import NO_QUBIT, Atom, annotation, atoms_of, kind_of, line_of
from canopus.qec._clifford.gates import NOTHING
from canopus.qec._clifford.natives import BOTH, FORM_NAMED, Natives, build
from canopus.qec._clifford.pieces import executions
from canopus.qec._noise import check_unrolled_size
from canopus.qec._stim.devices import on_qubits
from canopus.qec._stim.reader import Reader
from canopus.qec._stim.route import route_with

_TRIALS = 20  # of SABRE's layouts, and of its SWAPs. Chosen, not measured.


def all_to_all(circuit: stim.Circuit, isa: ISA) -> RoutingResult:
    """The circuit in the ISA's gates, on a device that has every edge that it needs."""
    reader = Reader(circuit)
    sites = {qubit: site for site, qubit in enumerate(reader.qubits)}
    edges = {(sites[a], sites[b]) for core in executions(reader.body) for a, b, *_ in core.gates}
    device = Device(sorted(edges), num_qubits=max(1, len(sites)))
    options = check_settings("default", "balanced", 0).options
    return route_with(circuit, device, isa, options, sites)


@dataclass
class _Step:
    number: int | None  # of the atom, or None for a SWAP on its own
    sites: list[int]
    swapped: bool = False


def sabre(circuit: stim.Circuit, device: Device, isa: ISA, seed: int) -> stim.Circuit:
    """Qiskit's LightSABRE on the unrolled circuit. A SWAP merges with the gate just before it."""
    check_unrolled_size(circuit)
    atoms, notes = _unrolled(all_to_all(circuit, isa).circuit)
    measured = [k for k, atom in enumerate(atoms) if kind_of(atom.name).measures]
    numbers, natives = {k: record for record, k in enumerate(measured)}, Natives.of(isa)
    pads = (_Step(k, [NO_QUBIT]) for k, atom in enumerate(atoms) if atom.qubit == NO_QUBIT)
    lines, places = [], [0] * len(measured)
    written = 0
    for step in (*pads, *_steps(_by_sabre(atoms, measured, device, isa, seed))):
        atom = None if step.number is None else atoms[step.number]
        if atom is not None and len(step.sites) == 1:
            lines.append(line_of(atom._replace(qubit=step.sites[0]), places, written))
            if step.number in numbers:
                places[numbers[step.number]], written = written, written + 1
            continue
        if atom is not None and atom.tag:
            lines.append(line_of(atom._replace(qubit=step.sites[0], partner=step.sites[1]), (), 0))
        form = FORM_NAMED[atom.name] if atom and not atom.tag else NOTHING
        for name, on in build(natives, form.mirrored() if step.swapped else form):
            sites = step.sites if on == BOTH else [step.sites[on]]
            lines.append(f"{name} {' '.join(map(str, sites))}")
    for head, records in notes:
        lines.append(annotation(head, (places[k] - written for k in records)))
    return stim.Circuit("\n".join(lines))


def _unrolled(circuit: stim.Circuit) -> tuple[list[Atom], list[tuple[str, list[int]]]]:
    """With every look-back turned into the number of its measurement."""
    atoms, notes, seen = [], [], 0
    for instruction in circuit.flattened():
        for atom in atoms_of(instruction):
            looks_back = isinstance(atom.control, int)
            atoms.append(
                atom._replace(control=seen + int(atom.control or 0)) if looks_back else atom
            )
        if instruction.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            targets = (t for t in instruction.targets_copy() if t.is_measurement_record_target)
            notes.append((head_of(instruction), [seen + target.value for target in targets]))
        seen += instruction.num_measurements
    return atoms, notes


def _by_sabre(
    atoms: Sequence[Atom], measured: Sequence[int], device: Device, isa: ISA, seed: int
) -> QuantumCircuit:
    used = sorted({qubit for atom in atoms for qubit in atom[1:3]} - {NO_QUBIT})
    wire = {qubit: k for k, qubit in enumerate(used)}
    feedback = {k: measured[a.control] for k, a in enumerate(atoms) if isinstance(a.control, int)}
    bit = {source: k for k, source in enumerate(sorted(set(feedback.values())))}
    opaque = QuantumCircuit(len(used), len(bit))
    for k, atom in enumerate(atoms):
        if wires := [wire[qubit] for qubit in atom[1:3] if qubit != NO_QUBIT]:
            bits = [bit[source]] if (source := feedback.get(k, k)) in bit else []
            opaque.append(Instruction("atom", len(wires), len(bits), [k]), wires, bits, copy=False)
    coupling = CouplingMap(build_coupling(on_qubits(device), isa).edges.tolist())
    coupling.make_symmetric()
    trials = {"max_iterations": 4, "swap_trials": _TRIALS, "layout_trials": _TRIALS}
    try:
        return PassManager(SabreLayout(coupling, seed=seed % 2**63, **trials)).run(opaque)
    except TranspilerError as error:
        raise CanopusError(f"SABRE cannot route the circuit: {error}") from None


def _steps(routed: QuantumCircuit) -> Iterator[_Step]:
    steps, site = [], {qubit: k for k, qubit in enumerate(routed.qubits)}
    last: dict[int, _Step] = {}
    for item in routed.data:
        sites, is_swap = [site[qubit] for qubit in item.qubits], item.name == "swap"
        if is_swap and (before := last.get(sites[0])) and before is last.get(sites[1]):
            before.swapped = not before.swapped
        else:
            steps.append(_Step(None if is_swap else int(item.params[0]), sites, is_swap))
            last.update(dict.fromkeys(sites, steps[-1]))
    return iter(steps)
