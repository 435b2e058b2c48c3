import json
import random
from collections import Counter
from itertools import islice, permutations

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2
from qiskit.quantum_info import Operator

import canopus
from canopus._cli.main import main
from canopus.requp import map_program, sweep
from canopus.requp._graph import NODE, Graph, heads, levels_of
from canopus.requp._hfqasm import read_hfqasm
from canopus.requp._linking import link
from canopus.requp._modules import bind
from canopus.requp._partition import constraints_of, partition
from tests.requp.checker import assert_valid, assert_within_budget

# Fig. 5 of the paper.
FREDKIN = """
module Toffoli (qbit c1, qbit c2, qbit t) {
  H(t); CNOT(c2, t); Tdag(t); CNOT(c1, t); T(t); CNOT(c2, t); Tdag(t); CNOT(c1, t);
  T(c2); T(t); CNOT(c1, c2); H(t); T(c1); Tdag(c2); CNOT(c1, c2);
}
module main () {
  qbit a[3];
  Toffoli(a[0], a[2], a[1]); Toffoli(a[0], a[1], a[2]); Toffoli(a[0], a[2], a[1]);
}
"""
SINGLES = ["H", "X", "Y", "Z", "S", "Sdag", "T", "Tdag", "PrepZ", "MeasX"]


def random_program(rng):
    """The text, and each module's statements."""
    modules, text = {}, ""
    for name in ("first", "second", "third", "main"):
        singles = [*(f"v[{k}]" for k in range(5)), "w", "own[0]", "own[1]"]
        modules[name] = statements = []
        for _ in range(rng.choice([0, 3, 40, 40])):
            callees, draw = list(modules)[:-1], rng.random()
            if callees and draw < 0.15:
                statements.append((rng.choice(callees), ("v", rng.choice(singles[5:]))))
            else:
                gate = "CNOT" if draw < 0.5 else rng.choice(SINGLES)
                statements.append((gate, tuple(rng.sample(singles, 1 + (gate == "CNOT")))))
        head = "main() { qbit v[5]; qbit w;" if name == "main" else f"{name}(qbit* v, qbit w) {{"
        body = "".join(f"{gate}({', '.join(qubits)});\n" for gate, qubits in statements)
        text += f"module {head} qbit own[2];\n{body}}}\n"
    return text, modules


@pytest.mark.parametrize("seed", range(60))
def test_random_schedules_meet_the_papers_constraints(seed):
    rng = random.Random(seed)
    text, modules = random_program(rng)
    cores, (code, least) = (
        rng.choice([1, 2, 3, 5, 9]),
        [("steane", 100), ("bacon-shor", 309)][seed % 2],
    )
    budget = cores * least + rng.choice([0, 37, 500])
    mapping = map_program(text, cores=cores, ancillas=budget, code=code)
    for name in mapping.modules:
        assert_valid(mapping, name, modules[name])
    assert mapping.critical_path_us <= mapping.latency_us
    assert sum(module.own_us for module in mapping.modules.values()) == mapping.latency_us

    gates, free_from = list(mapping.expand()), Counter()
    assert len(gates) == mapping.gates
    assert_within_budget(mapping, gates)
    for gate in gates:
        assert all(free_from[qubit] <= gate.start_us for qubit in gate.qubits)
        dict.update(free_from, dict.fromkeys(gate.qubits, gate.start_us + gate.duration_us))
    assert len([qubit for qubit in free_from if qubit[0] == "@"]) <= mapping.logical_ancillas


def as_circuit(mapping, names):
    circuit, spelling = QuantumCircuit(len(names)), {"CNOT": "cx", "Tdag": "tdg", "Sdag": "sdg"}
    for gate in mapping.expand():
        getattr(circuit, spelling.get(gate.name, gate.name.lower()))(*map(names.index, gate.qubits))
    return circuit


def test_the_papers_fredkin_program():
    mapping, fredkin = map_program(FREDKIN, cores=2, ancillas=400), QuantumCircuit(3)
    fredkin.cswap(0, 1, 2)
    assert Operator(as_circuit(mapping, ["a[0]", "a[1]", "a[2]"])).equiv(fredkin)
    assert mapping.critical_path_us == 3 * (5440 + 6 * 4930 + 4 * 10940)
    assert mapping.latency_us < 1.03 * mapping.critical_path_us
    assert (mapping.gates, mapping.physical_ancillas, mapping.qla_ancillas) == (45, 407, 300)
    # Eq. 1 gives sqrt(250). Three qubits fill less, so the core is no wider. Eq. 9 is 2 * 16 + 3.
    widths = {"compute": 16, "core": 16, "l1_cache": 0, "l2_cache": 0, "memory": 0}
    assert mapping.modules["Toffoli"].widths == widths | {"half_perimeter": 35}


def test_the_geometry_of_a_large_module():
    text = "module f(qbit a) { qbit b[9]; H(a); }\nmodule main() { qbit x[201]; f(x[0]); }"
    modules = map_program(text, cores=1, ancillas=100).modules
    # sqrt(125), sqrt(227 * 7 + 100), 0.366 * 12, 15 - 5; and sqrt(42^2 + 2 * 9 * 7) - 42.
    assert list(modules["main"].widths.values()) == [12, 42, 5, 10, 2, 42]
    assert modules["f"].widths["memory"] == 44  # sqrt(14^2 + 2 * 225 * 7) - 14


def graph_of(text, name):
    linked = link(read_hfqasm(text, "text"))[name]
    return Graph.of(np.zeros(len(linked.kinds), NODE), linked.first_before, linked.before)


def test_the_papers_level_vectors_and_partition():
    graph = graph_of(FREDKIN, "Toffoli")
    positions = constraints_of(levels := levels_of(graph), 2)
    vectors = np.vstack([np.eye(3, dtype=int), [0, 0, 0]])[positions]
    assert [(np.flatnonzero(column) + 1).tolist() for column in vectors.T] == [
        [7, 9],
        [10, 11],
        [12, 13, 14],
    ]
    parts = partition(graph, levels, 2, np.arange(15))
    assert sorted(vectors[parts == k].sum(axis=0).tolist() for k in (0, 1)) == [
        [1, 1, 1],
        [1, 1, 2],
    ]


def test_partitions_balance_each_level_and_keep_chains_whole():
    body = "".join(f"H(a[{k}]);" for _ in range(5) for k in random.Random(0).sample(range(11), 11))
    graph = graph_of(f"module main() {{ qbit a[11]; {body} }}", "main")
    parts = partition(graph, levels := levels_of(graph), 3, np.arange(55))
    assert all(sorted(np.bincount(parts[levels == k])) == [3, 4, 4] for k in range(1, 6))
    assert (parts[graph.before] == parts[heads(graph.first_before)]).all()


@pytest.mark.parametrize("cores", [5, 7])
def test_binding_shortens_the_traffic(cores):
    hops = abs(np.subtract.outer(range(cores), range(cores)))
    traffic = np.random.default_rng(cores).integers(9, size=(cores, cores)) ** 3

    def length(order):
        return (traffic * hops[np.ix_(order, order)]).sum()

    least = min(map(length, permutations(range(cores))))
    assert length(bind(traffic, hops)) <= least * (1 if cores == 5 else 1.1)


def test_routes_go_along_a_row_and_then_a_column():
    body = "".join(f"T(a[{k}]);" for k in range(9)) + "".join(
        f"CNOT(a[{k}], a[{8 - k}]);" for k in range(4)
    )
    steps = map_program(f"module main() {{ qbit a[9]; {body} }}", cores=9).schedule()
    routes = [(route, step.core) for step in steps for route in step.routes]
    assert len(routes) >= 4
    for route, core in routes:
        moves = np.abs(np.diff(route)).tolist()
        assert route[-1] == core and moves == sorted(moves) and set(moves) <= {1, 3}


@pytest.mark.quality
def test_deep_and_huge_programs_are_not_flattened():
    def chain(length, calls):
        modules = (
            f"module m{k}(qbit a) {{ qbit b; {f'm{k + 1}(a);' * calls} }}" for k in range(length)
        )
        return "\n".join(
            [*modules, f"module m{length}(qbit a) {{ T(a); }}", "module main() { qbit a; m0(a); }"]
        )

    deep = map_program(chain(10_000, 1), cores=1)
    assert (deep.logical_ancillas, [gate.qubits for gate in deep.expand()]) == (10_000, [("a",)])
    huge = map_program(chain(100, 2), cores=1)
    assert huge.gates == 2**100 and 10940 < huge.latency_us / 2**100 < 13000
    assert_valid(huge, "m0", [("m1", ("a",))] * 2)
    assert list(islice(huge.expand({"T": "t {0} on {core}"}), 2)) == ["t a on 0"] * 2


def test_qiskit_circuits_and_openqasm(save):
    inner = QuantumCircuit(3, name="inner")
    inner.ccx(0, 1, 2)
    inner.rz(-3 * np.pi / 4, 0)
    inner.u(np.pi / 4, np.pi / 2, np.pi, 1)
    inner.sx(2)
    circuit = QuantumCircuit(4)
    circuit.append(inner.to_gate(), [0, 1, 2])
    circuit.cz(0, 3)
    circuit.append(inner.to_gate(), [3, 2, 0])
    for source in (circuit, save("in.qasm", qasm2.dumps(circuit))):
        mapping = map_program(source)
        assert Operator(as_circuit(mapping, [f"q[{k}]" for k in range(4)])).equiv(circuit)
        assert sum(cost.calls for name, cost in mapping.modules.items() if "inner" in name) == 2
    doubling = "".join(f"gate g{k + 1} a {{ g{k} a; g{k} a; }}\n" for k in range(40))
    text = f'include "qelib1.inc";\ngate g0 a {{ t a; }}\n{doubling}qreg q[1];\ng40 q[0];'
    assert map_program(save("double.qasm", text)).gates == 2**40
    circuit.crz(0.3, 0, 1)
    with pytest.raises(canopus.CanopusError, match=r"crz: .* does not reduce to Clifford\+T"):
        map_program(circuit)


def test_a_sweep_names_the_best_point(tmp_path):
    body = "".join(f"T(a[{k}]);" for k in range(4))
    text, picture = f"module main() {{ qbit a[4]; {body} }}", tmp_path / "sweep.svg"
    with pytest.warns(UserWarning, match="left out: 200 on 4$"):
        best, *others = sweep(text, cores=[1, 4], ancillas=[200, 400, 800], plot=picture)
    assert (best.ancillas, best.latency_us, len(others)) == (400, 10940, 4)
    assert others[-1].latency_us == 2 * 10940 and "CQLA: 407" in picture.read_text()


def test_the_command_line(save, tmp_path, capsys):
    code = save("mine.toml", "length = 5\n[gates]\nh = { delay_us = 7, ancillas = 3 }")
    source, out = save("in.hfq", "module main { qubit a; H(a); }"), tmp_path / "steps.json"
    assert main(["requp", str(source), "--code", str(code), "--json", "--schedule", str(out)]) == 0
    figures = json.loads(capsys.readouterr().out)
    assert (figures["latency_us"], figures["physical_ancillas"]) == (7, 4 * 3 + 5)
    assert figures["modules"]["main"]["calls"] == 1
    assert json.loads(out.read_text())["modules"]["main"][0]["qubits"] == ["a"]
    assert main(["requp", "--cores", "1,2"]) == 0 and "best: " in capsys.readouterr().out
    for arguments, cause in [
        (["--cores", "3", "--ancillas", "299"], "the least that works is 300"),
        (["--code", str(code)], "gives no figures for CNOT"),
        (["--code", "shor"], "one of: bacon-shor, steane"),
        (["--cores", "0"], "from 1 to"),
        (["--gamma", "nan"], "gamma must be"),
    ]:
        assert main(["requp", *arguments]) == 2
        assert cause in capsys.readouterr().err
