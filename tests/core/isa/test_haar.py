import re

import numpy as np
import pytest

import canopus
from canopus._cli.main import main
from canopus._io.plots.chamber import project
from canopus._io.plots.coverage import coverage_figure, vertices_of

PUBLISHED = {
    "cx": (3, 3),
    "zzphase": (3, 1.5853),
    "sqisw": (2.25, 1.6574),
    "zzphase-mirror": (13 / 6, 1.5846),
    "sqisw-mirror": (2, 1.6190),
    "het": (2.25, 1.4135),
    "stab": (2, 3),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_swap_and_haar_mean_costs(name, capsys):
    assert main(["isas", name]) == 0
    shown = map(float, re.findall(r"cost: (\S+)", capsys.readouterr().out))
    assert tuple(shown) == pytest.approx(PUBLISHED[name], abs=5e-5)


def test_two_cx_reach_the_middle_plane():
    coverage = canopus.ISA.load("cx")._families[0].coverage
    corners = vertices_of(*coverage.faces(coverage.costs.tolist().index(2)))
    assert np.allclose(corners, [[0, 0, 0], [0.5, 0, 0], [0.5, 0.5, 0]])


@pytest.mark.parametrize("name", ["sqisw-mirror", "zz"])
def test_plots_are_written(name, tmp_path):
    assert main(["isas", name, "--plot", str(tmp_path / "plot.svg")]) == 0
    assert f"What {name} builds" in (tmp_path / "plot.svg").read_text("utf-8")


@pytest.mark.parametrize("name", ["zz", "ashn"])
def test_a_continuous_isa_fills_the_chamber_at_its_highest_cost(name):
    program_rows = coverage_figure(canopus.ISA.load(name)).axes[-1].patches[0].get_xy()
    for corner in project([[0, 0, 0], [0.5, 0.5, 0.5], [0.5, 0.5, -0.5]]):
        assert np.isclose(program_rows, corner).all(axis=1).any()
