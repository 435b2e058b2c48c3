"""The table of flows and their signs, against Stim's own."""

import numpy as np
import pytest
import stim

from canopus._verify.stim.generators import FlowTable
from canopus._verify.stim.signs import negative_flows

ONE = ["H", "S", "SQRT_X", "Y", "R", "RX", "M", "MX", "MY", "MR", "MRY"]
TWO = ["CX", "CZ", "ISWAP", "CXSWAP", "MXX", "MZZ"]


def random_circuit(width, length, rng):
    lines = [f"I {width - 1}"]
    for name in rng.choice(ONE + 3 * TWO[:4] + TWO[4:] + ["MPP", "MPAD"], length):
        a, b = rng.choice(width, 2, replace=False)
        targets = {"MPP": f"X{a}*Y{b}", "MPAD": a % 2}.get(name, a)
        lines += f"{name} {targets} {b if name in TWO else ''}", "TICK"
    return stim.Circuit("\n".join(lines))


@pytest.mark.parametrize("seed", range(20))
def test_the_flows_are_as_many_as_stims_and_hold_with_their_signs(seed):
    rng = np.random.default_rng(seed)
    width = 40 if seed < 2 else int(rng.integers(2, 7))
    circuit = random_circuit(width, 6 * width, rng)
    flows = list(FlowTable(circuit.decomposed(), width))
    assert len(flows) == len(circuit.flow_generators())
    negative = negative_flows(circuit.decomposed(), flows, [False] * circuit.num_measurements)
    signed = [
        stim.Flow(input=before, output=after * (-1) ** (negative >> k & 1), measurements=read)
        for k, (before, after, read) in enumerate(flows)
    ]
    assert circuit.has_all_flows(signed)
