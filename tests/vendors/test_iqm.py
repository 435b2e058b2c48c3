"""IQM's own backends, validator and simulator, offline."""

from copy import deepcopy
from types import SimpleNamespace

import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import InstructionProperties, PassManager

import canopus
from tests.support import PLUGINS, checked
from tests.vendors.support import assert_same_outcomes, partly_measured

iqm = pytest.importorskip("iqm.qiskit_iqm")
validate = pytest.importorskip("iqm.qiskit_iqm.iqm_circuit_validation").validate_circuit
Deneb = pytest.importorskip("iqm.qiskit_iqm.fake_backends.fake_deneb").IQMFakeDeneb

FORMS = {
    "backend": lambda backend: backend,
    "copied backend": deepcopy,
    "target": lambda backend: backend.target,
    "target_with_resonators": lambda backend: backend.target_with_resonators,
    "get_real_target": lambda backend: backend.get_real_target(),
}
METRICS = SimpleNamespace(
    get_coherence_times=lambda qubits: (dict.fromkeys(qubits, 4e-5), dict.fromkeys(qubits, 2e-5)),
    get_qubit_frequency=lambda qubit: 4e9,
    get_gate_duration=lambda *_: 4e-8,
    get_gate_fidelity=lambda *_: 0.99,
)


class CalibratedDeneb(iqm.iqm_backend.IQMBackendBase):
    """As a live backend, which has lifetimes for its qubits but not for its resonator."""

    def __init__(self):
        super().__init__(Deneb().architecture, metrics=METRICS)

    @classmethod
    def _default_options(cls):
        return None

    def run(self, run_input, **options):
        raise NotImplementedError


@pytest.mark.parametrize("make", [Deneb, CalibratedDeneb])
@pytest.mark.parametrize("form", FORMS)
def test_the_star_in_every_form(form, make):
    backend = make()
    device = FORMS[form](backend)
    circuit = partly_measured(0, unbound=True)
    result = checked(circuit, device)
    routed = result.circuit.assign_parameters([-5.0])
    validate(routed, backend)
    assert_same_outcomes(circuit.assign_parameters([-5.0]), routed)
    assert list(checked(routed, device).circuit.data) == list(routed.data)
    if make is CalibratedDeneb:
        assert result.loss.waiting > 0
        assert result.loss == canopus.loss(routed, device)


@pytest.mark.parametrize("preserve", ["unitary", "state", "outcomes"])
def test_the_stars_simulator_gives_a_ghz_state(preserve):
    circuit = QuantumCircuit(6)
    circuit.h(0)
    circuit.cx(0, range(1, 6))
    circuit.measure_all()
    routed = checked(circuit, Deneb(), preserve=preserve).circuit
    counts = Deneb().run(routed, shots=500).result().get_counts()
    assert set(sorted(counts, key=counts.get)[-2:]) == {"000000", "111111"}


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("form", ["backend", "target_with_resonators", "get_real_target"])
def test_the_plugins_on_the_star(form, level):
    backend = Deneb()
    device = {"backend" if form == "backend" else "target": FORMS[form](backend)}
    circuit = partly_measured(1)
    routed = transpile(circuit, optimization_level=level, seed_transpiler=0, **device, **PLUGINS)
    validate(routed, backend)
    assert_same_outcomes(circuit, routed)


def test_the_passes_take_the_backend():
    backend = Deneb()
    passes = PassManager([canopus.CanopusLayout(backend), canopus.CanopusRouting(backend)])
    routed = passes.run(partly_measured(2))
    validate(routed, backend)
    assert_same_outcomes(partly_measured(2), routed)


def test_figures_that_a_user_gives_the_backends_target_count():
    backend = Deneb()
    backend.target.update_instruction_properties("r", (0,), InstructionProperties(error=1.0))
    assert 0 not in checked(partly_measured(0), backend).initial_layout


@pytest.mark.parametrize("name", ["IQMFakeAdonis", "IQMFakeApollo"])
def test_a_crystal(name):
    backend = getattr(iqm, name)()
    circuit = partly_measured(3)
    for routed in (checked(circuit, backend).circuit, transpile(circuit, backend, **PLUGINS)):
        validate(routed, backend)
        assert_same_outcomes(circuit, routed)
