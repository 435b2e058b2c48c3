"""The whole flow: each module is mapped once, callees first."""

import math
import os
import re
from collections import Counter, abc
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

from canopus._core.base.errors import CanopusError
from canopus._core.base.files import decode
from canopus._core.base.limits import check_whole
from canopus._core.base.progress import report
from canopus._io.formats.load import STANDARD_STREAM, Source, load_circuit
from canopus.requp._circuits import read_circuit
from canopus.requp._codes import DATA, Code, load_code
from canopus.requp._geometry import QUBITS_PER_CORRECTOR, Processor
from canopus.requp._hfqasm import read_hfqasm
from canopus.requp._linking import Linked, link
from canopus.requp._modules import Mapped, ModuleMapper, Totals
from canopus.requp._program import MAIN, Program
from canopus.requp._steps import Step, flatten, steps_of

_MOST_CORES = 1024  # each schedule builds a table of delays for every two cores
# These are meant to be past any real machine, and keep times well within the kernels' 64 bits.
_MOST_ANCILLAS = 10**9
_LARGEST_SETTING = 10**4  # of interconnect, gamma and step_us

_MODULE = re.compile(r"^[^#/\n]*\bmodule\s+\w+\s*[({]", re.MULTILINE)
_OPENQASM = re.compile(r"OPENQASM|qreg|qubit\s*\[|include")
_QPY_MAGIC = b"QISKIT"


@dataclass(frozen=True, kw_only=True)
class ModuleCost:
    """One module's share of a mapping.

    Example:
        >>> program = "module F(qbit a) { H(a); } module main() { qbit x; F(x); F(x); }"
        >>> share = map_program(program).modules["F"]
        >>> share.calls, share.gates
        (2, 1)
    """

    calls: int
    """How often it runs in the whole program."""
    gates: int
    """Its own gates, without those of the modules that it calls."""
    latency_us: int
    """The microseconds that one run takes, calls included."""
    own_us: int
    """The microseconds of all its runs, without its calls. These add up to the latency."""
    logical_data: int
    """The logical qubits that it is handed; for the main module, the program's."""
    logical_ancillas: int
    """The logical ancillas that it declares for itself."""
    widths: dict[str, float]
    """The widths of compute, core, l1_cache, l2_cache, memory and half_perimeter, in cells."""


@dataclass(frozen=True, kw_only=True)
class Mapping:
    """What a program takes on one processor, as `map_program` returns it.

    Example:
        >>> mapping = map_program("module main() { qbit a; H(a); H(a); }", cores=1)
        >>> mapping.gates, mapping.critical_path_us
        (2, 10880)
    """

    code: str
    """The name of the error-correcting code."""
    cores: int
    """The number of cores."""
    ancillas: int
    """The budget of physical ancillas, for all compute regions together."""
    latency_us: int
    """The microseconds that the program takes."""
    critical_path_us: int
    """The same with unlimited ancillas and no delays, and each call as one step."""
    gates: int
    """How many gates run, in all calls together."""
    physical_ancillas: int
    """Eq. 10: the budget, and those that correct the qubits in caches and memory."""
    qla_ancillas: int
    """The physical ancillas that the QLA architecture would need, for comparison."""
    cqla_ancillas: int
    """The same for the CQLA architecture."""
    logical_data: int
    """The program's logical data qubits."""
    logical_ancillas: int
    """The most logical ancillas that are in use at once."""
    modules: dict[str, ModuleCost] = field(repr=False)
    """The share of each module that runs, by its name."""
    _mapped: dict[str, Mapped] = field(repr=False, compare=False)
    _processor: Processor = field(repr=False, compare=False)

    def schedule(self, module: str = MAIN) -> list[Step]:
        """List one module's gates and calls.

        Args:
            module: The name of a module that runs.

        Returns:
            Its steps in order of time, which counts from the module's start.

        Raises:
            CanopusError: The program runs no such module.
        """
        if module not in self._mapped:
            raise CanopusError(f"the program runs no module called {module!r}")
        return steps_of(self._mapped[module], self._processor)

    def expand(
        self, code: abc.Mapping[str, str] | Callable[[Step], Any] | None = None
    ) -> Iterator[Any]:
        """List every gate that runs, lazily and in order of time.

        Args:
            code: What to turn each `Step` into: a function, or a template for each gate's name. In
                a template {0} and {1} are the qubits and other fields go by name, as in
                "{start_us}: h {0}". If a preparation has the value 1, its template needs {value}.

        Returns:
            An iterator over the steps, or over what `code` makes of them.

        Raises:
            CanopusError: A gate has no template, or a template lacks {value}.
        """
        steps = flatten(self._mapped, self._processor)
        if code is None:
            return steps
        if not isinstance(code, abc.Mapping):
            return map(code, steps)
        self._check_templates(code)
        return (code[step.name].format(*step.qubits, **vars(step)) for step in steps)

    def _check_templates(self, templates: abc.Mapping[str, str]) -> None:
        """Check that every gate has a template, and that none loses a preparation's value."""
        modules = [mapped.linked for mapped in self._mapped.values()]
        used = {name for linked in modules for name in linked.names}
        if missing := sorted(used - self._mapped.keys() - templates.keys()):
            raise CanopusError(f"no code is given for {', '.join(missing)}")
        statements = (each for linked in modules for each in linked.module.statements)
        for name in sorted({each.name for each in statements if each.value}):
            if "{value" not in templates[name]:
                raise CanopusError(
                    f"the program has {name} with the value 1, so its code needs {{value}}"
                )


def map_program(
    program: Any = None,
    *,
    cores: int = 4,
    ancillas: int | None = None,
    code: str | os.PathLike[str] = "steane",
    interconnect: int = 3,
    gamma: float = 0.2,
    step_us: float = 10,
) -> Mapping:
    """Map a program without flattening it, and tell its latency and the qubits that it needs.

    Args:
        program: HF-QASM as text or a file; or a Qiskit circuit or an OpenQASM file whose gates
            reduce to Clifford+T. By default, a built-in example.
        cores: The number of cores.
        ancillas: The physical ancillas of all cores' compute regions. By default, the least.
        code: "steane", "bacon-shor" or a TOML file.
        interconnect: The width between cores, in cells.
        gamma: How much the second cache's width adds to the way into a compute region.
        step_us: The microseconds that a qubit takes to cross one cell.

    Returns:
        The latency, the numbers of qubits, and each module's schedule.

    Raises:
        CanopusError: The program or the code cannot be read, or the ancillas are too few.

    Example:
        >>> map_program("module main() { qbit a; H(a); }").latency_us
        5440
    """
    settings = check_settings([cores], [ancillas], interconnect, gamma, step_us)
    prepared = Prepared(load_code(code), program)
    if ancillas is None:
        ancillas = prepared.least_ancillas(cores)
    return prepared.map(cores, ancillas, settings)


def check_settings(
    cores: abc.Iterable[int],
    ancillas: abc.Iterable[int | None],
    interconnect: int,
    gamma: float,
    step_us: float,
) -> tuple[int, float, float]:
    """Check all of the options, and return the last three as plain numbers for `Processor`."""
    for count in cores:
        check_whole("cores", count, 1, _MOST_CORES)
    for budget in ancillas:
        if budget is not None:
            check_whole("ancillas", budget, 0, _MOST_ANCILLAS)
    check_whole("interconnect", interconnect, 0, _LARGEST_SETTING)
    for name, value in (("gamma", gamma), ("step_us", step_us)):
        if not isinstance(value, Real) or not 0 <= float(value) <= _LARGEST_SETTING:
            raise CanopusError(
                f"{name} must be a number from 0 to {_LARGEST_SETTING}, not {value!r}"
            )
    return int(interconnect), float(gamma), float(step_us)


class Prepared:
    """A program, read and counted, ready for any number of processors."""

    def __init__(self, code: Code, program: Any) -> None:
        self._code = code
        self._linked = link(read_program(program))
        self._uses = {name: _uses(each) for name, each in self._linked.items()}
        self._calls = _total_calls(self._uses)
        self._totals = Totals(self._linked[MAIN].data, _peak_ancillas(self._linked))
        self._gates = sorted(self._calls.keys() - self._linked.keys())
        if unpriced := [gate for gate in self._gates if gate not in code.prices]:
            raise CanopusError(f"the code {code.name} gives no figures for {', '.join(unpriced)}")

    def least_ancillas(self, cores: int) -> int:
        """Return the least budget with which each core can run the heaviest gate: Eq. 2."""
        return cores * max((self._code.prices[gate].ancillas for gate in self._gates), default=0)

    def map(self, cores: int, ancillas: int, settings: tuple[int, float, float]) -> Mapping:
        """Map every module onto one processor. `settings` comes from `check_settings`."""
        least = self.least_ancillas(cores)
        if ancillas < least:
            raise CanopusError(
                f"{ancillas} ancillas are too few for {cores} core(s), as one gate needs "
                f"{self.least_ancillas(1)}: the least that works is {least}"
            )
        processor = Processor(int(cores), int(ancillas), self._code, *settings)
        mapped: dict[str, Mapped] = {}
        for name, linked in self._linked.items():
            report(f"mapping module {len(mapped) + 1} of {len(self._linked)}")
            mapped[name] = ModuleMapper(linked, mapped, processor, self._totals).run()
        correcting = self._code.length * max(map(self._correctors, self._linked.values()))
        widest = max(each.widest for each in mapped.values())
        heaviest = max((price.ancillas for price in self._code.prices.values()), default=0)
        return Mapping(
            code=self._code.name,
            cores=processor.cores,
            ancillas=processor.ancillas,
            latency_us=mapped[MAIN].latency,
            critical_path_us=mapped[MAIN].critical_path,
            gates=sum(self._calls[gate] for gate in self._gates),
            physical_ancillas=processor.ancillas + correcting,
            qla_ancillas=heaviest * sum(self._totals),
            cqla_ancillas=heaviest * widest + correcting,
            logical_data=self._totals.data,
            logical_ancillas=self._totals.ancillas,
            modules={name: self._cost(name, mapped) for name in mapped},
            _mapped=mapped,
            _processor=processor,
        )

    def _correctors(self, linked: Linked) -> int:
        """Return the logical ancillas that correct the caches and memory while a module runs."""
        cached = linked.ancillas + linked.data
        stored = max(0, self._totals.data - linked.data)
        return math.ceil(cached / QUBITS_PER_CORRECTOR) + math.ceil(stored / QUBITS_PER_CORRECTOR)

    def _cost(self, name: str, mapped: abc.Mapping[str, Mapped]) -> ModuleCost:
        own = mapped[name]
        uses = self._uses[name]
        in_calls = sum(
            count * mapped[used].latency for used, count in uses.items() if used in mapped
        )
        return ModuleCost(
            calls=self._calls[name],
            gates=sum(count for used, count in uses.items() if used not in mapped),
            latency_us=own.latency,
            own_us=self._calls[name] * (own.latency - in_calls),
            logical_data=own.linked.data,
            logical_ancillas=own.linked.ancillas,
            widths=own.geometry._asdict(),
        )


def _uses(linked: Linked) -> dict[str, int]:
    """Return how many of a module's statements name each gate and callee."""
    return dict(zip(linked.names, np.bincount(linked.kinds).tolist(), strict=True))


def _total_calls(uses: dict[str, dict[str, int]]) -> Counter[str]:
    """Return how often each module and gate runs, from every module's `_uses`, callees first."""
    calls = Counter({MAIN: 1})
    for caller, counts in reversed(uses.items()):
        for name, count in counts.items():
            calls[name] += count * calls[caller]
    return calls


def _peak_ancillas(modules: dict[str, Linked]) -> int:
    """Return the most logical ancillas that a stack of calls holds. Callees must come first."""
    peaks: dict[str, int] = {}
    for name, linked in modules.items():
        in_callees = max((peaks.get(used, 0) for used in linked.names), default=0)
        peaks[name] = linked.ancillas + in_callees
    return peaks[MAIN]


def read_program(source: object) -> Program:
    """Read a Qiskit circuit, HF-QASM text or a file. None stands for the built-in example."""
    if isinstance(source, QuantumCircuit):
        return read_circuit(source)
    if isinstance(source, str) and "{" in source and _MODULE.search(source):
        return read_hfqasm(decode(source.encode(errors="replace"), "the program"), "the program")
    if source is None:
        source = DATA / "example.hfq"
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise CanopusError(f"a program is a path, HF-QASM text or a QuantumCircuit, not {kind}")
    file = Source.read(STANDARD_STREAM if source == STANDARD_STREAM else Path(source))
    if not file.data.startswith(_QPY_MAGIC):
        text = decode(file.data, file.name)
        if _MODULE.search(text) or not _OPENQASM.search(text):
            return read_hfqasm(text, file.name)
    return read_circuit(load_circuit(file, flattens=False))
