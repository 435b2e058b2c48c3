"""`canopus route`."""

import io
import json
import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qiskit import QuantumCircuit

from canopus._cli.comparison import by_qiskit, estimates_in_place, example
from canopus._cli.observables import parse_observable
from canopus._cli.progress import progress_on_terminal
from canopus._cli.route_report import Routed, figures_of, notes_of, summary_of
from canopus._core.base.errors import CanopusError
from canopus._core.base.files import check_destination, decode, write_whole
from canopus._core.base.progress import report
from canopus._core.device.device import as_device
from canopus._core.ir.settings import FEWEST_LAYERS
from canopus._core.isa.isa import ISA
from canopus._io.formats.dump import to_qasm, to_qpy
from canopus._io.formats.load import STANDARD_STREAM, Source, load_circuit
from canopus._routing.qiskit.pricing import cost
from canopus._routing.qiskit.ranges import parse_ranges
from canopus._routing.qiskit.route import route
from canopus._verify.dispatch import verify


def run(arguments: Namespace) -> None:
    output = _destination(arguments)
    if arguments.plot:
        from canopus._io.plots.saving import picture_format

        picture_format(Path(arguments.plot))
        if output and Path(output).resolve() == Path(arguments.plot).resolve():
            raise CanopusError(f"-o and --plot both name {output}")
    with progress_on_terminal():
        given = None if arguments.isa is None else ISA.load(arguments.isa)
        source = None if arguments.file is None else Source.read(arguments.file)
        if source is not None and source.is_stim():
            routed = _route_stim(source, given or ISA.load("cx"), arguments)
        else:
            routed = _route_qiskit(source, given, arguments)

    if output is not None:
        _write(_circuit_to_write(routed, arguments), output, notes_of(routed))
    if arguments.plot and arguments.objective == FEWEST_LAYERS:
        from canopus._io.plots.layout import layers_figure
        from canopus._io.plots.saving import save

        result = routed.result
        save(
            layers_figure(routed.device, result.initial_layout, result.layers), Path(arguments.plot)
        )
    elif arguments.programs or arguments.plot:
        from canopus._cli.chiplets import write_extras

        write_extras(routed.result, routed.device, arguments)
    if arguments.json:
        print(json.dumps(figures_of(routed)))
    else:
        print(
            summary_of(routed, output), file=sys.stderr if output == STANDARD_STREAM else sys.stdout
        )


def _options(arguments: Namespace) -> dict[str, Any]:
    names = ("effort", "objective", "seed", "initial_layout", "tolerance")
    given = {name: getattr(arguments, name) for name in (*names, "preserve")}
    given["ranges"] = parse_ranges(arguments.range) or None
    return {name: value for name, value in given.items() if value is not None}


def _refuse(arguments: Namespace, names: Sequence[str], reason: str) -> None:
    for name in (name for name in names if _is_given(getattr(arguments, name))):
        raise CanopusError(f"--{name.replace('_', '-')} {reason}")


def _is_given(value: object) -> bool:
    return value is not None and value is not False


def _chiplet_router(arguments: Namespace) -> Any:
    """None unless an option asks for more than routing does by itself."""
    if not (arguments.patches or arguments.placement or arguments.links or arguments.programs):
        return None
    others = ("initial_layout", "tolerance", "preserve", "observable", "range")
    _refuse(arguments, others, "does not go with the options for chiplets")
    from canopus._cli.chiplets import router_for

    return router_for(arguments)


def _route_qiskit(source: Source | None, isa: ISA | None, arguments: Namespace) -> Routed:
    _refuse(arguments, ("noise", "noise_model", "adapt"), "is for Stim circuits")
    circuit = example() if source is None else load_circuit(source)
    device = as_device(arguments.device, fit=circuit.num_qubits)
    isa = isa or (None if device._target else ISA.load("cx"))
    router = _chiplet_router(arguments) or route
    options = _options(arguments)
    observables = [
        parse_observable(each, circuit.num_qubits) for each in arguments.observable or ()
    ]
    if observables:
        _refuse(arguments, ("preserve",), "does not go with --observable, which says what is kept")
        options["observables"] = observables
    result = router(circuit, device, isa=isa, frames=arguments.frames, **options)
    report("verifying")
    verify(circuit, result)
    prices = isa or result._evidence.coupling.isas[0]
    routed = Routed(circuit.name, _placed(result), device, prices, result, cost(circuit, prices))
    routed = routed._replace(preserve=arguments.preserve or "unitary")
    if source is not None and not arguments.compare:
        return routed
    report("running Qiskit")
    theirs = by_qiskit(circuit, device, arguments.seed, arguments.initial_layout)
    placed = [each.apply_layout(theirs.layout) for each in observables]
    rival_loss, rival_signal = estimates_in_place(theirs, placed, device, isa)
    return routed._replace(
        rival=cost(theirs, prices), rival_loss=rival_loss, rival_signal=rival_signal
    )


def _route_stim(source: Source, isa: ISA, arguments: Namespace) -> Routed:
    from canopus import qec
    from canopus._io.formats.stim_text import parse
    from canopus.qec._faults.distance import distances
    from canopus.qec._noise import check_unrolled_size
    from canopus.qec._studies.baselines import all_to_all, sabre

    _refuse(
        arguments,
        ("tolerance", "programs", "preserve", "observable", "range"),
        "is not for Stim circuits",
    )
    _check_noise(arguments)
    is_for_qiskit = _is_for_qiskit(arguments.output)
    if is_for_qiskit:
        _refuse(arguments, ("noise",), f"needs Stim's format: {arguments.output} cannot hold noise")
    circuit = parse(decode(source.data, source.name), source.name)
    if arguments.noise is not None or is_for_qiskit:
        check_unrolled_size(circuit)
    router: Any = _adapter(arguments) or _chiplet_router(arguments) or qec.route
    result = router(circuit, arguments.device, isa=isa, **_options(arguments))
    report("verifying")
    verify(circuit, result)
    device, rival = (result._evidence.routing if arguments.adapt else result)._evidence.device, None
    with warnings.catch_warnings(action="ignore"):  # routing has given them
        unrouted = all_to_all(circuit, isa)
        if arguments.compare:
            rival = all_to_all(sabre(circuit, device, isa, arguments.seed), isa).cost
    found = distances(circuit, result.circuit)
    title, adapted = Path(source.name).stem, result.adapted if arguments.adapt else None
    return Routed(
        title, _placed(unrouted), device, isa, result, unrouted.cost, rival, found, adapted
    )


def _is_for_qiskit(output: str | None) -> bool:
    return Path(output or "").suffix.lower() in (".qpy", ".qasm")


def _placed(result: Any) -> int:
    return sum(site >= 0 for site in result.initial_layout)


def _adapter(arguments: Namespace) -> Any:
    """None unless it is asked for."""
    if not arguments.adapt:
        return None
    from canopus.qec import adapt

    others = ("initial_layout", "patches", "placement", "links", "plot")
    _refuse(arguments, others, "does not go with --adapt, whose rounds hold no qubit in one place")
    if arguments.objective != "balanced":
        raise CanopusError("--objective does not go with --adapt, which lowers the logical errors")
    return lambda *given, objective, **options: adapt(*given, **options)


def _check_noise(arguments: Namespace) -> None:
    from canopus.qec._noise_models import check_noise

    if arguments.noise is None:
        _refuse(arguments, ("noise_model",), "needs --noise")
        return
    check_noise(arguments.noise_model or "uniform", arguments.noise)
    if arguments.json and arguments.output is None:
        raise CanopusError("with --json, --noise needs -o for the circuit")


def _circuit_to_write(routed: Routed, arguments: Namespace) -> Any:
    if routed.is_stim and _is_for_qiskit(arguments.output):
        from canopus.qec import to_qiskit

        return to_qiskit(routed.result.circuit, routed.device)
    if arguments.noise is None:
        return routed.result.circuit
    from canopus.qec import add_noise

    model = arguments.noise_model or "uniform"
    return add_noise(routed.result.circuit, arguments.noise, model=model, device=routed.device)


def _destination(arguments: Namespace) -> str | None:
    """Checked before the work, so that a mistyped path does not waste it."""
    output = arguments.output
    if output is None:
        return None if arguments.json or arguments.file is None else STANDARD_STREAM
    if output == STANDARD_STREAM and arguments.json:
        raise CanopusError("--json needs standard output for itself; give -o a file name")
    if output != STANDARD_STREAM:
        check_destination(Path(output))
    return output


def _write(circuit: Any, output: str, notes: list[str]) -> None:
    if not isinstance(circuit, QuantumCircuit):
        from canopus._io.formats.stim_text import text_of

        comments = "".join(f"# {' '.join(note.split())}\n" for note in notes)
        text = f"{comments}{text_of(circuit)}\n"
    elif output.lower().endswith(".qpy"):
        write_whole(Path(output), to_qpy(circuit))
        return
    else:
        text = to_qasm(circuit, notes)
    if output == STANDARD_STREAM:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")  # as in a file, whatever the code page
        sys.stdout.write(text)
        sys.stdout.flush()
    else:
        write_whole(Path(output), text.encode(errors="replace"))
