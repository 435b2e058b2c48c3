import numpy as np
import pytest
import stim

import canopus
from canopus import Device, qec


def surface(distance):
    return stim.Circuit.generated("surface_code:rotated_memory_z", distance=distance, rounds=6)


def pairs_of(circuit):
    gates = (item for item in circuit.flattened() if item.name in ("CX", "CZ"))
    return sorted({tuple(sorted(t.value for t in g)) for i in gates for g in i.target_groups()})


@pytest.mark.quality
@pytest.mark.parametrize("dead", [1, 3])
@pytest.mark.parametrize("code", ["bb72", "bb36", 5, 11])
def test_dead_couplers_cost_within_a_tenth_of_the_intact_layout(code, dead):
    if isinstance(code, str):
        circuit = qec.memory_circuit(code, rounds=6)
        edges, intact = pairs_of(circuit), range(circuit.num_qubits)
    else:
        circuit, edges = surface(code), Device.load(f"grid:{2 * code - 1}x{2 * code - 1}").edges
        intact = qec.route(circuit, edges).initial_layout
    rng, pairs = np.random.default_rng(dead), pairs_of(circuit)
    lost = {frozenset((intact[a], intact[b])) for a, b in rng.choice(pairs, dead, replace=False)}
    names = rng.permutation(1 + np.max(edges)).tolist()
    damaged = [(names[p], names[q]) for p, q in edges if frozenset((p, q)) not in lost]
    pins = {qubit: names[intact[qubit]] for pair in pairs for qubit in pair}
    result = qec.route(circuit, damaged)
    canopus.verify(circuit, result)
    assert result.cost.count <= 1.1 * qec.route(circuit, damaged, initial_layout=pins).cost.count


@pytest.mark.parametrize("flat", [False, True])
def test_a_closing_product_leaves_the_rounds_alone(flat):
    def cost(rounds):
        circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=5, rounds=rounds)
        while not isinstance(circuit[-1], stim.CircuitRepeatBlock):
            circuit = circuit[:-1]
        circuit = (circuit.flattened() if flat else circuit) + stim.Circuit("MPP Z1*Z3*Z5*Z7*Z9")
        result = qec.route(circuit, "grid:9x9")
        canopus.verify(circuit, result)
        return result.cost.count

    assert cost(12) - cost(6) == 6 * 80
