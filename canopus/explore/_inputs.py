"""The circuits, ISAs and devices of a study, each under a name of its own."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from qiskit import QuantumCircuit

from canopus._core.base.errors import CanopusError
from canopus._core.base.libraries import wrong_circuit
from canopus._core.device.device import as_device
from canopus._core.ir.cost import Cost
from canopus._core.isa.isa import ISA
from canopus._io.formats.load import load_circuit
from canopus._io.formats.table import distinct
from canopus._io.jobs.fingerprint import fingerprint
from canopus._routing.qiskit.pricing import cost
from canopus.explore._families import FAMILIES

DEFAULT_DEVICES = ("chain", "heavy-hex", "grid")
_FAMILY_QUBITS = 16  # of the default circuits; wider ones need more routing, and take longer
_REPEATED = "{} ({})"  # a name that comes again, as in "cx (2)"
_SUFFIXES = (".qasm", ".qasm2", ".qasm3", ".qpy")

Source: TypeAlias = str | os.PathLike[str] | QuantumCircuit
Circuits: TypeAlias = Source | Iterable[Source] | Mapping[str, Source] | None


class Subject(NamedTuple):
    """A circuit that was read and priced, or the reason why it could not be."""

    circuit: QuantumCircuit | None
    key: str = ""  # the circuit's fingerprint
    unrouted: Cost = Cost(0, 0)  # in CX, which overheads are relative to
    error: str = ""


def read_circuits(circuits: Circuits) -> dict[str, Subject]:
    """Read and price the circuits, by name. None stands for the built-in families."""
    if circuits is None:
        circuits = {name: make(_FAMILY_QUBITS) for name, make in FAMILIES.items()}
    if not isinstance(circuits, Mapping):
        sources: list[Path | QuantumCircuit] = []
        for given in _listed(circuits, "circuit"):
            sources += _expanded(given)
        names = [each.name if isinstance(each, QuantumCircuit) else each.stem for each in sources]
        circuits = dict(zip(distinct(names, _REPEATED), sources, strict=True))
    if not circuits:
        raise CanopusError("give at least one circuit")
    return {str(name): _subject(source) for name, source in circuits.items()}


def _expanded(source: object) -> Sequence[Path | QuantumCircuit]:
    """Return the circuit files in a folder, or else the one file or circuit that is given."""
    if isinstance(source, QuantumCircuit):
        return [source]
    if not isinstance(source, str | os.PathLike):
        raise wrong_circuit("QuantumCircuit or a path", source)
    try:
        entries = sorted(Path(source).iterdir())
    except NotADirectoryError:
        return [Path(source)]
    except OSError as error:
        raise CanopusError(f"cannot read {source}: {error.strerror}") from None
    entries = [entry for entry in entries if entry.name[0] != "." and entry.suffix != ".inc"]
    files = [entry for entry in entries if entry.suffix.lower() in _SUFFIXES]
    if not files:
        raise CanopusError(f"{source} holds no {', '.join(_SUFFIXES)} file")
    if skipped := [entry.name for entry in entries if entry not in files]:
        warnings.warn(f"not circuit files, in {source}: {', '.join(skipped):.200}", stacklevel=2)
    return files


def _subject(source: Source) -> Subject:
    """Load and price a circuit. A failure is recorded, so that the other cases go on."""
    try:
        circuit = load_circuit(Path(source)) if isinstance(source, str | os.PathLike) else source
        unrouted = cost(circuit, "cx")
        return Subject(circuit, fingerprint(circuit), unrouted)
    except CanopusError as error:
        return Subject(None, error=str(error))


def read_isas(isas: Any) -> dict[str, ISA]:
    """Load one ISA or several, by name."""
    loaded = [ISA.load(source) for source in _listed(isas, "ISA")]
    return dict(zip(distinct([isa.name for isa in loaded], _REPEATED), loaded, strict=True))


def read_devices(devices: Any) -> dict[str, Any]:
    """Load one device or several, by name.

    A name with no size, such as "grid", stays a name, to be fitted to each circuit.
    """
    names = []
    checked = []
    for source in _listed(devices, "device"):
        # A source has no size of its own if two widths give two devices.
        device = as_device(source, fit=2)
        if device._same_as(as_device(source, fit=3)):
            names.append(device.name)
            checked.append(device)
        else:
            names.append(device.name.partition(":")[0])
            checked.append(source)
    return dict(zip(distinct(names, _REPEATED), checked, strict=True))


def _listed(given: Any, what: str) -> list[Any]:
    """Return the items of a list, tuple, set or iterator, and anything else as a list of one."""
    if isinstance(given, set | frozenset):
        given = sorted(given, key=str)
    is_several = isinstance(given, list | tuple) or hasattr(given, "__next__")
    items = list(given) if is_several else [given]
    if not items:
        raise CanopusError(f"give at least one {what}")
    return items
