"""Plugins for Qiskit's init stage, which keep a circuit's unitary, its state or its outcomes."""

from qiskit.transpiler import PassManager, PassManagerConfig, TranspilerError
from qiskit.transpiler.preset_passmanagers.builtin_plugins import DefaultInitPassManager
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

from canopus._routing.qiskit.plugins import arguments_for


class UnitaryPlugin(PassManagerStagePlugin):
    """`init_method="canopus"`."""

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        from canopus._routing.qiskit.rewriting_pass import Opening

        stage = PassManager(Opening())
        rest = DefaultInitPassManager().pass_manager(pass_manager_config, optimization_level)
        return stage if rest is None else stage + rest


class _RewritingPlugin(UnitaryPlugin):
    """Rewrites first, as Qiskit's own init stage then opens the multi-controlled gates."""

    _preserve: str

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        from canopus._routing.qiskit.rewriting_pass import Rewriting

        config = pass_manager_config
        if not config.qubits_initially_zero:
            raise TranspilerError(
                f"canopus_{self._preserve} needs every qubit to start in 0, "
                "but qubits_initially_zero is False"
            )
        arguments = arguments_for(config, optimization_level)
        stage = PassManager(
            Rewriting(self._preserve, initial_layout=config.initial_layout, **arguments)
        )
        return stage + super().pass_manager(config, optimization_level)


class StatePlugin(_RewritingPlugin):
    """`init_method="canopus_state"`."""

    _preserve = "state"


class OutcomesPlugin(_RewritingPlugin):
    """`init_method="canopus_outcomes"`."""

    _preserve = "outcomes"
