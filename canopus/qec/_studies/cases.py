"""The cases of a study: each code in each basis, on each device, in each ISA."""

import os
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Mapping, Sequence
from numbers import Number
from pathlib import Path
from typing import Any, NamedTuple

import stim

from canopus._core.base.errors import CanopusError
from canopus._core.base.files import read_text
from canopus._core.device.device import Device, as_device
from canopus._core.isa.isa import ISA
from canopus._io.formats.stim_text import parse
from canopus._io.formats.table import distinct
from canopus.qec._clifford.natives import Natives
from canopus.qec._codes.memory_circuit import memory_circuit
from canopus.qec._decoding.decoders import MATCHING, Decoder, choose_decoder
from canopus.qec._decoding.shots import check_decodable
from canopus.qec._faults.bases import in_own_basis
from canopus.qec._faults.distance import distance_of
from canopus.qec._noise import add_noise, check_unrolled_size
from canopus.qec._stim.reader import Reader

_BOTH_BASES = ("both", "xz", "zx")
_AUTO = re.compile("auto")
_TILE = re.compile(r"(tile|directional):.*")
_SURFACE = re.compile(r"surface[^.]*")


class Memory(NamedTuple):
    """A noiseless experiment, and the decoder for it."""

    code: str
    basis: str
    rounds: int
    circuit: stim.Circuit
    width: int  # the qubits that it uses
    decoder: Decoder
    is_surface_code: bool  # as far as its name tells


class Case(NamedTuple):
    """A memory to compile. The names tell it from every other case of its study."""

    memory: Memory
    device: Device | None
    device_name: str
    family: str  # the device's name before it was given a size for this code
    isa: ISA
    isa_name: str


def cases_of(
    code: Any, device: Any, isa: Any, rounds: int | None, basis: Any, decoder: Any
) -> list[Case]:
    """Check the arguments of `experiment`, each of which may be one or several."""
    isas = [ISA.load(each) for each in _listed(isa, isinstance(isa, list | tuple), "ISA")]
    for each in isas:
        Natives.of(each)
    named_isas = list(zip(distinct(each.name for each in isas), isas, strict=True))
    sources = _listed(device, _are_devices(device), "device")
    cases: list[Case] = []
    for name, source in _named_codes(code):
        is_circuit = _is_stim_file(source) or isinstance(source, stim.Circuit)
        for each_basis in _bases("both" if basis is None and not is_circuit else basis):
            memory = memory_of(name, source, rounds, each_basis, decoder)
            for on_device in _devices(sources, memory.width):
                cases += (Case(memory, *on_device, each, label) for label, each in named_isas)
    return cases


def memory_of(name: str, code: Any, rounds: int | None, basis: str | None, decoder: Any) -> Memory:
    if _is_stim_file(code) or isinstance(code, stim.Circuit):
        if rounds is not None or basis is not None:
            raise CanopusError("a Stim circuit has its own rounds and basis")
        circuit = parse(read_text(Path(code)), str(code)) if _is_stim_file(code) else code
        basis = ""
    else:
        basis = basis or "Z"
        circuit = memory_circuit(code, rounds=rounds, basis=basis)
    check_unrolled_size(circuit)
    check_decodable(circuit)
    width = len(Reader(circuit).qubits)  # this also warns of any noise in it
    circuit = circuit.without_noise()
    chosen = choose_decoder(decoder, add_noise(circuit, 1e-3))
    is_surface_code = _is_named(code, _SURFACE)
    is_from_checks = bool(basis) and not is_surface_code
    if is_from_checks and _is_named(decoder, _AUTO) and chosen.name in MATCHING:
        chosen = _instead_of_matching(name, code, circuit) or chosen
    return Memory(name, basis.upper(), _rounds(circuit), circuit, width, chosen, is_surface_code)


def _is_named(given: Any, pattern: re.Pattern[str]) -> bool:
    return isinstance(given, str) and bool(pattern.fullmatch(given.strip().lower()))


def _instead_of_matching(name: str, code: Any, circuit: stim.Circuit) -> Decoder | None:
    """Guard against matching a small code whose faults split into edges only at its boundary."""
    if distance_of(in_own_basis(circuit)):  # it is graph-like
        return None
    if _is_named(code, _TILE):
        return Decoder("bp-osd")  # matching failed 30 times as often on a patch of 3x3 tiles
    warnings.warn(
        f"{name} is decoded by matching, though some faults set off over two detectors; "
        "the decoder bp-osd may fail far less often",
        stacklevel=2,
    )
    return None


def _rounds(circuit: stim.Circuit) -> int:
    """Return the most times that one qubit, or one product of Paulis, is measured."""
    measured: Counter[frozenset[tuple[int, str]]] = Counter()
    for item in circuit.flattened():
        if item.num_measurements and item.name != "MPAD":
            groups = item.target_groups()
            measured.update(frozenset((t.value, t.pauli_type) for t in each) for each in groups)
    return max(measured.values(), default=1)


def _listed(given: Any, is_several: bool, what: str) -> list[Any]:
    if is_several and not given:
        raise CanopusError(f"give at least one {what}")
    return list(given) if is_several else [given]


def _bases(basis: Any) -> list[Any]:
    listed = []
    for each in _listed(basis, isinstance(basis, list | tuple), "basis"):
        listed += ["Z", "X"] if str(each).lower() in _BOTH_BASES else [each]
    return list({str(each).upper(): each for each in listed}.values())


def _devices(sources: Sequence[Any], width: int) -> list[tuple[Device, str, str]]:
    """Return each device, sized for a code if it has no size, with its name and its family."""
    devices = [as_device(source, fit=width) for source in sources]
    families = (
        source if isinstance(source, str) and not os.path.isfile(source) else device.name
        for source, device in zip(sources, devices, strict=True)
    )
    names = distinct(device.name for device in devices)
    return list(zip(devices, names, distinct(families), strict=True))


def _are_devices(given: Any) -> bool:
    """Tell a list of devices from one device's list of edges."""
    return isinstance(given, list | tuple) and not any(map(_is_row, given))


def _is_row(given: Any) -> bool:
    """Whether it is an edge or a row of a matrix."""
    is_array = getattr(given, "ndim", None) == 1
    is_listed = isinstance(given, list | tuple | set | frozenset)
    return is_array or (is_listed and any(isinstance(each, Number) for each in given))


def _named_codes(given: Any) -> list[tuple[str, Any]]:
    if isinstance(given, Mapping):
        return [(str(name), code) for name, code in _listed(given.items(), True, "code")]
    is_several = isinstance(given, list | tuple) and (len(given) != 2 or any(map(_is_code, given)))
    codes = _listed(given, is_several, "code")
    return list(zip(distinct(map(_name_of, codes)), codes, strict=True))


def _name_of(code: Any) -> str:
    if not isinstance(code, str | os.PathLike):
        return "code"
    return ",".join(Path(part).name for part in str(code).split(","))


def _is_code(given: Any) -> bool:
    """Tell a whole code from one of a code's two check matrices."""
    if isinstance(given, str | os.PathLike):
        path = Path(given)
        is_name = not path.suffix and not os.path.isfile(path)
        is_file_pair = "," in str(given) and not os.path.isfile(path)
        return is_name or is_file_pair or _is_stim_file(path) or _holds_both_matrices(path)
    if isinstance(given, list | tuple):
        return len(given) == 2 and not any(map(_is_row, given))
    return isinstance(given, stim.Circuit) or hasattr(given, "matrix_x")


def _is_stim_file(given: Any) -> bool:
    return isinstance(given, str | os.PathLike) and Path(given).suffix.lower() == ".stim"


def _holds_both_matrices(path: Path) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "hx.npy" in map(str.lower, archive.namelist())
    except (OSError, zipfile.BadZipFile):
        return False
