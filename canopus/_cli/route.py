"""`canopus route`."""

import json
import sys
from argparse import Namespace
from dataclasses import asdict
from math import pi
from pathlib import Path

from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap

from canopus._cli.progress import progress_on_terminal
from canopus._device.device import Device, as_device
from canopus._errors import CanopusError
from canopus._files import write_whole
from canopus._formats.dump import to_qasm, to_qpy
from canopus._formats.load import STANDARD_STREAM, load_circuit
from canopus._isa.isa import ISA
from canopus._progress import report
from canopus._qiskit.pricing import cost
from canopus._qiskit.result import Cost, RoutingResult
from canopus._qiskit.route import route
from canopus._verify.circuits import verify

_EXAMPLE_QUBITS = 12


def run(arguments: Namespace) -> None:
    output = _destination(arguments)
    with progress_on_terminal():
        isa = ISA.load(arguments.isa)
        circuit = _example() if arguments.file is None else load_circuit(arguments.file)
        device = as_device(arguments.device, fit=circuit.num_qubits)
        options = {name: getattr(arguments, name) for name in ("effort", "objective", "seed")}
        result = route(circuit, device, isa=isa, **options)
        report("verifying")
        verify(circuit, result)
        before = cost(circuit, isa)
        rival = None if arguments.file else cost(_by_qiskit(circuit, device, arguments.seed), isa)

    if output is not None:
        _write(result, output, _notes(result, before, isa, device))
    if arguments.json:
        figures = asdict(result.cost) | {"before": asdict(before)}
        figures |= {"initial_layout": result.initial_layout, "final_layout": result.final_layout}
        figures |= {"isa": isa.name, "device": device.name}
        print(json.dumps(figures | ({"qiskit": asdict(rival)} if rival else {})))
        return
    rows = {"before routing": before, "Qiskit level 3": rival, "after, Canopus": result.cost}
    lines = [f"{circuit.name}: {circuit.num_qubits} qubits on {device.name}, ISA {isa.name}"]
    lines.append(f"{'':14}{'count':>11}{'depth':>11}")
    lines += [f"{name:14}{c.count:11.2f}{c.depth:11.2f}" for name, c in rows.items() if c]
    lines.append("verified" + ("" if output in (None, STANDARD_STREAM) else f"; wrote {output}"))
    print("\n".join(lines), file=sys.stderr if output == STANDARD_STREAM else sys.stdout)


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


def _notes(result: RoutingResult, before: Cost, isa: ISA, device: Device) -> list[str]:
    return [
        f"Routed by Canopus for ISA {isa.name} on {device.name}.",
        f"before: count {before.count:.10g}, depth {before.depth:.10g}",
        f"after: count {result.cost.count:.10g}, depth {result.cost.depth:.10g}",
        f"initial_layout: {result.initial_layout}",
        f"final_layout: {result.final_layout}",
    ]


def _write(result: RoutingResult, output: str, notes: list[str]) -> None:
    if output == STANDARD_STREAM:
        sys.stdout.write(to_qasm(result.circuit, notes))
        sys.stdout.flush()
    elif output.lower().endswith(".qpy"):
        write_whole(Path(output), to_qpy(result.circuit))
    else:
        write_whole(Path(output), to_qasm(result.circuit, notes).encode(errors="replace"))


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
