"""Plugins for Qiskit's init stage, which keep a circuit's unitary, its state or its outcomes."""

from qiskit.transpiler import PassManager, PassManagerConfig, TranspilerError
from qiskit.transpiler.preset_passmanagers.builtin_plugins import DefaultInitPassManager
from qiskit.transpiler.preset_passmanagers.plugin import PassManagerStagePlugin

from canopus._routing.qiskit.plugins import arguments_for


class UnitaryPlugin(PassManagerStagePlugin):
    """`init_method="canopus"`.

    It rewrites first, as Qiskit's own init stage then opens evolutions and multi-controlled gates.
    """

    _preserve = "unitary"

    def pass_manager(
        self, pass_manager_config: PassManagerConfig, optimization_level: int | None = None
    ) -> PassManager:
        from canopus._routing.qiskit.rewriting_pass import Opening, Rewriting

        config = pass_manager_config
        if self._preserve != UnitaryPlugin._preserve and not config.qubits_initially_zero:
            raise TranspilerError(
                f"canopus_{self._preserve} needs every qubit to start in 0, "
                "but qubits_initially_zero is False"
            )
        arguments = arguments_for(config, optimization_level)
        rewriting = Rewriting(self._preserve, initial_layout=config.initial_layout, **arguments)
        stage = PassManager([rewriting, Opening()])
        rest = DefaultInitPassManager().pass_manager(config, optimization_level)
        return stage if rest is None else stage + rest


class StatePlugin(UnitaryPlugin):
    """`init_method="canopus_state"`."""

    _preserve = "state"


class OutcomesPlugin(UnitaryPlugin):
    """`init_method="canopus_outcomes"`."""

    _preserve = "outcomes"
