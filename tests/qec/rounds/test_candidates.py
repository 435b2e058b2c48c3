"""Each candidate for a round, and each plan for a memory, wins where it should."""

import pytest
import stim
from qiskit import QuantumCircuit, transpile
from qiskit.transpiler import CouplingMap

import canopus
from benchmarks.surgery import surgery
from canopus import chiplets, qec
from canopus.qec._memory import plans
from canopus.qec._rounds import planner
from canopus.qec._rounds.candidates import bridges, cells, swaps
from tests.qec.test_adapt import failures, heavy, hexagons, renumbered

pytestmark = pytest.mark.filterwarnings("ignore:(routing|adapting) has lowered")


def checked(route, circuit, device, **options):
    result = route(circuit, device, effort="fast", **options)
    canopus.verify(circuit, result)
    return result


def with_and_without(proposer, module, run, monkeypatch):
    best = run()
    others = [[each for each in tier if each is not proposer] for tier in module._TIERS]
    monkeypatch.setattr(module, "_TIERS", others)
    return best, run()


def with_and_without_plan(name, run, monkeypatch):
    best = run()
    monkeypatch.setattr(plans, name, lambda *_: iter(()))
    return best, run()


def surgery_over_two_links():
    device = chiplets.make_device(1, 2, "rotated:5", links=2)
    return checked(chiplets.route, surgery(2, 3), device).cost


def a_directional_code():
    circuit = qec.memory_circuit("directional:3x3:NESEN", rounds=6)
    return checked(qec.route, circuit, "grid:12x12", isa="stab").cost


def a_memory_after_gates_that_move_its_qubits():
    memory = qec.memory_circuit("surface:3", rounds=8)
    opening = stim.Circuit("CX 0 1 2 5 3 7 1 9 4 8")
    opening.append("R", range(memory.num_qubits))
    return checked(qec.route, opening + memory, "chain").cost


@pytest.mark.quality
@pytest.mark.parametrize(
    ("proposer", "cost"),
    [
        (bridges.in_place, surgery_over_two_links),
        (cells.by_cells, a_directional_code),
        (swaps.by_the_known_plan, a_memory_after_gates_that_move_its_qubits),
    ],
)
def test_rounds_that_suit_a_proposer_are_worse_without_it(proposer, cost, monkeypatch):
    best, without = with_and_without(proposer, planner, cost, monkeypatch)
    assert without.count > 1.1 * best.count and without.depth > 1.5 * best.depth


def test_the_search_beats_sabre_where_no_other_candidate_applies():
    memory = qec.memory_circuit("surface:3", rounds=4)
    gates = QuantumCircuit(memory.num_qubits)
    for layer in (each for each in memory.flattened() if each.name == "CX"):
        for control, target in layer.target_groups():
            gates.cx(control.value, target.value)
    line = CouplingMap.from_line(memory.num_qubits)
    sabre = transpile(gates, coupling_map=line, basis_gates=["cx", "u"], seed_transpiler=0)
    assert checked(qec.route, memory, "chain").cost.count < 0.9 * sabre.count_ops()["cx"]


@pytest.mark.quality
def test_a_memory_on_heavy_hex_fails_more_often_without_adapted_rounds(monkeypatch):
    def run():
        memory = qec.memory_circuit("surface:3", rounds=6)
        return checked(qec.adapt, memory, renumbered(heavy(hexagons(8))))

    best, without = with_and_without_plan("_adapted", run, monkeypatch)
    assert best.adapted and not without.adapted
    assert failures(without.circuit) > 1.2 * failures(best.circuit)


@pytest.mark.quality
def test_a_memory_on_a_narrow_strip_fails_more_often_without_routing(monkeypatch):
    def run():
        memories = (qec.memory_circuit("surface:3", rounds=4, basis=basis) for basis in "XZ")
        return [checked(qec.adapt, memory, "grid:3x8") for memory in memories]

    def in_both_bases(results):
        return sum(failures(each.circuit) for each in results)

    best, without = with_and_without_plan("_routed", run, monkeypatch)
    assert without[0].adapted and not best[0].adapted
    assert in_both_bases(without) > 1.5 * in_both_bases(best)
