import numpy as np
import pytest
from distributed import LocalCluster
from qiskit.circuit.random import random_circuit
from scipy import stats

import canopus
from canopus._core.isa.toml_format import parse_gate
from canopus.explore import suggest
from canopus.explore._savings import _saving
from canopus.explore._variants import with_gate

LOOPBACK = {"protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}


def test_the_interval_covers_the_true_saving_19_times_in_20():
    generator = np.random.default_rng(0)
    means = np.log([0.7, 0.9, 1.0, 0.8])
    spreads = [0.1, 0.05, 0, 0.08]
    truth = 1 - np.exp(means.mean())
    savings = [_saving(generator.normal(means, spreads, (3, 4))) for _ in range(1500)]
    assert 0.93 < np.mean([each.low < truth < each.high for each in savings]) < 0.98


@pytest.mark.quality
def test_a_suggestions_interval_is_that_of_single_routes():
    circuit = random_circuit(9, 12, max_operands=2, seed=1)
    options = {"effort": "fast", "frames": False}
    richer = with_gate(canopus.ISA.load("cx"), parse_gate("iswap")._replace(cost=1.0))
    ratios = []
    for seed in (5, 6, 7):
        before, after = (
            canopus.route(circuit, "chain", isa=isa, seed=seed, **options).cost.count
            for isa in ("cx", richer)
        )
        ratios.append(np.log(after / before))
    assert len(set(ratios)) > 1
    high, low = 1 - np.exp(stats.ttest_1samp(ratios, 0).confidence_interval(0.95))

    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **LOOPBACK) as cluster:
        options |= {"scheduler": cluster.scheduler_address, "devices": "chain", "seed": 5}
        (found,) = suggest(circuit, candidates={"iswap": 1}, **options)
        (single,) = suggest(circuit, candidates={"iswap": 1}, seeds=1, **options)
    assert (found.count_low, found.count_high) == pytest.approx((low, high))
    assert found.count_saving == pytest.approx(1 - np.exp(np.mean(ratios)))
    assert (single.count_saving, single.count_low) == (pytest.approx(1 - np.exp(ratios[0])), None)
