"""Qiskit's stage plugins. Every `transpile` imports this module, so it imports nothing heavy."""

import warnings
from math import pi
from typing import Any

from qiskit.circuit import CircuitInstruction, Gate, Parameter, QuantumCircuit
from qiskit.circuit.equivalence_library import SessionEquivalenceLibrary
from qiskit.circuit.library import RXGate
from qiskit.passmanager import ConditionalController
from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.passes import ApplyLayout, CheckMap, SetLayout
from qiskit.transpiler.preset_passmanagers import builtin_plugins, common
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

import canopus


def arguments_for(config: PassManagerConfig, level: int | None) -> dict[str, Any]:
    has_gates = config.target is not None and len(config.target.operation_names) > 0
    return {
        "device": config.target if has_gates else config.coupling_map,
        "effort": "fast" if level in (0, 1) else "default",
        "seed": (config.seed_transpiler or 0) % 2**63,
    } | ({"tolerance": 0.0} if level in (0, 1) else {})  # as exact as Qiskit is there


def _is_discrete(config: PassManagerConfig) -> bool:
    """Whether the one-qubit gates take no angles, as in Clifford+T.

    Rebuilding two-qubit blocks brings in rotations that such gates could only approximate.
    """
    if config.target is None:
        return False
    singles = [op for op in config.target.operations if op.num_qubits == 1 and op.name != "delay"]
    return bool(config.target.operation_names) and not any(op.params for op in singles)


def _has_unlike_qubits(config: PassManagerConfig) -> bool:
    """Whether some qubits lack a one-qubit operation, such as `measure`, that others have."""
    target = config.target
    names = () if target is None else target.get_non_global_operation_names()
    return any(target.operation_from_name(name).num_qubits == 1 for name in names)


def _has_own_gates(config: PassManagerConfig) -> bool:
    """Whether the target has gates that are not Qiskit's, which Qiskit may not translate into."""
    operations = () if config.target is None else config.target.operations
    gates = (each for each in operations if isinstance(each, Gate))
    return not all(CircuitInstruction(gate).is_standard_gate() for gate in gates)


def _has_opaque_move(config: PassManagerConfig) -> bool:
    """Whether the target has a `move` with neither a matrix nor a definition, as IQM's has."""
    from canopus._core.algebra.named_gate import is_known

    target = config.target
    if target is None or "move" not in target:
        return False
    return not is_known(target.operation_from_name("move"))


def _warn_of_no_routing() -> None:
    """Qiskit builds the routing stage, but then leaves it out."""
    warnings.warn(
        "Qiskit runs no routing stage where there is no coupling map, so the canopus plugins do "
        "nothing here; call canopus.route(circuit, backend) to get its savings",
        stacklevel=2,
    )


def _complete_equivalences(config: PassManagerConfig) -> None:
    """Qiskit knows no way to `ry` and `rz` alone, so its first stage would fail on a Toffoli."""
    names = set(() if config.target is None else config.target.operation_names)
    if not {"ry", "rz"} <= names or names & {"rx", "sx", "r", "u", "u3", "h"}:
        return
    angle = Parameter("angle")
    known = SessionEquivalenceLibrary.get_entry(RXGate(angle))
    if not any(set(each.count_ops()) == {"ry", "rz"} for each in known):
        circuit = QuantumCircuit(1)
        circuit.rz(pi / 2, 0)
        circuit.ry(angle, 0)
        circuit.rz(-pi / 2, 0)
        SessionEquivalenceLibrary.add_equivalence(RXGate(angle), circuit)


def _has_no_layout(properties: Any) -> bool:
    return not properties["layout"]


def _changes_gates(properties: Any) -> bool:
    """Whether the layout stage planned more than a layout. That may pay even where edges fit."""
    return bool(properties["canopus_plan"] and properties["canopus_plan"].changes_gates)


def _has_no_plan(properties: Any) -> bool:
    return not properties["canopus_plan"]


def _needs_routing(properties: Any) -> bool:
    return _changes_gates(properties) or bool(properties["canopus_needs_routing"])


def _may_need_no_routing(properties: Any) -> bool:
    return not _needs_routing(properties)


def _needs_any_routing(properties: Any) -> bool:
    return _needs_routing(properties) or not properties["routing_not_needed"]


def _needs_new_layout(properties: Any) -> bool:
    is_laid_out = bool(properties["layout"]) and properties["final_layout"] is None
    return is_laid_out and bool(properties["canopus_needs_routing"])


def _after_another_layout(arguments: dict[str, Any], may_move: bool) -> PassManager:
    """Qiskit's layouts may hold dead edges, and suit its own router."""
    from canopus._routing.qiskit.passes import CheckLiveEdges, PostLayout

    stage = PassManager(ConditionalController(CheckLiveEdges(**arguments), condition=_has_no_plan))
    if may_move:
        steps = [PostLayout(**arguments), ApplyLayout()]
        stage.append(ConditionalController(steps, condition=_needs_new_layout))
    return stage


class LayoutPlugin(PassManagerStagePlugin):
    """`layout_method="canopus"`."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        config = pass_manager_config
        _complete_equivalences(config)
        stage = PassManager(SetLayout(config.initial_layout))
        if config.coupling_map is not None:
            # Another router will neither merge SWAPs nor reorder gates, so do not count on that.
            ours = config.routing_method == "canopus" and not _is_discrete(config)
            arguments = arguments_for(config, optimization_level)
            search = canopus.CanopusLayout(**arguments, absorb=ours, commute=ours)
            stage.append(ConditionalController(search, condition=_has_no_layout))
        stage += common.generate_embed_passmanager(
            config.coupling_map if config.target is None else config.target
        )
        return stage


class RoutingPlugin(PassManagerStagePlugin):
    """`routing_method="canopus"`."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        config = pass_manager_config
        _complete_equivalences(config)
        if config.coupling_map is None:
            _warn_of_no_routing()
            return PassManager()
        if _is_discrete(config):
            return builtin_plugins.SabreSwapPassManager().pass_manager(config, optimization_level)
        calls, trials = common.get_vf2_limits(
            optimization_level, config.layout_method, config.initial_layout
        )
        arguments = arguments_for(config, optimization_level)
        routing = canopus.CanopusRouting(**arguments)
        stage = _after_another_layout(arguments, may_move=bool(calls))
        if optimization_level in (2, 3) and _has_opaque_move(config):
            from canopus._routing.qiskit.passes import ShieldMoves

            return stage + routing + ShieldMoves()
        if _has_unlike_qubits(config) or _has_own_gates(config):
            return stage + routing  # Qiskit would skip it wherever the edges fit
        if not calls:  # then this check is all that Qiskit's own stage would add
            edges = config.coupling_map if config.target is None else config.target
            check = CheckMap(edges, property_set_field="routing_not_needed")
            stage.append(ConditionalController(check, condition=_may_need_no_routing))
            stage.append(ConditionalController(routing, condition=_needs_any_routing))
            return stage
        stage.append(ConditionalController(routing, condition=_needs_routing))
        return stage + common.generate_routing_passmanager(
            routing,
            config.target,
            coupling_map=config.coupling_map,
            vf2_call_limit=calls,
            vf2_max_trials=trials,
            seed_transpiler=-1,
            check_trivial=optimization_level == 1,
            use_barrier_before_measurement=False,  # the search keeps final measurements final
        )
