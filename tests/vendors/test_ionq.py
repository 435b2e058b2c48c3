"""IonQ's own targets, gates and job format. No backend here has a provider, so none can connect."""

import pytest
from qiskit import transpile

from tests.support import PLUGINS, checked
from tests.vendors.support import VALUES, assert_same_outcomes, partly_measured

backends = pytest.importorskip("qiskit_ionq.ionq_backend")
as_job = pytest.importorskip("qiskit_ionq.helpers").qiskit_circ_to_ionq_circ
pytestmark = pytest.mark.filterwarnings("ignore:.*optimization_level")
CHIPS = ["ionq_qpu.aria-1", "ionq_qpu.forte-1"]


def backend_of(name, gateset="native"):
    return backends.IonQBackend(
        provider=None, name=name, description="", gateset=gateset, num_qubits=5, simulator=False
    )


def assert_in_range(circuit, routed):
    for value in VALUES:
        bound = routed.assign_parameters([value])
        for gate in as_job(bound, "native")[0]:
            assert 0 <= gate.get("angle", 0) <= 0.25
            assert all(-1 <= phase <= 1 for phase in gate.get("phases", [gate.get("phase", 0)]))
        assert_same_outcomes(circuit.assign_parameters([value]), bound)


@pytest.mark.parametrize("name", CHIPS)
def test_unbound_angles_stay_in_range(name):
    circuit = partly_measured(0, unbound=True)
    assert_in_range(circuit, checked(circuit, backend_of(name)).circuit)


@pytest.mark.parametrize("level", range(4))
@pytest.mark.parametrize("name", CHIPS)
def test_the_plugins_keep_angles_in_range(name, level):
    circuit = partly_measured(1, unbound=True)
    routed = transpile(circuit, backend_of(name), optimization_level=level, **PLUGINS)
    assert_in_range(circuit, routed)


def test_the_abstract_gates():
    circuit = partly_measured(2)
    routed = checked(circuit, backend_of(CHIPS[0], "qis")).circuit
    assert as_job(routed, "qis")[1] == 3
    assert_same_outcomes(circuit, routed)
