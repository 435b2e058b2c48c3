"""The paper's own figures. `published.csv` holds its Tables 4 and 5, for SABRE and CANOPUS."""

import csv
from functools import cache
from pathlib import Path

from canopus.explore._inputs import Subject

ISAS = ("cx", "zzphase", "sqisw", "zzphase-mirror", "sqisw-mirror", "het")
TOPOLOGIES = ("chain", "heavy-hex", "square")

# Table 1: blocks and block depth, by TOQM and by CANOPUS.
QFT = {
    "chain:6": ((16, 10), (15, 9)),
    "chain:12": ((67, 22), (66, 21)),
    "grid:2x3": ((21, 13), (15, 9)),
    "grid:3x4": ((100, 39), (75, 33)),
}

# Table 3: qubits, and count and depth in CX before routing.
CIRCUITS = {
    (18, 130, 88): ["bigadder"],
    (19, 18, 18): ["bv"],
    (26, 50, 4): ["ising"],
    (25, 84, 62): ["knn", "swap_test"],
    (15, 222, 133): ["multiplier"],
    (17, 32, 12): ["qec9xz"],
    (18, 306, 66): ["qft"],
    (16, 260, 86): ["qpeexact"],
    (20, 130, 78): ["qram"],
    (11, 252, 204): ["sat"],
    (27, 52, 28): ["wstate"],
}

# Table 6, in percent: the mean and the largest change on each topology.
ABLATION = {
    "count": {
        "cx": (-10.56, -37.57, -0.77, -12.35, -4.1, -20.59),
        "zzphase": (-4.31, -34.81, -8.44, -35.29, -2.51, -15.62),
        "sqisw": (-5.81, -30.97, -6.13, -42.86, -4.82, -20.0),
        "zzphase-mirror": (0.04, -5.38, -5.44, -26.58, -2.56, -8.0),
        "sqisw-mirror": (-2.88, -12.12, -5.9, -27.14, -2.86, -11.86),
        "het": (-3.59, -26.67, -8.74, -47.92, -3.59, -18.52),
    },
    "depth": {
        "cx": (-9.15, -38.57, -1.99, -20.0, -1.88, -10.13),
        "zzphase": (-4.76, -40.44, -10.61, -31.08, 0.16, -12.89),
        "sqisw": (-3.26, -31.71, 1.14, -29.63, -2.16, -13.75),
        "zzphase-mirror": (0.94, -6.4, -4.04, -25.96, -2.81, -27.81),
        "sqisw-mirror": (-1.5, -11.43, -1.45, -17.91, -1.82, -7.69),
        "het": (-5.12, -32.43, -4.84, -48.65, -1.61, -14.87),
    },
}


def paper_name(name: str, subject: Subject) -> str | None:
    """The paper's name for a circuit, if its name and its size are both those of Table 3."""
    if subject.circuit is None:
        return None
    size = subject.circuit.num_qubits, subject.unrouted.count, subject.unrouted.depth
    for (qubits, *costs), names in CIRCUITS.items():
        # The paper counts a few rotations that are within our tolerance of the identity.
        alike = all(
            abs(ours / theirs - 1) < 0.1 for ours, theirs in zip(size[1:], costs, strict=True)
        )
        if qubits == size[0] and alike:
            return next((each for each in names if name in (each, f"{each}_n{qubits}")), None)
    return None


@cache
def overheads() -> dict[tuple[str, str, str, str], tuple[float, float]]:
    """Count and depth overhead, by circuit, topology, ISA and compiler."""
    with Path(__file__).with_suffix(".csv").open() as table:
        rows = list(csv.reader(table))[1:]
    return {(a, b, c, d): (float(count), float(depth)) for a, b, c, d, count, depth in rows}
