"""Whether the loss ranks the plans for a circuit as Aer's noisy simulation does."""

import math
from argparse import Namespace
from collections.abc import Iterator, Sequence
from statistics import mean

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Statevector, state_fidelity
from qiskit.transpiler import QubitProperties, Target
from scipy.stats import spearmanr

import canopus
from benchmarks.chips import good_patch, target_of, working_graph
from benchmarks.noise import noisy_state
from benchmarks.tables import print_table
from canopus._core.base.extras import require
from canopus.explore._families import adder, qaoa, qft, quantum_volume

_OPERATIONS = ("cx", "cz", "ecr", "rz", "sx", "x", "measure", "delay")


def piece_of(target: Target, size: int) -> Target:
    """Cut a good patch out of a chip, so that no plan has more qubits than can be simulated."""
    sites = good_patch(working_graph(target), size)
    stated = (target.qubit_properties[site] for site in sites)
    lifetimes = [QubitProperties(each.t1, min(each.t2, 2 * each.t1)) for each in stated]
    piece = Target(num_qubits=size, dt=target.dt, qubit_properties=lifetimes)
    for name in (name for name in _OPERATIONS if name in target):
        table = {
            tuple(map(sites.index, where)): properties
            for where, properties in target[name].items()
            if set(where) <= set(sites)
        }
        piece.add_instruction(target.operation_from_name(name), table)
    return piece


def simulated_loss(circuit: QuantumCircuit, target: Target) -> float:
    """Return -ln of the noisy state's fidelity before readout."""
    unitary = circuit.remove_final_measurements(inplace=False)
    state = noisy_state(unitary, target)
    return -math.log(state_fidelity(Statevector(unitary), state, validate=False))


def _plans(circuit: QuantumCircuit, target: Target) -> Iterator[QuantumCircuit]:
    for level in (1, 3):
        for seed in range(2):
            yield transpile(circuit, target=target, optimization_level=level, seed_transpiler=seed)
    for objective in ("loss", "count", "depth"):
        for frames in (True, False):
            result = canopus.route(circuit, target, objective=objective, frames=frames)
            canopus.verify(circuit, result)
            yield result.circuit


def _on_a_random_state(circuit: QuantumCircuit) -> QuantumCircuit:
    """On a basis state, dephasing would do no harm, and the loss is an average over states."""
    rng = np.random.default_rng(0)
    prepared = QuantumCircuit(circuit.num_qubits)
    for qubit in prepared.qubits:
        prepared.u(np.arccos(rng.uniform(-1, 1)), rng.uniform(0, 2 * np.pi), 0, qubit)
    return prepared.compose(circuit).measure_all(inplace=False)


def compare(circuit: QuantumCircuit, chip: Target) -> tuple[list[canopus.Loss], list[float]]:
    """Return the estimate and the simulated loss of each distinct plan."""
    target = piece_of(chip, circuit.num_qubits)
    plans = {
        canopus.loss(plan, target): plan for plan in _plans(_on_a_random_state(circuit), target)
    }
    return list(plans), [simulated_loss(plan, target) for plan in plans.values()]


def correlations(estimates: Sequence[canopus.Loss], simulated: Sequence[float]) -> list[float]:
    """Return Spearman's correlation for the whole loss, and for that of the gates alone."""
    columns = [each.total for each in estimates], [each.gates for each in estimates]
    return [float(spearmanr(column, simulated).statistic) for column in columns]


def ranking(arguments: Namespace) -> None:
    require("benchmarks", "qiskit_aer")
    circuits = {"qft-8": qft(8), "volume-8": quantum_volume(8, 4), "adder-8": adder(8)}
    circuits |= {"qft-9": qft(9), "qaoa-10": qaoa(10)}
    print(f"{'':28}{'plans':>6}{'correlation':>13}{'gates alone':>13}{'regret':>8}{'scale':>7}")
    rows = []
    for chip in arguments.devices.split(","):
        for name, circuit in circuits.items():
            estimates, simulated = compare(circuit, target_of(chip))
            whole, gates = correlations(estimates, simulated)
            before_readout = np.array([each.gates + each.waiting for each in estimates])
            regret = simulated[before_readout.argmin()] / min(simulated)
            rows.append((whole, gates, regret))
            scale = np.mean(simulated / before_readout)
            cells = f"{len(estimates):6}{whole:13.2f}{gates:13.2f}{regret:8.2f}{scale:7.2f}"
            print(f"{name:11}{chip:17}{cells}", flush=True)
    print("regret: the simulated loss of the plan that the estimate chooses, over the least")
    print("scale: the simulated loss over the estimate, both without readout")
    by_loss, by_gates, regrets = zip(*rows, strict=True)
    print_table(
        ("mean rank correlation", "by gate errors alone", "worst regret"),
        [[f"{figure:.2f}" for figure in (mean(by_loss), mean(by_gates), max(regrets))]],
    )
