import json

import pytest
import rustworkx
from qiskit.transpiler import CouplingMap
from qiskit_ibm_runtime.fake_provider import FakeFez

from canopus import CanopusError, Device
from canopus._core.device.device import as_device


def undirected(coupling):
    return {tuple(sorted(edge)) for edge in coupling.get_edges()}


@pytest.mark.parametrize(
    ("name", "coupling"),
    [
        ("chain:5", CouplingMap.from_line(5)),
        ("ring:6", CouplingMap.from_ring(6)),
        ("Full:4", CouplingMap.from_full(4)),
        ("GRID:3X5", CouplingMap.from_grid(3, 5)),
    ],
)
def test_lattices_match_qiskits(name, coupling):
    assert set(Device.load(name).edges) == undirected(coupling)


def test_heavy_hex_156_is_ibm_heron():
    assert set(Device.load("heavy-hex:156").edges) == undirected(FakeFez().coupling_map)


@pytest.mark.parametrize("size", [*range(2, 70), 133, 1100])
def test_heavy_hex_is_connected_at_every_size(size):
    device, graph = Device.load(f"heavy-hex:{size}"), rustworkx.PyGraph()
    graph.extend_from_edge_list(list(device.edges))
    assert device.num_qubits == len(graph) == size
    assert rustworkx.is_connected(graph)
    assert max(map(graph.degree, graph.node_indices())) <= 3


def test_names_without_a_size_are_fitted():
    assert [as_device(name, 18).name for name in ("grid", "ring")] == ["grid:4x5", "ring:18"]


def test_edge_lists_may_have_gaps_and_repeats():
    device = Device([(0, 1), (1, 0), (5, 1)], errors=[0.1, 0.2, 0.3])
    assert (device.num_qubits, device.edges, device.errors) == (6, ((0, 1), (1, 5)), (0.2, 0.3))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_with_every_field(save, encoding):
    fields = {
        "version": 1,
        "Edges": [[0, 1], [1, 2]],
        "num_qubits": 4,
        "errors": [0.01, 0.02],
        "qubit_errors": [0, 0, 0.001, 0],
        "coordinates": [[0, 0], [1, 0], [2, 0], [3, 0.5]],
        "chiplets": [0, 0, 1, 1],
        "defective": [3],
    }
    device = Device.load(save("lab.json", json.dumps(fields).encode(encoding)))
    for key in fields.keys() - {"version"}:
        assert json.loads(json.dumps(getattr(device, key.lower()))) == fields[key]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"edges": [[0, 1]], "erors": [0.1]}', "did you mean 'errors'"),
        ('{"edges": [[0, 1]], "edges": []}', "given twice"),
        ('{"edges": [[0, 1], [2, 2]]}', r"edges\[1\] is \[2, 2\]"),
        ('{"edges": [[0, -1]]}', r"edges\[0\]"),
        ('{"edges": [[0, 1.5]]}', r"edges\[0\]"),
        ('{"edges": [[0, 1]], "errors": [NaN]}', r"errors\[0\]"),
        ('{"edges": [[0, 1]], "errors": []}', "one entry per edge"),
        ('{"edges": [[0, 4]], "num_qubits": 3}', "uses qubit 4"),
        ('{"edges": [[0, 1]], "defective": [2]}', "defective qubit 2"),
        ('{"edges": [[0, 999999999999]]}', "over the limit"),
        ('{"edges": [[0, 1]], "version": 7}', "version 7"),
        ('{"edges":\n[[0, 1],]}', "line 2"),
        ("3", "is an object"),
        ("{}", "'edges' is missing"),
    ],
)
def test_bad_files_name_the_cause(save, text, message):
    with pytest.raises(CanopusError, match=f"bad.json.*{message}"):
        Device.load(save("bad.json", text))


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("sphere:3", "unknown device.*chain:N, ring:N"),
        ("grid", "needs a size"),
        ("grid:12", "as in grid:4x5"),
        ("chain:0", "positive"),
        ("grid:100000x100000", "over the limit"),
        ("full:19000", "more edges than the limit"),
        ("missing.json", "cannot read missing.json"),
        (7, "not int"),
    ],
)
def test_bad_names(name, message):
    with pytest.raises(CanopusError, match=message):
        Device.load(name)
