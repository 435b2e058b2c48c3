"""Layout and routing as Qiskit passes.

One search chooses both, so the layout pass leaves its plan in the property set, and the routing
pass carries it out if the circuit has not changed in between.
"""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from qiskit.circuit import Instruction, QuantumCircuit, QuantumRegister
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.converters import circuit_to_dag, dag_to_circuit
from qiskit.dagcircuit import DAGCircuit
from qiskit.transpiler import (
    AnalysisPass,
    CouplingMap,
    Layout,
    PropertySet,
    Target,
    TransformationPass,
    TranspilerError,
)
from qiskit.transpiler.basepasses import BasePass
from qiskit.transpiler.passes import (
    ApplyLayout,
    BarrierBeforeFinalMeasurements,
    CheckMap,
    EnlargeWithAncilla,
    FullAncillaAllocation,
)

from canopus._core.base.collector import collector_paused
from canopus._core.base.errors import CanopusError, NoRoomError
from canopus._core.device.build import UnusableGatesError, build_coupling, coupling_for
from canopus._core.device.coupling import CouplingGraph
from canopus._core.device.device import Device, as_device
from canopus._core.device.last_target import target_unchanged
from canopus._core.device.vendors import is_aqt
from canopus._core.ir.settings import DEFAULT_TOLERANCE, check_settings
from canopus._core.isa.isa import ISA
from canopus._routing.planning.precedents import Precedents
from canopus._routing.qiskit.arguments import check_circuit, check_layout, check_width
from canopus._routing.qiskit.compiler import compile_job
from canopus._routing.qiskit.order import in_layers, is_placed_copy
from canopus._routing.qiskit.placed import has_moves, sites_of
from canopus._routing.qiskit.planning import Job, plan_circuit
from canopus._routing.qiskit.ranges import with_ranges

_PROPERTY = "canopus_plan"
_STANDARD_NAMES = {*get_standard_gate_name_mapping(), "barrier"}
PINS = "canopus_pins"  # the sites that a rewriting in the init stage was made for


class _PassError(CanopusError, TranspilerError):
    """Caught by code that expects either."""


class _Prepared(NamedTuple):
    job: Job
    device: Device
    isa: ISA | None

    @property
    def changes_gates(self) -> bool:
        """Whether the plan moves qubits, or rewrites or reorders gates."""
        lowered, _, plan, *_ = self.job.planned
        return len(lowered.rewrites) > 1 or bool(plan.swapped.any())


@contextmanager
def as_transpiler_error() -> Iterator[None]:
    try:
        yield
    except CanopusError as error:
        raise _PassError(str(error)) from None


class CanopusPass(BasePass):
    """What the passes have in common: their arguments, and planning."""

    def __init__(
        self,
        device: Any,
        *,
        isa: str | os.PathLike[str] | ISA | None = None,
        effort: str = "default",
        objective: str = "balanced",
        seed: int = 0,
        initial_layout: Sequence[int] | Mapping[int, int] | None = None,
        absorb: bool = True,
        commute: bool = True,
        tolerance: float = DEFAULT_TOLERANCE,
        frames: bool = True,
        ranges: Mapping[Any, tuple[float, float]] | None = None,
    ) -> None:
        super().__init__()
        with as_transpiler_error():
            settings = check_settings(
                effort, objective, seed, absorb, commute, tolerance, frames, takes_layers=True
            )
            self._settings = with_ranges(settings, ranges)
            self._isa = None if isa is None else ISA.load(isa)
        self._device = list(device) if isinstance(device, Iterator) else device
        self._initial_layout = initial_layout
        self._precedents = Precedents(at_equal_prices=True)

    def _device_for(self, dag: DAGCircuit) -> Device:
        """Read the device. A target keeps its width, as the other passes are built for that."""
        may_widen = not isinstance(self._device, Target)
        return as_device(self._device, dag.num_qubits(), may_widen=may_widen)

    def _coupling(self, device: Device, spare_dead: bool = True) -> CouplingGraph:
        try:
            return coupling_for(device, self._isa, self._settings, spare_dead=spare_dead)
        except UnusableGatesError:  # the translation stage does the rest
            return build_coupling(device, ISA.load("cx"), spare_dead=spare_dead)

    def _sites_if_placed(
        self, circuit: QuantumCircuit, device: Device, layout: Any
    ) -> list[int] | None:
        """Return the sites of a circuit that holds moves. Its one-qubit gates may be any."""
        # A move is no standard gate, and reading the target takes a small circuit's whole time.
        may_move = device._target is not None and not set(circuit.count_ops()) <= _STANDARD_NAMES
        coupling = self._coupling(device) if may_move else None
        if coupling is None or coupling.resonators is None or not has_moves(circuit, coupling):
            return None
        check_width(circuit, device)
        pins = check_layout(layout, circuit, device)
        return sites_of(circuit, coupling.resonators, pins, least_width=2)

    def _plan(self, circuit: QuantumCircuit, device: Device, layout: Any) -> Job:
        """Where `route` would refuse, a pass goes on if Qiskit's own passes would."""
        check_circuit(circuit)
        check_width(circuit, device)
        pins = check_layout(layout, circuit, device)
        plan_on = partial(plan_circuit, circuit, order=in_layers(circuit))
        try:
            coupling = self._coupling(device)
            return plan_on(coupling, pins, self._settings, precedents=self._precedents)
        except NoRoomError as error:
            everything = self._coupling(device, spare_dead=False)
            job = plan_on(everything, pins, self._settings)
            warnings.warn(f"using qubits or edges that are reported dead: {error}", stacklevel=2)
            return job


class CanopusLayout(CanopusPass, AnalysisPass):
    """An analysis pass that chooses a layout, and sets `layout` in the property set.

    One search chooses the layout and the SWAPs. A later `CanopusRouting` with the same arguments
    carries out that plan, unless the circuit has changed in between.

    Args:
        device: Any form that `canopus.route` takes, such as a `Target` or a `CouplingMap`.
        isa: A built-in name, a TOML path or an `ISA`. By default the target's gates, else "cx".
        effort: "fast", "default" or "best".
        objective: "balanced", "count", "depth", "loss" or "layers", as for `canopus.route`.
        seed: The seed of the search's random choices.
        initial_layout: The physical qubit for each logical one, or a dict that pins only some.
        absorb: Whether a SWAP may merge into a neighbouring gate.
        commute: Whether gates that commute may change places.
        tolerance: The infidelity by which a two-qubit block may move to become cheaper.
            Unless it is raised, the whole circuit also stays within 1e-6.
        frames: Whether routing in a Pauli frame may be tried beside routing with SWAPs.
        ranges: The lowest and highest value of unbound parameters, as for `canopus.route`. A pass
            may serve many circuits, so a circuit need not have all of these parameters.

    Raises:
        CanopusError: An argument is bad, or a circuit does not fit the device. The error is also
            a `TranspilerError`.

    Example:
        >>> from qiskit.transpiler import PassManager
        >>> circuit = QuantumCircuit(3)
        >>> _ = circuit.cx([0, 0], [1, 2])
        >>> manager = PassManager(CanopusLayout("chain:3"))
        >>> _ = manager.run(circuit)
        >>> manager.property_set["layout"][circuit.qubits[0]]  # between its two partners
        1
    """

    def run(self, dag: DAGCircuit) -> None:
        """Put a layout into the property set.

        Args:
            dag: The circuit.
        """
        with as_transpiler_error(), target_unchanged(), collector_paused():
            device = self._device_for(dag)
            circuit = dag_to_circuit(dag, False)
            sites = self._sites_if_placed(circuit, device, self._initial_layout)
            if sites is None:
                pins = self.property_set[PINS] or self._initial_layout
                job = self._plan(circuit, device, pins)
                sites = job.planned.plan.start.tolist()
                self.property_set[_PROPERTY] = _Prepared(job, device, self._isa)
        layout = Layout(dict(zip(sites, dag.qubits, strict=False)))
        for register in dag.qregs.values():
            layout.add_register(register)
        self.property_set["layout"] = layout
        _record_input(self.property_set, dag)


class CheckLiveEdges(CanopusPass, AnalysisPass):
    """Set `canopus_needs_routing` if a gate is on no edge, or on a dead one."""

    def run(self, dag: DAGCircuit) -> None:
        with as_transpiler_error(), target_unchanged():
            device = self._device_for(dag)
            coupling = self._coupling(device)
        if coupling.resonators is not None and coupling.resonators.move.name in dag.count_ops():
            return
        live = _without_edges(device)
        for edge in coupling.edges.tolist():
            live.add_edge(*edge)
        check = CheckMap(live)
        check.run(dag)
        self.property_set["canopus_needs_routing"] = not check.property_set["is_swap_mapped"]


class ShieldMoves(TransformationPass):
    """Make each move a plain instruction, as Qiskit's optimisation asks every gate for a matrix."""

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        for node in dag.named_nodes("move"):
            dag.substitute_node(node, Instruction("move", 2, 0, [], label=node.label))
        return dag


class PostLayout(CanopusPass, AnalysisPass):
    """Choose anew the layout of a circuit that has been laid out, for `ApplyLayout` to apply."""

    def run(self, dag: DAGCircuit) -> None:
        idle = set(dag.idle_wires()) & set(dag.qubits)
        active = circuit_to_dag(dag_to_circuit(dag, False), copy_operations=False)
        active.remove_qubits(*idle)
        with as_transpiler_error(), target_unchanged():
            device = self._device_for(dag)
            job = self._plan(dag_to_circuit(active, False), device, None)
        places = dict(zip(active.qubits, job.planned.plan.start.tolist(), strict=False))
        free = sorted(set(range(dag.num_qubits())) - set(places.values()))
        places |= zip((qubit for qubit in dag.qubits if qubit in idle), free, strict=True)
        self.property_set["post_layout"] = Layout(places)
        self.property_set[_PROPERTY] = _Prepared(job, device, self._isa)


class CanopusRouting(CanopusPass, TransformationPass):
    """A transformation pass that routes a circuit into native gates, and sets `final_layout`.

    It applies the layout itself if that has not been done: the one in the property set, else
    `initial_layout`, else the trivial one.

    Args:
        device: Any form that `canopus.route` takes, such as a `Target` or a `CouplingMap`.
        isa: A built-in name, a TOML path or an `ISA`. By default the target's gates, else "cx".
        effort: "fast", "default" or "best".
        objective: "balanced", "count", "depth", "loss" or "layers", as for `canopus.route`.
        seed: The seed of the search's random choices.
        initial_layout: The physical qubit for each logical one, or a dict that pins only some.
        absorb: Whether a SWAP may merge into a neighbouring gate.
        commute: Whether gates that commute may change places.
        tolerance: The infidelity by which a two-qubit block may move to become cheaper.
            Unless it is raised, the whole circuit also stays within 1e-6.
        frames: Whether routing in a Pauli frame may be tried beside routing with SWAPs.
        ranges: The lowest and highest value of unbound parameters, as for `canopus.route`. A pass
            may serve many circuits, so a circuit need not have all of these parameters.

    Raises:
        CanopusError: An argument is bad, or a circuit does not fit the device. The error is also
            a `TranspilerError`.

    Example:
        >>> from qiskit.transpiler import PassManager
        >>> circuit = QuantumCircuit(3)
        >>> _ = circuit.cx([0, 0], [1, 2])
        >>> passes = [CanopusLayout("chain:3", isa="cz"), CanopusRouting("chain:3", isa="cz")]
        >>> PassManager(passes).run(circuit).count_ops()["cz"]
        2
    """

    def run(self, dag: DAGCircuit) -> DAGCircuit:
        """Route the circuit.

        Args:
            dag: The circuit.

        Returns:
            The circuit in native gates on the device's edges.
        """
        with as_transpiler_error(), target_unchanged(), collector_paused():
            device, circuit = self._device_for(dag), dag_to_circuit(dag, False)
            check_width(circuit, device)
            job = self._prepared_job(device)
            if circuit.num_qubits < device.num_qubits or not _is_laid_out(dag, self.property_set):
                dag = self._embed(dag, circuit, device)
                circuit = dag_to_circuit(dag, False)
            if self._sites_if_placed(circuit, device, None) is not None:
                return dag
            if job is None or not is_placed_copy(
                job.circuit, job.planned.plan.start.tolist(), circuit
            ):
                job = self._plan(circuit, device, range(dag.num_qubits()))
            compiled = compile_job(job, circuit.copy_empty_like())
        self.property_set.pop(_PROPERTY, None)

        moves = zip(compiled.start, compiled.end, strict=True)
        qubits = circuit.qubits
        final = Layout({end: qubits[start] for start, end in sorted(moves)})
        earlier = self.property_set["final_layout"]
        self.property_set["final_layout"] = earlier.compose(final, dag.qubits) if earlier else final
        routed = circuit_to_dag(compiled.circuit, copy_operations=False)
        if device._target is not None and is_aqt(device._target):
            # AQT takes no gate after any measurement, and a DAG keeps no order but by its wires.
            return BarrierBeforeFinalMeasurements().run(routed)
        return routed

    def _prepared_job(self, device: Device) -> Job | None:
        prepared: _Prepared | None = self.property_set[_PROPERTY]
        if prepared is None or prepared.job.settings != self._settings:
            return None
        same_isa = repr(prepared.isa) == repr(self._isa)
        return prepared.job if same_isa and prepared.device._same_as(device) else None

    def _embed(self, dag: DAGCircuit, circuit: QuantumCircuit, device: Device) -> DAGCircuit:
        if self.property_set["layout"] is None:
            pins = check_layout(self._initial_layout, circuit, device)
            free = iter(sorted(set(range(device.num_qubits)) - {*pins.values(), *device.defective}))
            places = [pins[q] if q in pins else next(free, None) for q in range(dag.num_qubits())]
            check_layout(places, circuit, device)
            self.property_set["layout"] = Layout(dict(zip(dag.qubits, places, strict=True)))
        _record_input(self.property_set, dag)
        for step in (
            FullAncillaAllocation(_without_edges(device)),
            EnlargeWithAncilla(),
            ApplyLayout(),
        ):
            step.property_set = self.property_set
            dag = step.run(dag) or dag
        return dag


def _without_edges(device: Device) -> CouplingMap:
    qubits = CouplingMap()
    for qubit in range(device.num_qubits):
        qubits.add_physical_qubit(qubit)
    return qubits


def _record_input(properties: PropertySet, dag: DAGCircuit) -> None:
    """As a pass manager does, for a pass that is run without one."""
    if properties["original_qubit_indices"] is None:
        properties["original_qubit_indices"] = {q: k for k, q in enumerate(dag.qubits)}
    properties.setdefault("num_input_qubits", dag.num_qubits())


def _is_laid_out(dag: DAGCircuit, properties: PropertySet) -> bool:
    """Whether a circuit as wide as the device is on physical qubits already."""
    if properties["layout"] is None:
        return False
    virtual = properties["layout"].get_virtual_bits()
    if properties["final_layout"] is not None or any(q not in virtual for q in dag.qubits):
        return True
    if dag.qubits != list(QuantumRegister(dag.num_qubits(), "q")):
        return False
    # A register named `q` may be either. Qiskit keeps no flag, and its routers take it for
    # physical. So do we, unless the keys show that a pass manager began with no layout, and that
    # none has been applied since: applying one, or writing it back, enters its keys anew.
    opening = ["original_qubit_indices", "num_input_qubits", "layout"]
    return [key for key in properties if key in opening] != opening
