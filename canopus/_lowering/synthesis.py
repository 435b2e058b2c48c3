"""From blocks on physical qubits to native gates with one-qubit gates between them."""

from typing import NamedTuple

import numpy as np

from canopus._algebra.canonical import adjoint
from canopus._device.machine import Machine
from canopus._isa.family import NativeGate, Template
from canopus._lowering.commutation import neighbours
from canopus._lowering.normalise import identities
from canopus._lowering.pulses import Spans, save_pulses
from canopus._lowering.tape import NONE, PLAIN, ROTATION, Blocks

_NOTHING = identities(2)
# Stands for a row of an operation without a matrix, which passes through as it is.
PASS_THROUGH = NativeGate("", None, 0.0, (0, 0, 0), _NOTHING, _NOTHING, 0.0)


class Lines(NamedTuple):
    """The output circuit: before each line a one-qubit gate on each of its wires."""

    gates: list[NativeGate]
    rows: np.ndarray  # (lines,) the block that each is part of
    wires: np.ndarray  # (lines, 2)
    leads: np.ndarray  # (lines, 2, 2, 2)
    ending: np.ndarray  # (wires, 2, 2) after the last line
    phase: float


def synthesise(blocks: Blocks, machine: Machine) -> Lines:
    paired = np.flatnonzero((blocks.refs == NONE) | (blocks.of_others("role", PLAIN) == ROTATION))
    edges = machine.find_edges(blocks.wires[paired])
    wires, bases = blocks.wires.copy(), blocks.bases.copy()
    # Canonical gates are symmetric, so a one-way edge costs nothing.
    against = paired[~machine.both_ways[edges] & (wires[paired, 0] != machine.edges[edges, 0])]
    wires[against], bases[against] = wires[against, ::-1], bases[against, ::-1]
    templates, choice = _templates(blocks, paired, machine.edge_isa[edges], machine)

    # Fold each native gate's own one-qubit gates into the layers beside it.
    sizes = np.array([len(template.gates) for template in templates])
    gates = [gate for template in templates for gate in template.gates]
    layers = np.concatenate([template.layers for template in templates])
    gate_layer = np.arange(len(gates)) + np.repeat(np.arange(len(sizes)), sizes)
    befores, afters = np.array([g.before for g in gates]), np.array([g.after for g in gates])
    layers[gate_layer] = adjoint(befores) @ layers[gate_layer]
    layers[gate_layer + 1] = layers[gate_layer + 1] @ adjoint(afters)
    phases = np.array([t.phase - sum(gate.phase for gate in t.gates) for t in templates])

    counts, first_gate = sizes[choice], (np.cumsum(sizes) - sizes)[choice]
    rows, first_line = np.repeat(np.arange(len(choice)), counts), np.cumsum(counts) - counts
    line_gate = np.arange(len(rows)) + (first_gate - first_line)[rows]
    leads = layers[gate_layer[line_gate]]
    exits = (adjoint(bases) @ layers[first_gate + choice + counts]).reshape(-1, 2, 2)
    _, previous, following = neighbours(wires)
    arriving = np.concatenate([exits, identities(1)])[previous].reshape(bases.shape)
    leads[first_line] = leads[first_line] @ bases @ arriving

    ending = blocks.frames.copy()
    last = np.flatnonzero((following == NONE) & (wires.ravel() != NONE))
    ending[wires.ravel()[last]] = ending[wires.ravel()[last]] @ exits[last]
    if machine.target is not None:
        entries, exits = layers[first_gate + choice], layers[first_gate + choice + counts]
        whole = Spans(
            first_line,
            first_line + counts - 1,
            blocks.coordinates,
            adjoint(entries),
            adjoint(exits),
        )
        singles = np.arange(len(rows))
        points = np.array([gate.coordinates for gate in gates])
        each = Spans(singles, singles, points[line_gate], befores[line_gate], afters[line_gate])
        for spans, wanted in ((whole, counts > 1), (each, line_gate > 0)):
            save_pulses(wires[rows], leads, ending, Spans(*(field[wanted] for field in spans)))
    phase = blocks.phase + float(phases[choice].sum())
    return Lines([gates[k] for k in line_gate.tolist()], rows, wires[rows], leads, ending, phase)


def _templates(
    blocks: Blocks, paired: np.ndarray, isas: np.ndarray, machine: Machine
) -> tuple[list[Template], np.ndarray]:
    """The different templates, and which of them each row uses."""
    templates = [Template([PASS_THROUGH], identities(2, 2), 0.0)]
    choice = np.zeros(len(blocks.refs), np.int64)
    for k, isa in enumerate(machine.isas):
        rows = paired[isas == k]
        unbound = blocks.refs[rows] != NONE
        points, copies = np.unique(blocks.coordinates[rows[~unbound]], axis=0, return_inverse=True)
        choice[rows[~unbound]] = len(templates) + copies.ravel()
        templates += isa._synthesise(points)
        for row in rows[unbound].tolist():
            gate = isa._rotation(blocks.others[blocks.refs[row]].operation.params[0])
            assert gate is not None, "rotations that are not native have been expanded"
            choice[row] = len(templates)
            templates.append(Template([gate], identities(2, 2), 0.0))
    return templates, choice
