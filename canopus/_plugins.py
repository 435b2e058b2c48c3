"""Qiskit's stage plugins. Every `transpile` imports this module, so it imports nothing heavy."""

from typing import Any

from qiskit.passmanager import ConditionalController
from qiskit.transpiler import PassManager, PassManagerConfig
from qiskit.transpiler.passes import SetLayout
from qiskit.transpiler.preset_passmanagers import builtin_plugins, common
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

import canopus


def _arguments(config: PassManagerConfig, level: int | None) -> dict[str, Any]:
    has_gates = config.target is not None and len(config.target.operation_names) > 0
    return {
        "device": config.target if has_gates else config.coupling_map,
        "effort": "fast" if level in (0, 1) else "default",
        "seed": (config.seed_transpiler or 0) % 2**63,
    }


def _is_discrete(config: PassManagerConfig) -> bool:
    """Whether the one-qubit gates take no angles, as in Clifford+T.

    Rebuilding two-qubit blocks brings in rotations that such gates could only approximate.
    """
    if config.target is None:
        return False
    singles = [op for op in config.target.operations if op.num_qubits == 1 and op.name != "delay"]
    return bool(config.target.operation_names) and not any(op.params for op in singles)


def _has_no_layout(properties: Any) -> bool:
    return not properties["layout"]


class LayoutPlugin(PassManagerStagePlugin):
    """`layout_method="canopus"`."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        config = pass_manager_config
        stage = PassManager(SetLayout(config.initial_layout))
        if config.coupling_map is not None:
            # Another router will neither merge SWAPs nor reorder gates, so do not count on that.
            ours = config.routing_method == "canopus" and not _is_discrete(config)
            arguments = _arguments(config, optimization_level)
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
        if config.coupling_map is None:
            return PassManager()
        if _is_discrete(config):
            return builtin_plugins.SabreSwapPassManager().pass_manager(config, optimization_level)
        calls, trials = common.get_vf2_limits(
            optimization_level, config.layout_method, config.initial_layout
        )
        return common.generate_routing_passmanager(
            canopus.CanopusRouting(**_arguments(config, optimization_level)),
            config.target,
            coupling_map=config.coupling_map,
            vf2_call_limit=calls,
            vf2_max_trials=trials,
            seed_transpiler=-1,
            check_trivial=optimization_level == 1,
            use_barrier_before_measurement=False,  # the search keeps final measurements final
        )
