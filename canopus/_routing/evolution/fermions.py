"""Finding fermions in Pauli terms, and networks of fermionic swaps for them.

Under Jordan-Wigner, a term that moves a particle between two modes has Z on every qubit between
them. It acts on two qubits once the modes are neighbours in the order of the strings. A *species*
is a connected set of such modes, as the spins of one direction are.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import rustworkx

from canopus._core.device.build import build_coupling
from canopus._core.device.device import as_device
from canopus._core.ir.program import Program
from canopus._core.ir.settings import Options
from canopus._core.ir.tape import NONE
from canopus._routing.evolution.terms import Exchange, PauliTerm, Sweep, by_flips, qubits_in
from canopus._routing.lowering.layers import edge_colours
from canopus._routing.swaps.strategy import Search

_Pair = tuple[int, int]
_PRICE = 2.0  # in CX: of a hop, of a fermionic swap, and of the two merged


class _Model(NamedTuple):
    """The positions of a Hamiltonian's terms, by what they do to the modes."""

    bonds: dict[_Pair, list[int]]  # the hops between two modes, and any diagonal term on just those
    diagonal: list[int]  # the others
    species: list[list[int]]


def fermionic_sweeps(
    terms: Sequence[PauliTerm], options: Options, *, from_zeros: bool
) -> Iterator[Sweep]:
    """Yield networks for a Hamiltonian of hops and diagonal terms; nothing for any other.

    `from_zeros` tells that the circuit starts in a basis state, where the modes' order is free.
    """
    model = _model_of(terms)
    if model is None:
        return
    # Species with the same lattice get the same network.
    network_of = cache(partial(_network, options=options, keeps_order=not from_zeros))
    sweeps = [_species_sweep(model, modes, network_of) for modes in model.species]
    has_strings = any(
        terms[k].z & ~terms[k].x for own in model.bonds.values() for k in own if terms[k].x
    )
    if has_strings:
        steps = [*model.diagonal, *chain(*(sweep.steps for sweep in sweeps))]
        yield Sweep(steps, [mode for sweep in sweeps for mode in sweep.modes or ()])
    if len(sweeps) == 2 and (zipped := _zipped(terms, model, *sweeps)):
        yield zipped


def _model_of(terms: Sequence[PauliTerm]) -> _Model | None:
    flips = by_flips(terms)
    diagonal = flips.pop(0, [])
    bonds = {}
    for x, group in flips.items():
        if x.bit_count() != 2:
            return None
        p, q = qubits_in(x)
        between = (1 << q) - (2 << p)
        if any(terms[k].z & ~x != between for k in group):
            return None
        bonds[p, q] = group
    others: list[int] = []
    for k in diagonal:
        bonds.get(tuple(qubits_in(terms[k].z)), others).append(k)  # type: ignore[arg-type]
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list(list(bonds))
    species = sorted(map(sorted, rustworkx.connected_components(graph)))
    species = [modes for modes in species if len(modes) > 1]
    return _Model(bonds, others, species) if species else None


def _species_sweep(
    model: _Model, modes: list[int], network_of: Callable[[tuple[_Pair, ...]], Sweep]
) -> Sweep:
    """Run the bonds of one species."""
    number = {mode: k for k, mode in enumerate(modes)}
    bonds = sorted(pair for pair in model.bonds if pair[0] in number)
    network = network_of(tuple((number[p], number[q]) for p, q in bonds))
    steps: list[int | Exchange] = []
    for step in network.steps:
        if isinstance(step, Exchange):
            steps.append(step._replace(first=modes[step.first], second=modes[step.second]))
        else:
            steps += model.bonds[bonds[step]]
    return Sweep(steps, [modes[k] for k in network.modes or ()])


def _network(pairs: Sequence[_Pair], options: Options, keeps_order: bool) -> Sweep:
    """Route hops that may run in any order on a line, whose SWAPs are the fermionic ones."""
    size = 1 + max(q for _, q in pairs)
    position = {pair: k for k, pair in enumerate(pairs)}
    coloured = list(chain(*edge_colours(pairs)))
    shape = len(pairs), 2
    program = Program.of_gates(size, coloured, np.zeros(shape), np.full(shape, _PRICE), _PRICE)
    line = build_coupling(as_device(f"chain:{size}"), None)
    pins = {mode: mode for mode in range(size) if keeps_order}
    search = Search(program, line, pins, Options(options.effort, seed=options.seed))
    search.explore()
    plan = search.refine()
    modes = np.argsort(plan.start).tolist()
    occupants = list(modes)
    steps: list[int | Exchange] = []
    for node, swaps, (p, q) in zip(plan.nodes, plan.swapped, plan.pairs.tolist(), strict=True):
        if node != NONE:
            steps.append(position[coloured[node]])
        if swaps:
            steps.append(Exchange(occupants[p], occupants[q], is_fermionic=True))
            occupants[p], occupants[q] = occupants[q], occupants[p]
    # A line serves either way round, and the way of the strings needs fewer CZ gates.
    return Sweep(steps, modes if modes[0] < modes[-1] else modes[::-1])


def _zipped(terms: Sequence[PauliTerm], model: _Model, up: Sweep, down: Sweep) -> Sweep | None:
    """Lay two chains whose modes interact in pairs along one line, as up, down, down, up and so on.

    Half of the bonds then join neighbours. The others do once each pair has changed places, and
    that SWAP merges into the pair's own term.
    """
    if any(isinstance(step, Exchange) for step in chain(up.steps, down.steps)):
        return None
    ups = up.modes or ()
    downs = down.modes or ()
    if len(ups) != len(downs):
        return None
    coupled = {terms[k].z for k in model.diagonal}
    for partners in (downs, downs[::-1]):
        sites = list(zip(ups, partners, strict=True))
        if all(1 << a | 1 << b in coupled for a, b in sites):
            break
    else:
        return None

    def hops(parity: int) -> Iterator[int]:
        for k, (site, following) in enumerate(pairwise(sites)):
            spin = (k + parity) % 2
            p, q = site[spin], following[spin]
            yield from model.bonds[min(p, q), max(p, q)]

    exchanges = (Exchange(a, b, is_fermionic=False) for a, b in sites)
    return Sweep([*hops(0), *model.diagonal, *exchanges, *hops(1)], [*ups, *downs])
