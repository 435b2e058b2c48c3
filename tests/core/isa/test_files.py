import pytest
from qiskit import QuantumCircuit

import canopus
from canopus import ISA, CanopusError
from canopus._core.isa import polytopes
from tests.support import assert_same_unitary, qft

B_GATE = 'version = 1\n[[gates]]\ncanonical = ["1/2", 0.25, 0]\ncost = 1.25\n'


def test_a_users_isa_prices_and_routes(save):
    path = save("b.toml", B_GATE)
    isa = ISA.load(path)
    # Two B gates build anything: "Minimum construction of two-qubit quantum operations".
    assert [isa.name, isa.cost(0.5, 0.25, 0), isa.swap_cost, isa.cost(0.1, 0, 0)] == [
        "b",
        1.25,
        2.5,
        2.5,
    ]
    result = canopus.route(qft(4), "chain:4", isa=str(path), effort="fast")
    assert set(result.circuit.count_ops()) == {"u", "can"}
    assert_same_unitary(qft(4), result.circuit)


@pytest.mark.parametrize(
    "point", ["0.3, 0.2, -0.1", "0.3, 0.2, 0.1", "0.1, 0.1, 0.1", "0.5, 0.5, 0.4"]
)
def test_gates_of_either_handedness(save, point):
    path = save("odd.toml", f"[[gates]]\ncanonical = [{point}]\ncost = 1")
    result = canopus.route(qft(3), "chain:3", isa=path, effort="fast")
    assert_same_unitary(qft(3), result.circuit)
    canopus.verify(qft(3), result)


def test_of_two_gates_of_one_class_the_cheaper_is_used(save):
    path = save("two.toml", '[[gates]]\ngate = "cx"\ncost = 2\n[[gates]]\ngate = "ecr"\ncost = 1')
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    assert canopus.route(circuit, "chain:2", isa=path).circuit.count_ops()["ecr"] == 1


def test_polytopes_are_computed_once_and_survive_a_damaged_cache(save, tmp_path, monkeypatch):
    monkeypatch.setenv("CANOPUS_CACHE_DIR", str(tmp_path / "cache"))
    calls, compute = [], polytopes.compute
    monkeypatch.setattr(polytopes, "compute", lambda gates: calls.append(1) or compute(gates))
    path = save("b.toml", B_GATE)
    assert [ISA.load(path).swap_cost, ISA.load(path).swap_cost, len(calls)] == [2.5, 2.5, 1]
    next((tmp_path / "cache/polytopes").iterdir()).write_text("{")
    assert [ISA.load(path).swap_cost, len(calls)] == [2.5, 2]
    assert ISA.load(save("b.toml", B_GATE.replace("1.25", "2"))).swap_cost == 4


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_as_people_save_it(save, encoding):
    text = '# café\r\n[[Gates]]\r\nGate = "RZZ"\r\nParams = ["PI / 2"]\r\nCOST = "1/2"\r\n'
    assert ISA.load(save("mine.TOML", text.encode(encoding))).swap_cost == 1.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[[gates]]\ngate = "swap"\ncost = 1', "none of them entangles"),
        ("[[gates]]\ncanonical = [0.001, 0, 0]\ncost = 1", "too weakly"),
        ('[[gates]]\ngate = "cx"\ncots = 1', "gate 1: unknown key 'cots'; did you mean 'cost'"),
        ('[[gates]]\ngate = "cx"', "'cost' is missing"),
        ('[[gates]]\ngate = "cx"\ncost = 0', "must be positive"),
        ('[[gates]]\ngate = "cx"\ncost = nan', "not a finite number"),
        ('[[gates]]\ngate = "cx"\ncost = "1/0"', "not a finite number"),
        ('[[gates]]\ngate = "cnot"\ncost = 1', "unknown gate 'cnot'; known: b, can, ch"),
        ('[[gates]]\ngate = "rzz"\ncost = 1', "params: expected a list of 1"),
        (B_GATE.replace("version = 1", "version = 2"), "version 2 is not known"),
        (B_GATE.replace("version = 1", 'version = "1"'), "version must be a number"),
        ("version = 1\n[[gates]\n", "line 2"),
        ("", r"\[\[gates\]\]"),
    ],
)
def test_bad_files_name_the_cause(save, text, message):
    with pytest.raises(CanopusError, match=f"bad.toml.*{message}"):
        ISA.load(save("bad.toml", text))


def test_unknown_names_list_the_known():
    with pytest.raises(CanopusError, match=r"unknown ISA 'cnot'.*cx, zzphase, sqisw"):
        ISA.load("cnot")
