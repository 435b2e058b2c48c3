"""AQT's own backend, job format and simulator, offline."""

import pytest
from qiskit import transpile
from qiskit.transpiler import PassManager

import canopus
from tests.support import PLUGINS, checked
from tests.vendors.support import VALUES, T, assert_same_outcomes, assert_sampled, partly_measured

provider = pytest.importorskip("qiskit_aqt_provider.aqt_provider")
as_job = pytest.importorskip("qiskit_aqt_provider._transformers").qiskit_to_aqt_circuit
BACKEND = provider.AQTProvider().offline.ideal()


@pytest.mark.parametrize("preserve", ["unitary", "state", "outcomes"])
@pytest.mark.parametrize("device", [BACKEND, BACKEND.target], ids=["backend", "target"])
def test_aqt_accepts_and_runs_the_output(device, preserve):
    for seed in range(3):
        circuit = partly_measured(seed)
        routed = checked(circuit, device, preserve=preserve).circuit
        as_job(routed)
        counts = BACKEND.run(routed, shots=2000, seed_simulator=0).result().get_counts()
        assert_sampled(circuit, counts, within=0.05)


@pytest.mark.parametrize("ranges", [None, {T: (-0.3, 0.0)}])
def test_unbound_angles_stay_in_range(ranges):
    circuit = partly_measured(0, unbound=True)
    routed = checked(circuit, BACKEND, ranges=ranges).circuit
    for value in ranges[T] if ranges else VALUES:
        as_job(routed.assign_parameters([value]))
        assert_same_outcomes(circuit.assign_parameters([value]), routed.assign_parameters([value]))


def test_the_passes():
    passes = PassManager([canopus.CanopusLayout(BACKEND), canopus.CanopusRouting(BACKEND)])
    circuit = partly_measured(0)
    routed = passes.run(circuit)
    as_job(routed)
    assert_same_outcomes(circuit, routed)


@pytest.mark.parametrize("level", range(4))
def test_the_plugins_leave_it_to_aqts_own_stage(level):
    circuit = partly_measured(0).remove_final_measurements(inplace=False)
    circuit.measure_all()
    with pytest.warns(UserWarning, match=r"call canopus\.route"):
        routed = transpile(circuit, BACKEND, optimization_level=level, **PLUGINS)
    as_job(routed)
    assert_same_outcomes(circuit, routed)
