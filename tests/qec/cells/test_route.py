"""Periodic codes, routed by their cell. Each bound is out of the SWAP search's reach."""

import random

import numpy as np
import pytest
import stim

import canopus
from canopus import Device, qec
from canopus._core.device.build import build_coupling
from canopus.qec._cells.chips import square_chip
from canopus.qec._codes.css import as_code
from canopus.qec._stim import route as front_end
from tests.qec.stim.support import DOUBLES, parities, two_qubit_gates

ROUNDS = 6
DIRECTIONAL = "directional:3x3:NESEN"
TILE = "tile:4x4:1+x2+y+y2:1+y2+xy+x2y2"


@pytest.fixture(autouse=True)
def without_the_search_for_a_distance(monkeypatch):
    """On codes this small, it takes longer than routing does."""
    monkeypatch.setattr(front_end, "warn_of_lost_distance", lambda *_: None)


def renumbered(device, dead=()):
    device = Device.load(device)
    names = random.Random(0).sample(range(device.num_qubits), device.num_qubits)
    return [(names[p], names[q]) for p, q in device.edges if (p, q) not in dead]


def shuffled(circuit, names):
    result = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            result += shuffled(item.body_copy(), names) * item.repeat_count
        else:
            targets = [names[t.value] if t.is_qubit_target else t for t in item.targets_copy()]
            result.append(item.name, targets, item.gate_args_copy())
    return result


def used_edges(circuit):
    gates = (item for item in circuit.flattened() if item.name in DOUBLES)
    return {tuple(sorted(t.value for t in pair)) for x in gates for pair in x.target_groups()}


def routed(circuit, edges, isa, effort="fast"):
    result = qec.route(circuit, edges, isa=isa, effort=effort)
    canopus.verify(circuit, result)
    assert used_edges(result.circuit) <= {tuple(sorted(edge)) for edge in edges}
    assert parities(result.circuit, result.measurement_order) == parities(circuit)
    sampler = result.circuit.compile_detector_sampler(seed=0)
    assert not sampler.sample(20, append_observables=True).any()
    assert any(isinstance(item, stim.CircuitRepeatBlock) for item in result.circuit)
    return result


def overhead(circuit, result):
    return result.cost.count / two_qubit_gates(circuit)


def distance(circuit):
    return len(qec.add_noise(circuit, 1e-3).shortest_graphlike_error())


@pytest.mark.parametrize(("isa", "layers"), [("stab", 5), ("iswap", 5), ("cx", 6)])
def test_a_directional_code_takes_a_layer_for_each_step_of_its_walk(isa, layers):
    circuit = qec.memory_circuit(DIRECTIONAL, rounds=ROUNDS)
    result = routed(circuit, renumbered("grid:12x12"), isa)
    assert result.cost.depth <= layers * ROUNDS


@pytest.mark.parametrize("form", ["with coordinates", "shuffled", "matrices"])
def test_the_cell_is_found_in_any_form(form):
    rng = np.random.default_rng(0)
    circuit = qec.memory_circuit(DIRECTIONAL, rounds=ROUNDS, basis="X")
    if form == "with coordinates":
        places = (f"QUBIT_COORDS({q % 8}, {q // 8}) {q}" for q in range(circuit.num_qubits))
        circuit = stim.Circuit("\n".join(places)) + circuit
    elif form == "shuffled":
        circuit = shuffled(circuit, rng.permutation(circuit.num_qubits).tolist())
    else:
        checks = as_code(DIRECTIONAL).checks
        columns = rng.permutation(checks["X"].shape[1])
        matrices = [rng.permutation(checks[basis])[:, columns] for basis in "ZX"]
        circuit = qec.memory_circuit(matrices, rounds=ROUNDS)
    result = routed(circuit, renumbered("grid:12x12"), "stab")
    assert result.cost.depth <= 6 * ROUNDS
    assert overhead(circuit, result) <= 1.2


@pytest.mark.quality
def test_a_shuffled_tile_code_that_has_no_walk():
    circuit = qec.memory_circuit(TILE, rounds=ROUNDS)
    circuit = shuffled(circuit, np.random.default_rng(0).permutation(circuit.num_qubits).tolist())
    result = routed(circuit, renumbered("grid:24x24"), "stab")
    assert result.cost.depth <= 12 * ROUNDS
    assert overhead(circuit, result) <= 1.7


@pytest.mark.quality
@pytest.mark.parametrize(
    ("device", "most_gates", "layers"), [("torus:6x12", 1.4, 13), ("grid:6x12", 3.0, 36)]
)
def test_a_bicycle_code_on_its_torus_and_folded_flat(device, most_gates, layers):
    circuit = qec.memory_circuit("bb36", rounds=ROUNDS)
    result = routed(circuit, renumbered(device), "stab")
    assert result.cost.depth <= layers * ROUNDS
    assert overhead(circuit, result) <= most_gates
    assert device.startswith("grid") or qec.distance(result) == 6


@pytest.mark.quality
def test_dead_couplers_are_mended_where_they_are():
    circuit = qec.memory_circuit(DIRECTIONAL, rounds=ROUNDS)
    dead = [(3 * 11 + 4, 3 * 11 + 5), (5 * 11 + 6, 6 * 11 + 6), (7 * 11 + 3, 7 * 11 + 4)]
    intact, damaged = (routed(circuit, renumbered("grid:11x11", d), "stab") for d in ([], dead))
    assert intact.cost.count < damaged.cost.count <= 1.25 * intact.cost.count


@pytest.mark.quality
def test_the_surface_code_in_iswap_takes_no_extra_layer():
    circuit = qec.memory_circuit("surface:5", rounds=ROUNDS)
    result = routed(circuit, renumbered("grid:11x11"), "iswap", effort="default")
    assert result.cost.depth == 4 * ROUNDS
    assert overhead(circuit, result) <= 1.15
    assert distance(result.circuit) == 5


@pytest.mark.quality
def test_adapting_in_iswap_is_nearly_as_shallow_as_in_cx():
    circuit = qec.memory_circuit("surface:3", rounds=ROUNDS, basis="X")
    in_cx = qec.adapt(circuit, "grid:7x7", isa="cx", effort="fast")
    in_iswap = qec.adapt(circuit, "grid:7x7", isa="iswap")
    canopus.verify(circuit, in_iswap)
    assert in_iswap.cost.depth <= 1.25 * in_cx.cost.depth
    assert distance(in_iswap.circuit) == 3


@pytest.mark.parametrize("seed", range(10))
def test_a_grid_is_recognised_with_a_twentieth_of_its_couplers_dead(seed):
    edges = Device.load("grid:16x16").edges
    damaged = renumbered("grid:16x16", random.Random(seed).sample(edges, len(edges) // 20))
    assert square_chip(build_coupling(Device(damaged), None)) is not None


@pytest.mark.quality
@pytest.mark.filterwarnings("error:routing has lowered")
def test_a_small_codes_cell_does_not_crowd_out_a_search_that_keeps_the_distance():
    memory = canopus.qec.memory_circuit("bb18")
    result = canopus.qec.route(memory, "grid", isa="stab")
    assert result.cost.count < 2.1 * 4 * 108  # four rounds; the cell's plan takes 912 gates
