"""What an ISA can build at each cost."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations, groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.spatial import ConvexHull

from canopus._core.isa.coverage import Coverage
from canopus._core.isa.discrete import DiscreteFamily
from canopus._core.isa.isa import ISA
from canopus._io.plots.chamber import chamber_panels, project
from canopus._io.plots.saving import literal

_MOST_PANELS = 30  # with more distinct costs, a panel shows a range of them
_LEVELS = 5  # panels for a continuous ISA, which fill one row
_GRID_STEPS = 30  # from 0 to 1/2 in each coordinate, at which a continuous ISA is priced
_LONGEST_LEGEND = 5  # entries under one panel
_COLOURS = 10  # in Matplotlib's default cycle, "C0" to "C9"

_PROBES = 2000  # random points in a region, to find where it is the cheapest. Chosen, not measured.
# Below 1, their Dirichlet weights favour faces and edges. Chosen, not measured.
_PROBE_CONCENTRATION = 0.3

_TOUCHING = 1e-9  # coordinates or costs that differ by less are equal but for rounding
_ON_A_FACE = 100 * _TOUCHING  # wider, as a vertex carries the error of the solve that found it
_SINGULAR = 1e-6  # three planes with a smaller determinant do not meet in one point


def coverage_figure(isa: ISA) -> Figure:
    """Draw the parts of the Weyl chamber that the ISA builds at each cost."""
    family = isa._families[0]
    figure = _polytopes(family) if isinstance(family, DiscreteFamily) else _level_sets(isa)
    figure.suptitle(f"What {literal(isa.name)} builds at each cost, in the Weyl chamber\n")
    return figure


def _polytopes(family: DiscreteFamily) -> Figure:
    """Draw a panel per cost of a discrete ISA, or per range of costs if there are very many."""
    coverage = family.coverage
    costs = coverage.costs.round(9)
    shown = [k for k, cost in enumerate(costs) if cost and _is_ever_cheapest(coverage, k)]
    levels = np.unique(costs[shown])
    bands = np.array_split(levels, min(len(levels), _MOST_PANELS))
    figure, panels = chamber_panels(len(bands))
    for axes, band in zip(panels, bands, strict=True):
        _draw_regions(axes, family, [k for k in shown if costs[k] in band])
        title = f"cost {band[0]:.3g}"
        if len(band) > 1:
            title += f" to {band[-1]:.3g}"
        axes.set_title(title, fontsize=10)
    return figure


def _draw_regions(axes: Axes, family: DiscreteFamily, regions: Sequence[int]) -> None:
    """Draw regions of the coverage set, with a colour and a legend entry for each sentence."""
    coverage = family.coverage
    sentences = groupby(regions, key=lambda region: coverage.regions[region].sentence)
    legend = []
    for k, (sentence, members) in enumerate(sentences):
        colour = f"C{k % _COLOURS}"
        legend.append(Patch(color=colour, alpha=0.5, label=_sentence_label(sentence, family)))
        for region in members:
            _draw_polytope(axes, *coverage.faces(region), colour)
    if len(legend) > _LONGEST_LEGEND:
        kept = _LONGEST_LEGEND - 1
        legend[kept:] = [Patch(color="none", label=f"and {len(legend) - kept} more")]
    axes.legend(
        handles=legend, loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False, fontsize=7
    )


def _sentence_label(sentence: Sequence[int], family: DiscreteFamily) -> str:
    """Return a sequence of gates as text, such as "2 cx + 1 iswap"."""
    counts = Counter(literal(family.gates[gate].name) for gate in sentence)
    return " + ".join(f"{count} {name}" for name, count in counts.items())


def _is_ever_cheapest(coverage: Coverage, region: int) -> bool:
    """Return whether the region has a vertex or a random point that no cheaper one holds.

    Some regions lie inside several cheaper ones together, and add nothing.
    """
    vertices = vertices_of(*coverage.faces(region))
    concentrations = np.full(len(vertices), _PROBE_CONCENTRATION)
    mixtures = np.random.default_rng(0).dirichlet(concentrations, _PROBES)
    probes = np.vstack([vertices, mixtures @ vertices])
    cheapest, _ = coverage.locate(probes, _ON_A_FACE)
    return bool(coverage.costs[cheapest].max() > coverage.costs[region] - _TOUCHING)


def vertices_of(normals: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Return the vertices of the polytope normals @ x <= limits.

    It may be flat, a segment or a point.
    """
    triples = np.array(list(combinations(range(len(normals)), 3)))
    triples = triples[abs(np.linalg.det(normals[triples])) > _SINGULAR]
    intersections = np.linalg.solve(normals[triples], limits[triples][..., None])[..., 0]
    is_inside = (intersections @ normals.T <= limits + _TOUCHING).all(axis=1)
    vertices = intersections[is_inside]
    rounded = vertices.round(7) + 0.0  # the sum turns -0.0 into 0.0
    _, distinct = np.unique(rounded, axis=0, return_index=True)
    return vertices[distinct]


def _draw_polytope(axes: Axes, normals: np.ndarray, limits: np.ndarray, colour: str) -> None:
    """Draw a polytope's edges and fill its outline, or draw a dot if it is a point."""
    vertices = vertices_of(normals, limits)
    flat = project(vertices)
    is_on_face = abs(vertices @ normals.T - limits) < _ON_A_FACE  # (vertices, faces)
    if len(vertices) == 1:
        axes.plot(*flat.T, "o", color=colour, zorder=4)
    for i, j in combinations(range(len(vertices)), 2):
        # Two vertices span an edge if the faces that they share meet in a line.
        shared = normals[is_on_face[i] & is_on_face[j]]
        if len(shared) and np.linalg.matrix_rank(shared) == 2:
            width = 2.5 if len(vertices) == 2 else 0.7
            axes.plot(*flat[[i, j]].T, color=colour, linewidth=width, zorder=3)
    if len(vertices) > 2:
        outline: Sequence[int] = ConvexHull(flat, qhull_options="QJ").vertices.tolist()
        axes.fill(*flat[outline].T, color=colour, alpha=0.25, linewidth=0, zorder=2)


def _level_sets(isa: ISA) -> Figure:
    """Draw all that is within each of a few costs, for an ISA with no polytope per sentence."""
    steps = np.linspace(-0.5, 0.5, 2 * _GRID_STEPS + 1)
    from_zero = steps[_GRID_STEPS:]
    grid = np.stack(np.meshgrid(from_zero, from_zero, steps), axis=-1).reshape(-1, 3)
    # Reducing these would fold the face a = 1/2 onto its upper half, and leave a gap.
    a, b, c = grid.T
    points = grid[(a >= b) & (b >= abs(c) - _TOUCHING)]
    costs = isa._cheapest(points)[0]
    figure, panels = chamber_panels(_LEVELS)
    levels = np.linspace(0, costs.max(), _LEVELS + 1)[1:]
    for axes, level in zip(panels, levels, strict=True):
        flat = project(points[costs <= level + _TOUCHING])
        axes.fill(*flat[ConvexHull(flat).vertices].T, alpha=0.35, zorder=2)
        axes.set_title(f"cost up to {level:.3g}", fontsize=10)
    return figure
