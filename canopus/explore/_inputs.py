"""The circuits, ISAs and devices of a study, each under a name of its own."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from qiskit import QuantumCircuit

from canopus._base.errors import CanopusError
from canopus._device.device import as_device
from canopus._formats.load import load_circuit
from canopus._ir.cost import Cost
from canopus._isa.isa import ISA
from canopus._jobs.fingerprint import fingerprint
from canopus._qiskit.pricing import cost
from canopus.explore._families import FAMILIES

DEFAULT_DEVICES = ("chain", "heavy-hex", "grid")
_FAMILY_QUBITS = 16
_SUFFIXES = (".qasm", ".qasm2", ".qasm3", ".qpy")

Source: TypeAlias = str | os.PathLike[str] | QuantumCircuit
Circuits: TypeAlias = Source | Iterable[Source] | Mapping[str, Source] | None


class Subject(NamedTuple):
    """A circuit that was read and priced, or the reason why it could not be."""

    circuit: QuantumCircuit | None
    key: str = ""
    unrouted: Cost = Cost(0, 0)  # in CX, which overheads are relative to
    error: str = ""


def read_circuits(circuits: Circuits) -> dict[str, Subject]:
    if circuits is None:
        circuits = {name: make(_FAMILY_QUBITS) for name, make in FAMILIES.items()}
    if not isinstance(circuits, Mapping):
        sources = [each for given in _listed(circuits, "circuit") for each in _expanded(given)]
        names = [s.name if isinstance(s, QuantumCircuit) else s.stem for s in sources]
        circuits = dict(zip(_distinct(names), sources, strict=True))
    if not circuits:
        raise CanopusError("give at least one circuit")
    return {str(name): _subject(source) for name, source in circuits.items()}


def _expanded(source: object) -> Sequence[Path | QuantumCircuit]:
    if isinstance(source, QuantumCircuit):
        return [source]
    if not isinstance(source, str | os.PathLike):
        raise CanopusError(f"expected a QuantumCircuit or a path, not {type(source).__name__}")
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
    try:
        circuit = load_circuit(Path(source)) if isinstance(source, str | os.PathLike) else source
        unrouted = cost(circuit, "cx")
        return Subject(circuit, fingerprint(circuit), unrouted)
    except CanopusError as error:
        return Subject(None, error=str(error))


def read_isas(isas: Any) -> dict[str, ISA]:
    loaded = [ISA.load(source) for source in _listed(isas, "ISA")]
    return dict(zip(_distinct([isa.name for isa in loaded]), loaded, strict=True))


def read_devices(devices: Any) -> dict[str, Any]:
    """A name with no size stays a name, to be fitted to each circuit."""
    names, checked = [], []
    for source in _listed(devices, "device"):
        device = as_device(source, fit=2)
        fitted = not device._same_as(as_device(source, fit=3))
        names.append(device.name.partition(":")[0] if fitted else device.name)
        checked.append(source if fitted else device)
    return dict(zip(_distinct(names), checked, strict=True))


def _listed(given: Any, what: str) -> list[Any]:
    several = isinstance(given, list | tuple) or hasattr(given, "__next__")
    if not (items := list(given) if several else [given]):
        raise CanopusError(f"give at least one {what}")
    return items


def _distinct(names: Sequence[str]) -> list[str]:
    chosen: dict[str, None] = {}
    for name in names:
        unique, copy = name, 1
        while unique in chosen:
            copy += 1
            unique = f"{name} ({copy})"
        chosen[unique] = None
    return list(chosen)
