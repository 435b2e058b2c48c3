"""From blocks on physical qubits to native gates with one-qubit gates between them."""

from typing import NamedTuple

import numpy as np

from canopus._core.algebra.canonical import SWAP, adjoint, times
from canopus._core.algebra.clifford import snap_to_cliffords
from canopus._core.algebra.kak import kak
from canopus._core.algebra.named_gate import labelled
from canopus._core.base.hashing import distinct
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.tape import NONE, Blocks, Other, Role
from canopus._core.isa.closed_forms import plain_swap
from canopus._core.isa.family import NativeGate, Template
from canopus._core.isa.isa import ISA
from canopus._routing.lowering.commutation import neighbours
from canopus._routing.lowering.normalise import identities
from canopus._routing.lowering.program import kept_gates
from canopus._routing.synthesis.pulses import Spans, save_pulses

_EXACT_SWAP = 0.5 - 1e-14  # a last coordinate above this is a SWAP's, but for rounding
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


class _Catalogue:
    """Templates laid end to end, with each native gate's own one-qubit gates folded in."""

    def __init__(self, templates: list[Template]) -> None:
        self.gates = [gate for template in templates for gate in template.gates]
        self.sizes = np.array([len(template.gates) for template in templates])
        self.first_gate = np.cumsum(self.sizes) - self.sizes
        self.phases = np.array([t.phase - sum(gate.phase for gate in t.gates) for t in templates])
        self.befores = np.array([gate.before for gate in self.gates])
        self.afters = np.array([gate.after for gate in self.gates])

        layers = np.concatenate([template.layers for template in templates])
        places = np.arange(len(self.gates)) + np.repeat(np.arange(len(templates)), self.sizes)
        layers[places] = adjoint(self.befores) @ layers[places]
        layers[places + 1] = layers[places + 1] @ adjoint(self.afters)
        self.leads = layers[places]  # by gate
        self.exits = layers[np.cumsum(self.sizes + 1) - 1]  # by template


def synthesise(blocks: Blocks, coupling: CouplingGraph, *, one_way: bool = False) -> Lines:
    """Build each block from the native gates of its edge, and merge the gates between them.

    With `one_way`, all gates on an edge list its qubits in the same order, unless they are fenced.
    """
    is_gate = (blocks.refs == NONE) | (blocks.of_others("role", Role.PLAIN) == Role.ROTATION)
    is_gate[list(kept_gates(blocks))] = True
    paired = np.flatnonzero(is_gate)
    edges = coupling.find_edges(blocks.wires[paired])
    wires = blocks.wires.copy()
    bases = blocks.bases.copy()
    # Canonical gates are symmetric, so a one-way edge costs nothing.
    is_fenced = blocks.of_others("role", Role.PLAIN)[paired] == Role.COUPLED
    is_free = coupling.both_ways[edges] & (is_fenced | (not one_way))
    against = paired[~is_free & (wires[paired, 0] != coupling.edges[edges, 0])]
    wires[against] = wires[against, ::-1]
    bases[against] = bases[against, ::-1]
    catalogue, choice = _choose_templates(
        blocks, paired, edges, is_free, set(against.tolist()), coupling
    )

    counts = catalogue.sizes[choice]
    rows = np.repeat(np.arange(len(choice)), counts)
    first_line = np.cumsum(counts) - counts
    line_gate = np.arange(len(rows)) + (catalogue.first_gate[choice] - first_line)[rows]
    exits = times(adjoint(bases), catalogue.exits[choice]).reshape(-1, 2, 2)
    _, previous, following = neighbours(wires)
    bases = times(bases, np.concatenate([exits, identities(1)])[previous].reshape(bases.shape))
    leads = catalogue.leads[line_gate]
    leads[first_line] = times(leads[first_line], bases)

    ending = blocks.last_gates.copy()
    last = np.flatnonzero((following == NONE) & (wires.ravel() != NONE))
    last_wires = wires.ravel()[last]
    ending[last_wires] = ending[last_wires] @ exits[last]
    phase = blocks.phase + float(catalogue.phases[choice].sum())
    gates = [catalogue.gates[k] for k in line_gate.tolist()]
    lines = Lines(gates, rows, wires[rows], leads, ending, phase)
    if coupling.target is not None:
        _save_pulses(lines, blocks, catalogue, choice, line_gate)
    snap_to_cliffords(lines.leads)
    snap_to_cliffords(lines.ending)
    return lines


def _save_pulses(
    lines: Lines, blocks: Blocks, catalogue: _Catalogue, choice: np.ndarray, line_gate: np.ndarray
) -> None:
    """Slide rotations through whole blocks, and then through single native gates."""
    counts = catalogue.sizes[choice]
    ends = np.cumsum(counts)
    entries = catalogue.leads[catalogue.first_gate[choice]]
    exits = catalogue.exits[choice]
    whole = Spans(ends - counts, ends - 1, blocks.coordinates, adjoint(entries), adjoint(exits))
    each = np.arange(len(line_gate))
    points = np.array([gate.coordinates for gate in catalogue.gates])
    single = Spans(
        each, each, points[line_gate], catalogue.befores[line_gate], catalogue.afters[line_gate]
    )
    is_fenced = blocks.of_others("role", Role.PLAIN) == Role.COUPLED
    for spans, wanted in (
        (whole, (counts > 1) & ~is_fenced),
        (single, (line_gate > 0) & ~is_fenced[lines.rows]),
    ):
        chosen = Spans(*(field[wanted] for field in spans))
        save_pulses(lines.wires, lines.leads, lines.ending, chosen)


def _choose_templates(
    blocks: Blocks,
    paired: np.ndarray,
    edges: np.ndarray,
    is_free: np.ndarray,
    against: set[int],
    coupling: CouplingGraph,
) -> tuple[_Catalogue, np.ndarray]:
    """Return the different templates, and which of them each row uses.

    `is_free` tells which of the `paired` rows may have gates in both directions.
    """
    templates = [Template([PASS_THROUGH], identities(2, 2), 0.0)]
    choice = np.zeros(len(blocks.refs), np.int64)
    for k, isa in enumerate(coupling.isas):
        here = coupling.edge_isa[edges] == k
        rows = paired[here]
        is_other = blocks.refs[rows] != NONE
        examples, copies = distinct(blocks.coordinates, rows[~is_other])
        choice[rows[~is_other]] = len(templates) + copies
        templates += isa._synthesise(blocks.coordinates[examples])

        is_swap = blocks.coordinates[rows, 2] > _EXACT_SWAP
        swaps = rows[is_free[here] & is_swap]
        plain = plain_swap(templates[choice[swaps[0]]]) if len(swaps) else None
        if plain:
            choice[swaps] = len(templates)
            templates.append(plain)
        for row in rows[is_other].tolist():
            choice[row] = len(templates)
            templates.append(_template_of(blocks.others[blocks.refs[row]], isa, row in against))
    return _Catalogue(templates), choice


def _template_of(other: Other, isa: ISA, flipped: bool) -> Template:
    """Return the template of an unbound rotation, or of a fenced gate.

    With `flipped`, the gate's qubits change places.
    """
    if other.matrix is None:
        template = isa._rotation(other.angle, other.reach)
        assert template is not None, "rotations that are not native have been expanded"
    else:
        matrix = SWAP @ other.matrix @ SWAP if flipped else other.matrix
        price = isa._price(other.gate)
        if price is not None and not flipped:
            gate = NativeGate(other.name, other.gate, price, (0, 0, 0), _NOTHING, _NOTHING, 0)
            return Template([gate], identities(2, 2), 0.0)
        parts = kak(matrix[None])
        (template,) = isa._synthesise(parts.coordinates)
        layers = template.layers.copy()
        layers[0] = layers[0] @ parts.before[0]
        layers[-1] = parts.after[0] @ layers[-1]
        template = Template(template.gates, layers, template.phase + parts.phase[0])
    gates = [g._replace(operation=labelled(g.operation, other.label)) for g in template.gates]
    return template._replace(gates=gates)
