import numpy as np
import pytest
from qiskit_ibm_runtime.fake_provider import FakeFez, FakeTorino

import canopus
from canopus import Device
from canopus._io.plots.places import places_of


@pytest.mark.parametrize(
    ("text", "errors"),
    [
        ("[[0, 1], [1, 2]]", None),
        ("# a chain\n0 1\n\n1\t2  \n", None),
        ("0,1\r\n1,2\r\n", None),
        ("source,target\n0,1\n1,2", None),
        ("0 1 1e-3\n1 2 0.02", (0.001, 0.02)),
        ('My chip\n"Error","q0","q1"\n0.001,0,1\n.02,1,2\n,,\n', (0.001, 0.02)),
        ("sep=;\na;b;error (%)\n0;1;0,1\n1;2;2", (0.001, 0.02)),
        ("Qubits,3\nChip 7\na,b\n0E+00,1E+00\n1,2", None),
        ("Chip 7\n0,1\n1,2", None),
        (",a,b,cz_error\n0,0,1,0.1%\n1,1.0,2.0,2%", (0.001, 0.02)),
    ],
)
def test_edges_as_people_list_them(save, text, errors):
    device = Device.load(save("chip.txt", text))
    assert (device.edges, device.errors) == (((0, 1), (1, 2)), errors)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0 1\n1 2 3 4", "line 2"),
        ("0 1x\n1 2", "line 1: '1x'"),
        ("O 1\n1 2", "line 1"),
        ("0\n1 2", "line 1"),
        ("a,b,fidelity\n0,1,0.99", "fidelity"),
        ("0,1,0.1\n1,2,", "line 2"),
        ("0,1,7", "not an error rate"),
        ("NaN,1\n1,2", "line 1: 'NaN'"),
        ("0,1,inf\n1,2,0.1", "line 1: 'inf'"),
        ("#REF!,1\n1,2", "line 1: '#REF!'"),
        ("a,b,error\n0,1,\n1,2,0.1", "line 2"),
        ("a,b,error\n0,1,#N/A\n1,2,0.1", "line 2: '#N/A'"),
        ("0;1,000", "'1,000' is not a qubit"),
        ("nothing", "no edges"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(save, text, cause):
    with pytest.raises(canopus.CanopusError, match=cause):
        Device.load(save("chip.csv", text))


def test_a_column_of_text_is_ignored_with_a_warning(save):
    path = save("chip.csv", "a,b,error,notes\n0,1,0.1,recalibrated\n1,2,0.2,\n")
    with pytest.warns(UserWarning, match="'notes' is text"):
        device = Device.load(path)
    assert (device.edges, device.errors) == (((0, 1), (1, 2)), (0.1, 0.2))


def test_a_file_may_name_its_device(save):
    assert Device.load(save("a.json", '{"name": "Ada", "edges": [[0, 1]]}')).name == "Ada"


@pytest.mark.parametrize("name", ["fake_fez", "FakeFez", "FAKE-FEZ"])
def test_an_ibm_chip_by_name(name):
    assert Device.load(name).edges == Device.load(FakeFez()).edges


@pytest.mark.parametrize("source", ["grid:4x7", "chain:5", "heavy-hex:100", FakeTorino])
def test_a_lattice_is_drawn_with_every_edge_of_one_length(source):
    device = Device.load(source if isinstance(source, str) else source())
    places = places_of(device)
    assert (np.abs(np.diff(places[np.array(device.edges)], axis=1)).sum(axis=2) == 1).all()
