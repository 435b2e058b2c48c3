import csv
import html.parser
import json
import subprocess
import sys
import threading
import time

import pytest
from distributed import LocalCluster
from qiskit import QuantumCircuit, qasm2
from qiskit.circuit import Parameter
from qiskit.circuit.library import RXXGate, RZZGate
from qiskit.transpiler import InstructionProperties, QubitProperties, Target

import canopus
from canopus._cli.main import main
from canopus._io.jobs.cluster import start_workers, stop_workers
from canopus._io.jobs.fingerprint import fingerprint
from canopus.explore import break_even, suggest, sweep
from canopus.explore._families import adder, qaoa, qft

LOOPBACK = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
ISA_FILE = 'name = "{name}"\n[[gates]]\ngate = "cz"\ncost = {cost}\n'


@pytest.fixture(scope="module")
def fast():
    """The options of a quick study, on one cluster that the tests share."""
    with LocalCluster(n_workers=1, threads_per_worker=2, processes=False, **LOOPBACK) as c:
        yield {"scheduler": c.scheduler_address, "effort": "fast"}


def table(path):
    with path.open(encoding="utf-8", newline="") as stream:
        return list(csv.DictReader(stream))


def finished(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob(".finished/*.json")}


@pytest.mark.quality
def test_rows_equal_single_routes(fast):
    circuits = {"qft": qft(6), "adder": adder(6)}
    rows = sweep(circuits, isas=["cx", "ashn"], devices=["chain", "grid:2x4"], seed=3, **fast)
    assert len({(row.circuit, row.isa, row.device) for row in rows}) == len(rows) == 8
    for row in rows:
        circuit = circuits[row.circuit]
        cost = canopus.route(circuit, row.device, isa=row.isa, effort="fast", seed=3).cost
        assert (row.count, row.depth) == (cost.count, cost.depth)
    # Fifteen controlled phases of two CX each, nine deep.
    assert rows[0].count_overhead == rows[0].count / 30
    assert rows[0].depth_overhead == rows[0].depth / 18


@pytest.mark.quality
def test_an_unguarded_script_gets_local_workers(save, tmp_path):
    script = (
        "import canopus\nfrom canopus.explore._families import qft\n"
        "print(canopus.explore.sweep(qft(3), isas='cx', devices='full', workers=1)[0].count)"
    )
    run = subprocess.run([sys.executable, save("study.py", script)], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("6.0\n", "")


@pytest.mark.quality
def test_losing_a_worker_changes_nothing(fast, tmp_path):
    study = {"circuits": {str(n): qaoa(n) for n in range(8, 14)}, "isas": ["cx", "het"]}
    expected = [(row.count, row.depth) for row in sweep(**study, **fast)]
    with LocalCluster(n_workers=0, **LOOPBACK) as cluster:
        address, out, done_when_lost = cluster.scheduler_address, tmp_path / "out", []
        workers = [start_workers(address, 1, str(tmp_path)) for _ in range(2)]

        def end_one():
            while not finished(out):
                time.sleep(0.01)
            stop_workers(workers[0])
            done_when_lost.append(len(finished(out)))

        try:
            with cluster.get_client() as client:
                client.wait_for_workers(2, timeout=120)
            threading.Thread(target=end_one, daemon=True).start()
            rows = sweep(**study, effort="fast", scheduler=address, output=out)
            assert len(cluster.scheduler.workers) == 1
        finally:
            for worker in workers:
                stop_workers(worker)
    assert 0 < done_when_lost[0] < len(rows)
    assert [(row.count, row.depth) for row in rows] == expected


@pytest.mark.quality
def test_a_sweep_resumes_but_never_reuses_changed_inputs(fast, save, tmp_path):
    circuit, out = save("a.qasm", qasm2.dumps(qft(3))), tmp_path / "out"
    isa = save("isa.toml", ISA_FILE.format(name="mine", cost=1))
    device = save("device.json", '{"edges": [[0, 1], [1, 2], [0, 2]]}')

    def counts():
        rows = sweep([circuit, qft(2)], isas=[isa], devices=[device], output=out, **fast)
        return [row.count for row in rows]

    assert counts() == [6, 2]
    (damaged, _), (kept, written) = finished(out).items()
    (out / ".finished" / damaged).write_text("{")
    assert counts() == [6, 2]
    assert finished(out)[kept] == written
    save("isa.toml", ISA_FILE.format(name="mine", cost=2))
    assert counts() == [12, 4]
    save("device.json", '{"edges": [[0, 1], [1, 2]]}')
    assert counts() == [14, 4]
    save("a.qasm", qasm2.dumps(qft(1)))
    assert counts() == [0, 4]


def test_fingerprints_see_into_definitions_and_conditions():
    def build(angle=0.1, value=1, name="t"):
        inner = QuantumCircuit(2, name="inner")
        inner.rzz(angle, 0, 1)
        circuit = QuantumCircuit(2, 1)
        circuit.rx(Parameter(name), 0)
        with circuit.if_test((0, value)):
            circuit.append(inner.to_gate(), [0, 1])
        return fingerprint(circuit)

    assert build() == build()
    assert len({build(), build(angle=0.1 + 1e-15), build(value=0), build(name="u")}) == 4


class Page(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts, self.links = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, data):
        self.texts.append(data)


def test_names_stay_text_and_failures_are_rows(fast, save, tmp_path, capsys):
    name, out = '<script>alert("1")', tmp_path / "out"
    isa = save("isa.toml", ISA_FILE.format(name="=1+1", cost=1))
    (tmp_path / "in").mkdir()
    save(f"in/{name}.qasm", qasm2.dumps(qft(4)))
    save("in/broken.qasm", "OPENQASM 2.0;\nqreg q[1];\nnonsense;\n")
    save("in/wide.qasm", qasm2.dumps(qft(5)))
    save("in/notes.txt", "")
    arguments = ["explore", "--circuits", str(tmp_path / "in"), "--isas", f"{isa}, sqisw"]
    arguments += ["--devices", "chain:4", "-o", str(out), "--scheduler", fast["scheduler"]]
    assert main(arguments) == 0
    complaints = capsys.readouterr().err
    assert "notes.txt" in complaints and "4 of 6 cases failed" in complaints

    good, _, broken, _, wide, _ = table(out / "results.csv")
    assert (good["circuit"], good["isa"], good["error"]) == (name, "'=1+1", "")
    assert "line 3" in broken["error"] and broken["count"] == ""
    assert "has only 4" in wide["error"]
    page = Page((out / "report.html").read_text("utf-8"))
    assert page.tags.count("script") == 1 and {name, "=1+1"} <= set(page.texts)
    assert all(link.startswith(("data:", "#")) for link in page.links)


def layers(angle):
    circuit = QuantumCircuit(4)
    for qubit in range(3):
        circuit.rzz(angle, qubit, qubit + 1)
    return circuit


def test_suggest_finds_the_gate_that_the_circuit_uses(fast):
    best = suggest(layers(0.2 * 3.141592653589793), devices="chain", **fast)[0]
    assert (best.gate, best.cost) == ("can(1/5,0,0)", 0.4)
    assert best.count_saving == pytest.approx(1 - 0.4 / 2)


@pytest.mark.quality
def test_break_even_is_where_the_saving_meets_the_margin(fast, tmp_path):
    # Each rotation takes two CX, or one of the new gate: a tenth is saved at 1.8.
    found = break_even(
        "rzz(0.7)", layers(0.7), margin=0.1, devices="chain", output=tmp_path, **fast
    )
    assert found.cost == pytest.approx(1.8)
    assert "below a cost of 1.8" in str(found)
    assert len(table(tmp_path / "break_even.csv")) == len(found.savings)
    assert break_even("swap", layers(0.7), devices="chain", **fast).cost is None


def test_the_commands_print_json(fast, save, capsys):
    shared = ["--circuits", str(save("a.qasm", qasm2.dumps(layers(0.7)))), "--devices", "chain"]
    shared += ["--json", "--scheduler", fast["scheduler"]]
    assert main(["suggest", "--candidate", "rzz(0.7)=1/2", "--candidate", "iswap", *shared]) == 0
    savings = [each["count_saving"] for each in json.loads(capsys.readouterr().out)["suggestions"]]
    assert savings == pytest.approx([0.75, 0])
    assert main(["break-even", "iswap", "--isa", "sqisw", "--against", "cx", *shared]) == 0
    assert json.loads(capsys.readouterr().out)["pays_at_any_cost"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("explore --isas nope -o {out}", "unknown ISA"),
        ("explore --devices grid:0x1 -o {out}", "positive whole size"),
        ("explore --circuits {out} -o {out}", "cannot read"),
        ("explore --workers 0 -o {out}", "workers must be"),
        ("suggest --isa zz", "continuous"),
        ("suggest --candidate can(1,2)", "3 numbers"),
        ("suggest --candidate rzz(0)", "one-qubit gates"),
        ("break-even cx", "no other gate"),
        ("break-even iswap --margin 2", "margin"),
        ("isas cx --plot {out}.txt", "must end in"),
    ],
)
def test_bad_input_is_named(arguments, cause, tmp_path, capsys):
    assert main(arguments.format(out=tmp_path / "out").split()) == 2
    assert cause in capsys.readouterr().err


def test_the_fingerprint_of_a_target_holds_all_that_routing_reads():
    def digest(bound=1.5, duration=1e-7, t1=1e-4, kind=RZZGate):
        target = Target(num_qubits=2, qubit_properties=[QubitProperties(t1=t1)] * 2)
        figures = {(0, 1): InstructionProperties(duration, 1e-3)}
        target.add_instruction(kind(Parameter("t")), figures, "g", angle_bounds=[(0, bound)])
        return fingerprint(canopus.Device.load(target))

    changes = [{}, {"bound": 0.5}, {"duration": 2e-7}, {"t1": 2e-4}, {"kind": RXXGate}]
    assert len({digest(**change) for change in changes}) == len(changes)
    assert digest() == digest()
