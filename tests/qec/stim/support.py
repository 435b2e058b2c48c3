"""Random Stim circuits, and checks of a routed one that share nothing with `canopus.verify`."""

import random

import stim

GATES = stim.gate_data().values()
SINGLES = [g.name for g in GATES if g.is_unitary and g.is_single_qubit_gate]
DOUBLES = [g.name for g in GATES if g.is_unitary and g.is_two_qubit_gate]
COLLAPSES = ["M", "MX", "MY", "MR", "MRX", "MRY", "R", "RX", "RY"]
CX_CLASS = {"CX", "CY", "CZ", "XCX", "XCY", "XCZ", "YCX", "YCY", "YCZ"}
NATIVE = {"cx": CX_CLASS, "stab": CX_CLASS | {"CXSWAP", "SWAPCX", "CZSWAP"}}


def random_circuit(seed, width=5, length=25):
    rng = random.Random(seed)

    def product():
        qubits = rng.sample(range(width), rng.randint(1, 4))
        return "*".join(f"{rng.choice(['', '!'])}{rng.choice('XYZ')}{q}" for q in qubits)

    def line():
        a, b, c = rng.sample(range(width), 3)
        collapse = rng.choice(COLLAPSES)
        return rng.choice(
            [
                *[f"{rng.choice(DOUBLES)} {a} {b} {b} {c}"] * 3,
                *[f"CX {a} {b} {a} {c}", f"{rng.choice(SINGLES)} {a} {c}"] * 3,
                f"{collapse} {'!' * (collapse[0] == 'M')}{a} {b}",
                f"{rng.choice(['MPP', 'SPP', 'SPP_DAG'])} {product()} {product()}",
                f"{rng.choice(['MXX', 'MYY', 'MZZ'])} {a} !{b}",
                rng.choice(["TICK", "MPAD 1 0", f"XCZ {a} rec[-1]", f"CY rec[-3] {a} {b} {c}"]),
            ]
        )

    def block(size, depth):
        return "\n".join(
            f"REPEAT {rng.randint(1, 5)} {{\n{block(size // 4, depth + 1)}\n}}"
            if depth < 2 and rng.random() < 0.08
            else line()
            for _ in range(size)
        )

    return stim.Circuit(f"S {' '.join(map(str, range(width)))}\nMPAD 0 1 1\n{block(length, 0)}")


def assert_same_flows(circuit, result):
    def placed(paulis, layout):
        moved = stim.PauliString(max(layout) + 1)
        for qubit in paulis.pauli_indices():
            moved[layout[qubit]] = paulis[qubit]
        return moved * paulis.sign

    places = {old: new for new, old in enumerate(result.measurement_order)}
    assert sorted(places) == list(range(circuit.num_measurements))
    apart = stim.Circuit()  # Stim 1.16 finds wrong flows for MPAD and MR with several targets
    for instruction in circuit.flattened():
        alone = instruction.name == "MPAD" or instruction.name.startswith("MR")
        for targets in instruction.target_groups() if alone else [instruction.targets_copy()]:
            apart.append(instruction.name, targets)
            apart.append("TICK")
    for flow in apart.flow_generators():
        assert result.circuit.has_flow(
            stim.Flow(
                input=placed(flow.input_copy(), result.initial_layout),
                output=placed(flow.output_copy(), result.final_layout),
                measurements=[places[k] for k in flow.measurements_copy()],
            )
        )


def assert_valid(result, device, names):
    busy = set()
    for instruction in result.circuit.flattened():
        if instruction.name == "TICK":
            busy = set()
        elif instruction.name not in ("MPAD", "QUBIT_COORDS"):
            for group in instruction.target_groups():
                qubits = sorted(target.value for target in group if target.is_qubit_target)
                assert busy.isdisjoint(qubits)
                busy.update(qubits)
                assert len(qubits) < 2 or (
                    tuple(qubits) in device.edges and instruction.name in names
                )


def parities(circuit, order=None):
    """Each detector and observable with its arguments and its measurements in the input."""
    found, seen = [], 0
    for item in circuit.flattened():
        if item.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            records = [seen + target.value for target in item.targets_copy()]
            found.append(
                (item.name, item.gate_args_copy(), {order[k] if order else k for k in records})
            )
        seen += item.num_measurements
    return found


def two_qubit_gates(circuit):
    pairs = (x for x in circuit.flattened() if x.name in DOUBLES)
    return sum(len(instruction.target_groups()) for instruction in pairs)
