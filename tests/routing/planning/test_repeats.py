"""Repeated steps, distinct layers, one layout for a series, and annotated boxes."""

import networkx as nx
import numpy as np
import pytest
import samplomatic
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Parameter
from qiskit.quantum_info import Operator
from qiskit.transpiler import PassManager
from samplomatic.transpiler import generate_boxing_pass_manager
from samplomatic.utils import find_unique_box_instructions

import canopus
from benchmarks.chips import target_of
from benchmarks.workloads import ising_steps, xxz_steps
from canopus._cli.main import main
from canopus._routing.lowering.layers import edge_colours
from tests.support import random_circuit

LAYERS = {"objective": "layers", "effort": "fast"}
HONEYCOMB = nx.hexagonal_lattice_graph(2, 2)


def layers_by_samplomatic(circuit):
    boxed = generate_boxing_pass_manager(enable_measures=False).run(circuit)
    boxes = find_unique_box_instructions(boxed)
    return sum(any(len(each.qubits) == 2 for each in box.operation.body) for box in boxes)


def routed(circuit, device, **options):
    result = canopus.route(circuit, device, **options)
    canopus.verify(circuit, result)
    return result


@pytest.mark.parametrize(
    ("circuit", "chip", "colours"),
    [
        (ising_steps(nx.cycle_graph(12), 4), "fake_fez", 2),
        (ising_steps(nx.grid_2d_graph(3, 4), 5, Parameter("t")), "fake_berlin", 4),
        (xxz_steps(nx.grid_2d_graph(4, 4), 3, barriers=True), "fake_berlin", 4),
        (xxz_steps(nx.path_graph(15), 3), "fake_sherbrooke", 2),
    ],
)
def test_a_lattice_that_fits_takes_a_layer_for_each_colour(circuit, chip, colours):
    result = routed(circuit, target_of(chip), **LAYERS)
    assert layers_by_samplomatic(result.circuit) == len(result.layers) == colours


def test_layers_between_barriers_stay_as_they_were_written():
    lattice = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3))
    circuit = xxz_steps(lattice, 2, barriers=True)
    result = routed(circuit, "grid:3x3", initial_layout=range(9), **LAYERS)
    assert result.circuit.count_ops()["barrier"] == circuit.count_ops()["barrier"]
    assert result.layers == [sorted(each) for each in edge_colours(list(lattice.edges))]


def test_more_steps_bring_no_more_layers():
    four, eight = (
        routed(ising_steps(HONEYCOMB, steps), target_of("fake_fez"), **LAYERS) for steps in (4, 8)
    )
    assert layers_by_samplomatic(eight.circuit) == len(eight.layers) <= len(four.layers)


def test_a_replay_wins_ties_under_the_default_objective():
    circuit = ising_steps(nx.grid_2d_graph(3, 4), 5, Parameter("t"))
    result = routed(circuit, "grid:3x4")
    assert result.cost.count == 2 * 17 * 5
    assert len(result.layers) == 4


@pytest.mark.parametrize("seed", range(8))
def test_any_repeated_step_keeps_its_unitary(seed):
    rng = np.random.default_rng(seed)
    step = random_circuit(rng, 5, 10)
    if seed % 2:
        step.barrier(rng.choice(5, 3, replace=False).tolist())
    circuit = random_circuit(rng, 5, seed % 3)
    for _ in range(6):
        circuit.compose(step, inplace=True)
    pins = {0: 4, 1: 0} if seed % 4 == 0 else None
    result = routed(circuit, "chain:5", initial_layout=pins, tolerance=0, **LAYERS)
    assert Operator.from_circuit(result.circuit) == Operator(circuit)


def test_the_passes_take_the_objective():
    passes = [
        each("grid:3x4", isa="cz", **LAYERS)
        for each in (canopus.CanopusLayout, canopus.CanopusRouting)
    ]
    circuit = PassManager(passes).run(ising_steps(nx.grid_2d_graph(3, 4), 4))
    assert layers_by_samplomatic(circuit) == 4


def test_the_command_line_counts_and_draws_the_layers(save, tmp_path, capsys):
    source = save("ring.qasm", qasm2.dumps(ising_steps(nx.cycle_graph(6), 3)))
    picture = tmp_path / "layers.svg"
    options = "--device", "ring:6", "--objective", "layers", "--plot", str(picture)
    assert main(["route", str(source), *options]) == 0
    assert "distinct layers of two-qubit gates: 2" in capsys.readouterr().err
    assert "layer 2 of 2" in picture.read_text()


def test_other_front_ends_refuse_the_objective():
    with pytest.raises(canopus.CanopusError, match="objective 'layers'"):
        canopus.qec.route(canopus.qec.memory_circuit("surface:3"), "grid", objective="layers")


def used_qubits(result):
    gates = (each for each in result.circuit if each.name != "barrier")
    return {result.circuit.find_bit(qubit).index for each in gates for qubit in each.qubits}


def test_the_shorter_circuits_of_a_series_have_the_layers_of_the_longest():
    series = [ising_steps(HONEYCOMB, steps) for steps in (2, 7, 0, 1, 3)]
    results = canopus.route(series, target_of("fake_fez"), same_layout=True, **LAYERS)
    for circuit, result in zip(series, results, strict=True):
        canopus.verify(circuit, result)
        assert result.initial_layout == results[1].initial_layout
        assert all(layer in results[1].layers for layer in result.layers)


def test_a_series_may_start_at_time_zero():
    series = [ising_steps(nx.cycle_graph(12), 3, angle) for angle in (0, 0.1, 0.2)]
    results = canopus.route(series, target_of("fake_fez"), same_layout=True, **LAYERS)
    assert [len(each.layers) for each in results] == [0, 2, 2]
    assert results[0].initial_layout == results[2].initial_layout


def test_unlike_circuits_share_a_layout_that_suits_them_all():
    circuits = [QuantumCircuit(width) for width in (4, 6)]
    circuits[0].cx([0, 1, 2] * 3, [1, 2, 3] * 3)
    circuits[1].cx([3, 4], [4, 5])
    results = canopus.route(circuits, target_of("fake_fez"), same_layout=True, frames=False)
    assert results[0].initial_layout == results[1].initial_layout[:4]
    assert [each.cost.count for each in results] == [9, 2]
    assert used_qubits(results[0]) <= set(results[1].initial_layout)


@pytest.mark.parametrize(
    ("width", "gate", "dressing", "chip"),
    [(6, "cz", "left", "fake_fez"), (8, "cx", "right", "fake_sherbrooke")],
)
def test_a_boxed_ring_still_builds(width, gate, dressing, chip):
    circuit = QuantumCircuit(width, width)
    with circuit.box([samplomatic.Twirl()]):
        circuit.h(range(width))
    for first in (0, 1, 0, 1):
        with circuit.box([samplomatic.Twirl(dressing=dressing)]):
            if dressing == "left":
                circuit.rx(0.3, range(width))
            for qubit in range(first, width, 2):
                getattr(circuit, gate)(qubit, (qubit + 1) % width)
            if dressing == "right":
                circuit.rx(0.3, range(width))
    with circuit.box([samplomatic.Twirl()]):
        circuit.measure(range(width), range(width))
    result = routed(circuit, target_of(chip), effort="fast")
    template, _ = samplomatic.build(result.circuit)
    assert template.count_ops()["measure"] == len(used_qubits(result)) == width
