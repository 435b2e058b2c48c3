import json
from collections import Counter

import numpy as np
import pytest
import stim
from qiskit import transpile

import canopus
from benchmarks.surgery import surgery
from canopus._cli.main import main
from canopus._core.base.graphs import graph_of
from canopus._core.device import lattices
from canopus._routing.layout.square_lattice import lattice_cells
from canopus.chiplets import make_device, route, to_target
from canopus.explore._families import qaoa, qft
from canopus.qec import add_noise, memory_circuit
from tests.qec.stim.support import (
    DOUBLES,
    assert_same_flows,
    parities,
    random_circuit,
    two_qubit_gates,
)


def checked(circuit, device, **options):
    result = route(circuit, device, effort="fast", **options)
    canopus.verify(circuit, result)
    return result


def link_uses(circuit, device):
    pairs = (g for x in circuit.flattened() if x.name in DOUBLES for g in x.target_groups())
    edges = (tuple(sorted((a.value, b.value))) for a, b in pairs)
    return Counter(e for e in edges if device.chiplets[e[0]] != device.chiplets[e[1]])


def homes(result, device, qubits):
    return {
        device.chiplets[result.initial_layout[q]] for q in qubits if result.initial_layout[q] >= 0
    }


@pytest.mark.parametrize("chiplet", ["grid:3x4", "rotated:4", "heavy-hex:27", "ring:9"])
def test_generated_devices(chiplet):
    device = make_device(2, 3, chiplet, links=1, link_error=(0.02, 0.03), defects=2)
    rates = [
        error
        for (p, q), error in zip(device.edges, device.errors, strict=True)
        if device.chiplets[p] != device.chiplets[q]
    ]
    assert len(set(rates)) == 7 and 0.02 < min(rates) < max(rates) < 0.03
    assert len(set(device.coordinates)) == device.num_qubits and len(device.defective) == 2


def test_qiskit_takes_the_target_and_avoids_its_defects():
    device = make_device(1, 2, "grid:3x3", defects=[4])
    routed = transpile(
        qft(10), target=to_target(device), layout_method="canopus", routing_method="canopus"
    )
    used = {routed.find_bit(qubit).index for item in routed.data for qubit in item.qubits}
    assert len(used) >= 10 and 4 not in used


def test_only_square_lattices_are_recognised():
    def cells(edges):
        return lattice_cells(graph_of(range(20), ((p, q, 1) for p, q in edges)))

    assert len(set(cells(lattices.grid(4, 5)).values())) == 20
    assert cells([*lattices.grid(4, 5), (0, 19)]) is cells(lattices.ring(20)) is None


@pytest.mark.quality
def test_a_huge_surface_code_is_embedded_on_one_chip():
    circuit = memory_circuit("surface:33", rounds=2)
    result = canopus.qec.route(circuit, "grid:67x67", effort="fast")
    assert result.cost.count == two_qubit_gates(circuit)


@pytest.mark.parametrize("placement", ["center", "size-aware"])
@pytest.mark.parametrize("chiplet", ["rotated:7", "grid:11x11"])
def test_a_memory_takes_the_one_chiplet_with_room(chiplet, placement):
    size = make_device(1, 1, chiplet).num_qubits
    device = make_device(
        2, 2, chiplet, defects=[k * size + size // 2 for k in (0, 1, 3)] + [2 * size]
    )
    circuit = memory_circuit("surface:5")
    result = checked(circuit, device, placement=placement)
    assert two_qubit_gates(result.circuit) == two_qubit_gates(circuit)
    assert not link_uses(result.circuit, device)


@pytest.mark.quality
@pytest.mark.parametrize("distance", [3, 5])
def test_surgery_keeps_its_distance_across_links(distance):
    circuit, device = surgery(3, distance), make_device(2, 3, f"rotated:{distance + 2}")
    result = canopus.qec.route(circuit, device)
    canopus.verify(circuit, result)
    assert parities(result.circuit, result.measurement_order) == parities(circuit)
    assert result.cost.count < 1.15 * two_qubit_gates(circuit)
    assert len(homes(result, device, range(distance**2))) == 1
    for each in (circuit, result.circuit):
        assert len(add_noise(each, 1e-3).shortest_graphlike_error()) == distance


def test_noise_aware_routing_avoids_a_bad_link():
    circuit, plain = surgery(2, 3), make_device(1, 2, "rotated:5")
    crossing = np.diff(np.array(plain.chiplets)[np.array(plain.edges)]).ravel() != 0
    errors = np.array(plain.errors)
    errors[np.flatnonzero(crossing)[2]] = 0.3
    device = canopus.Device(plain.edges, errors=errors, chiplets=plain.chiplets)
    bad = plain.edges[errors.argmax()]
    uses = {
        s: link_uses(checked(circuit, device, links=s).circuit, device)[bad]
        for s in ("basic", "focus", "tradeoff")
    }
    assert uses["basic"] > uses["focus"] == uses["tradeoff"] == 0


def test_independent_circuits_share_a_machine():
    one = "CX 0 1 1 2 2 3 3 0\nM 0"
    text = "\n".join(
        " ".join(str(int(w) + 4 * k) if w.isdigit() else w for w in line.split())
        for k in range(4)
        for line in one.split("\n")
    )
    circuit, device = stim.Circuit(text), make_device(2, 2, "grid:4x4")
    spread, packed = (checked(circuit, device, placement=p) for p in ("center", "size-aware"))
    assert spread.cost.count == packed.cost.count == 16
    assert (len(homes(spread, device, range(16))), len(homes(packed, device, range(16)))) == (4, 1)


@pytest.mark.quality
def test_size_aware_surgery_takes_fewer_chiplets_where_two_patches_fit_one():
    circuit, device = surgery(3, 3), make_device(2, 3, "rotated:7", seed=1)
    spread, packed = (checked(circuit, device, placement=p) for p in ("center", "size-aware"))
    qubits = range(circuit.num_qubits)
    assert (len(homes(spread, device, qubits)), len(homes(packed, device, qubits))) == (3, 2)
    assert packed.cost.count <= spread.cost.count


def test_a_patch_that_fits_no_chiplet_is_split():
    circuit, device = memory_circuit("surface:5", rounds=2), make_device(2, 2, "rotated:5")
    with pytest.warns(UserWarning, match="patch of 49 qubits .* is split"):
        result = checked(circuit, device)
    assert result.cost.count < 2 * two_qubit_gates(circuit)


@pytest.mark.quality
def test_a_dense_code_stays_on_one_chiplet():
    circuit, device = memory_circuit("bb18"), make_device(1, 2, "grid:6x6")
    assert not link_uses(checked(circuit, device).circuit, device)


@pytest.mark.quality
@pytest.mark.filterwarnings("ignore:the patch")
@pytest.mark.parametrize("seed", range(16))
def test_random_circuits_on_chiplets(seed):
    circuit = random_circuit(seed, width=7)
    device = make_device(
        2, 2, ["grid:2x3", "rotated:3", "heavy-hex:9", "grid:2x2"][seed % 4], links=1
    )
    patches = {qubit: qubit % 3 for qubit in range(6)} if seed % 3 else None
    assert_same_flows(
        circuit, checked(circuit, device, patches=patches, isa=("cx", "stab")[seed // 8])
    )


def test_given_patches_of_an_ordinary_circuit_start_whole():
    circuit, device, patches = (
        qaoa(12),
        make_device(2, 2, "grid:2x3"),
        [[0, 5, 7, 11], [1, 2, 3, 4]],
    )
    result = checked(circuit, device, patches=patches)
    assert [len(homes(result, device, patch)) for patch in patches] == [1, 1]


def test_route_keeps_a_small_circuit_off_the_links():
    plain = make_device(2, 2, "grid:3x3")
    device = canopus.Device(plain.edges, chiplets=plain.chiplets)
    result = canopus.route(qft(9), device)
    canopus.verify(qft(9), result)
    assert len({device.chiplets[site] for site in result.initial_layout + result.final_layout}) == 1


@pytest.mark.parametrize(
    "circuit", [qft(6), stim.Circuit("CX 0 1 1 2 2 3 3 4 4 5")], ids=["qiskit", "stim"]
)
@pytest.mark.parametrize(
    ("device", "options", "cause"),
    [
        (make_device(1, 2, "grid:2x2", links=0), {}, "no path between chiplets 0 and 1"),
        (make_device(1, 2, "grid:2x2", defects=3), {}, "only 5 that work"),
        ("grid:3x3", {}, "has no chiplets"),
        (make_device(1, 2), {"patches": [[0, 1], [1]]}, "listed twice"),
        (make_device(1, 2), {"patches": [[6]]}, "lacks"),
        (make_device(1, 2), {"links": "best"}, "unknown links"),
    ],
)
def test_bad_input_is_named(circuit, device, options, cause):
    with pytest.raises(canopus.CanopusError, match=cause):
        route(circuit, device, **options)


@pytest.mark.quality
def test_the_command_line(save, tmp_path, capsys):
    device, picture = str(tmp_path / "device.json"), tmp_path / "use.svg"
    assert main(["chiplets", "1x2", "--chiplet", "rotated:5", "--links", "3", "-o", device]) == 0
    assert canopus.Device.load(device).edges == make_device(1, 2, "rotated:5", links=3).edges
    source, patches = save("in.stim", str(surgery(2, 3))), save("p.json", '{"0": "a", "1": "a"}')
    capsys.readouterr()
    arguments = ["route", str(source), "--device", device, "--json", "--effort", "fast"]
    assert main([*arguments, "--plot", str(picture), "--patches", str(patches)]) == 0
    assert json.loads(capsys.readouterr().out)["count"] > 0 and "widest has" in picture.read_text()
    assert main(["chiplets", "1x2", "--links", "5", "-o", device]) == 2
    assert "room for 4 link" in capsys.readouterr().err
