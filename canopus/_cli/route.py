"""`canopus route`."""

import json
import sys
import warnings
from argparse import Namespace
from dataclasses import asdict
from math import pi
from pathlib import Path
from typing import Any, NamedTuple

from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap

from canopus._base.errors import CanopusError
from canopus._base.files import decode, write_whole
from canopus._base.progress import report
from canopus._cli.progress import progress_on_terminal
from canopus._device.device import Device, as_device
from canopus._formats.dump import to_qasm, to_qpy
from canopus._formats.load import STANDARD_STREAM, Source, load_circuit
from canopus._ir.cost import Cost
from canopus._isa.isa import ISA
from canopus._qiskit.pricing import cost
from canopus._qiskit.route import route
from canopus._verify.dispatch import verify

_EXAMPLE_QUBITS = 12


class _Routed(NamedTuple):
    title: str
    device: Device
    result: Any
    before: Cost
    rival: Cost | None = None


def run(arguments: Namespace) -> None:
    output = _destination(arguments)
    if arguments.plot:
        from canopus._plots.saving import picture_format

        picture_format(Path(arguments.plot))
    with progress_on_terminal():
        isa = ISA.load(arguments.isa)
        source = None if arguments.file is None else Source.read(arguments.file)
        if source is not None and source.is_stim():
            title, device, result, before, rival = _route_stim(source, isa, arguments)
        else:
            title, device, result, before, rival = _route_qiskit(source, isa, arguments)

    if output is not None:
        _write(result, output, _notes(result, before, isa, device))
    if arguments.programs or arguments.plot:
        from canopus._cli.chiplets import write_extras

        write_extras(result, device, arguments)
    if arguments.json:
        figures = asdict(result.cost) | {"before": asdict(before)}
        figures |= {"initial_layout": result.initial_layout, "final_layout": result.final_layout}
        figures |= {"isa": isa.name, "device": device.name}
        if not isinstance(result.circuit, QuantumCircuit):
            figures["measurement_order"] = result.measurement_order
        print(json.dumps(figures | ({"qiskit": asdict(rival)} if rival else {})))
        return
    rows = {"before routing": before, "Qiskit level 3": rival, "after, Canopus": result.cost}
    lines = [f"{title}: {len(result.initial_layout)} qubits on {device.name}, ISA {isa.name}"]
    lines.append(f"{'':14}{'count':>11}{'depth':>11}")
    lines += [f"{name:14}{c.count:11.2f}{c.depth:11.2f}" for name, c in rows.items() if c]
    lines.append("verified" + ("" if output in (None, STANDARD_STREAM) else f"; wrote {output}"))
    print("\n".join(lines), file=sys.stderr if output == STANDARD_STREAM else sys.stdout)


def _options(arguments: Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in ("effort", "objective", "seed")}


def _chiplet_router(arguments: Namespace) -> Any:
    """None unless an option asks for more than routing does by itself."""
    if not (arguments.patches or arguments.placement or arguments.links or arguments.programs):
        return None
    from canopus._cli.chiplets import router_for

    return router_for(arguments)


def _route_qiskit(source: Source | None, isa: ISA, arguments: Namespace) -> _Routed:
    circuit = _example() if source is None else load_circuit(source)
    device = as_device(arguments.device, fit=circuit.num_qubits)
    router = _chiplet_router(arguments) or route
    result = router(circuit, device, isa=isa, frames=arguments.frames, **_options(arguments))
    report("verifying")
    verify(circuit, result)
    rival = None if source else cost(_by_qiskit(circuit, device, arguments.seed), isa)
    return _Routed(circuit.name, device, result, cost(circuit, isa), rival)


def _route_stim(source: Source, isa: ISA, arguments: Namespace) -> _Routed:
    from canopus import qec
    from canopus._formats.stim_text import parse
    from canopus.qec._baselines import all_to_all

    if Path(arguments.output or "").suffix.lower() in (".qpy", ".qasm"):
        raise CanopusError(
            f"cannot write {arguments.output}: a Stim circuit stays in Stim's format"
        )
    circuit = parse(decode(source.data, source.name), source.name)
    router = _chiplet_router(arguments) or qec.route
    result = router(circuit, arguments.device, isa=isa, **_options(arguments))
    report("verifying")
    verify(circuit, result)
    with warnings.catch_warnings(action="ignore"):  # routing has given them
        before = all_to_all(circuit, isa).cost
    return _Routed(Path(source.name).stem, result._evidence.device, result, before)


def _destination(arguments: Namespace) -> str | None:
    """Checked before the work, so that a mistyped path does not waste it."""
    output = arguments.output
    if output is None:
        return None if arguments.json or arguments.file is None else STANDARD_STREAM
    if output == STANDARD_STREAM and arguments.json:
        raise CanopusError("--json needs standard output for itself; give -o a file name")
    try:
        if Path(output).is_dir():
            raise CanopusError(f"cannot write {output}: it is a folder")
        if not Path(output).parent.is_dir():
            raise CanopusError(f"cannot write {output}: there is no folder {Path(output).parent}")
    except OSError as error:
        raise CanopusError(f"cannot write {output}: {error.strerror}") from None
    return output


def _notes(result: Any, before: Cost, isa: ISA, device: Device) -> list[str]:
    return [
        f"Routed by Canopus for ISA {isa.name} on {device.name}.",
        f"before: count {before.count:.10g}, depth {before.depth:.10g}",
        f"after: count {result.cost.count:.10g}, depth {result.cost.depth:.10g}",
        f"initial_layout: {result.initial_layout}",
        f"final_layout: {result.final_layout}",
    ]


def _write(result: Any, output: str, notes: list[str]) -> None:
    if not isinstance(result.circuit, QuantumCircuit):
        from canopus._formats.stim_text import text_of

        comments = "".join(f"# {' '.join(note.split())}\n" for note in notes)
        text = f"{comments}{text_of(result.circuit)}\n"
    elif output.lower().endswith(".qpy"):
        write_whole(Path(output), to_qpy(result.circuit))
        return
    else:
        text = to_qasm(result.circuit, notes)
    if output == STANDARD_STREAM:
        sys.stdout.write(text)
        sys.stdout.flush()
    else:
        write_whole(Path(output), text.encode(errors="replace"))


def _example() -> QuantumCircuit:
    circuit = QuantumCircuit(_EXAMPLE_QUBITS, name="example (quantum Fourier transform)")
    for qubit in range(_EXAMPLE_QUBITS):
        circuit.h(qubit)
        for other in range(qubit + 1, _EXAMPLE_QUBITS):
            circuit.cp(pi / 2 ** (other - qubit), other, qubit)
    return circuit


def _by_qiskit(circuit: QuantumCircuit, device: Device, seed: int) -> QuantumCircuit:
    working = [edge for edge in device.edges if not set(edge) & set(device.defective)]
    coupling = CouplingMap([*working, *(edge[::-1] for edge in working)])
    return transpile(
        circuit,
        coupling_map=coupling,
        basis_gates=["cz", "u"],
        optimization_level=3,
        seed_transpiler=seed % 2**32,
    )
