"""What an ISA can build at each cost."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations, groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from scipy.spatial import ConvexHull

from canopus._isa.coverage import Coverage
from canopus._isa.discrete import DiscreteFamily
from canopus._isa.isa import ISA
from canopus._plots.chamber import chamber_panels, project
from canopus._plots.saving import literal

_MOST_PANELS = 30
_LEVELS = 5
_LONGEST_KEY = 5
_PROBES = 2000
_TOUCHING = 1e-9


def coverage_figure(isa: ISA) -> Figure:
    family = isa._families[0]
    figure = _polytopes(family) if isinstance(family, DiscreteFamily) else _level_sets(isa)
    figure.suptitle(f"What {literal(isa.name)} builds at each cost, in the Weyl chamber\n")
    return figure


def _polytopes(family: DiscreteFamily) -> Figure:
    """A panel per cost, or per range of costs if there are very many; a colour per sentence."""
    coverage = family.coverage
    costs = coverage.costs.round(9)
    shown = [k for k, cost in enumerate(costs) if cost and _is_ever_cheapest(coverage, k)]
    levels = np.unique(costs[shown])
    bands = np.array_split(levels, min(len(levels), _MOST_PANELS))
    figure, panels = chamber_panels(len(bands))
    for axes, band in zip(panels, bands, strict=True):
        regions = [k for k in shown if costs[k] in band]
        sentences = groupby(regions, key=lambda region: coverage.regions[region].sentence)
        key = []
        for colour, (sentence, members) in enumerate(sentences):
            key.append(Patch(color=f"C{colour % 10}", alpha=0.5, label=_spelt(sentence, family)))
            for region in members:
                _draw_polytope(axes, *coverage.faces(region), f"C{colour % 10}")
        if len(key) > _LONGEST_KEY:
            more = Patch(color="none", label=f"and {len(key) - _LONGEST_KEY + 1} more")
            key[_LONGEST_KEY - 1 :] = [more]
        axes.legend(
            handles=key, loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False, fontsize=7
        )
        span = f"{band[0]:.3g}" + (f" to {band[-1]:.3g}" if len(band) > 1 else "")
        axes.set_title(f"cost {span}", fontsize=10)
    return figure


def _spelt(sentence: Sequence[int], family: DiscreteFamily) -> str:
    counts = Counter(literal(family.gates[gate].name) for gate in sentence)
    return " + ".join(f"{count} {name}" for name, count in counts.items())


def _is_ever_cheapest(coverage: Coverage, region: int) -> bool:
    """Some regions lie inside several cheaper ones together, and add nothing."""
    vertices = vertices_of(*coverage.faces(region))
    mixtures = np.random.default_rng(0).dirichlet(np.full(len(vertices), 0.3), _PROBES)
    found, _ = coverage.locate(np.vstack([vertices, mixtures @ vertices]), 100 * _TOUCHING)
    return bool(coverage.costs[found].max() > coverage.costs[region] - _TOUCHING)


def vertices_of(normals: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """Of the polytope normals @ x <= limits, which may be flat, a segment or a point."""
    triples = np.array(list(combinations(range(len(normals)), 3)))
    triples = triples[abs(np.linalg.det(normals[triples])) > 1e-6]
    meetings = np.linalg.solve(normals[triples], limits[triples][..., None])[..., 0]
    inside = meetings[(meetings @ normals.T <= limits + _TOUCHING).all(axis=1)]
    return inside[np.unique(inside.round(7) + 0.0, axis=0, return_index=True)[1]]


def _draw_polytope(axes: Axes, normals: np.ndarray, limits: np.ndarray, colour: str) -> None:
    vertices = vertices_of(normals, limits)
    flat, tight = project(vertices), abs(vertices @ normals.T - limits) < 100 * _TOUCHING
    if len(vertices) == 1:
        axes.plot(*flat.T, "o", color=colour, zorder=4)
    for i, j in combinations(range(len(vertices)), 2):
        shared = normals[tight[i] & tight[j]]
        if len(shared) and np.linalg.matrix_rank(shared) == 2:
            width = 2.5 if len(vertices) == 2 else 0.7
            axes.plot(*flat[[i, j]].T, color=colour, linewidth=width, zorder=3)
    if len(vertices) > 2:
        outline: Sequence[int] = ConvexHull(flat, qhull_options="QJ").vertices.tolist()
        axes.fill(*flat[outline].T, color=colour, alpha=0.25, linewidth=0, zorder=2)


def _level_sets(isa: ISA) -> Figure:
    """A continuous ISA has no polytope per sentence, so show all that is within each cost."""
    steps = np.linspace(-0.5, 0.5, 61)
    grid = np.stack(np.meshgrid(steps[30:], steps[30:], steps), axis=-1).reshape(-1, 3)
    # Reducing these would fold the face a = 1/2 onto its upper half, and leave a gap.
    points = grid[(grid[:, 0] >= grid[:, 1]) & (grid[:, 1] >= abs(grid[:, 2]) - _TOUCHING)]
    costs = isa._cheapest(points)[0]
    figure, panels = chamber_panels(_LEVELS)
    for axes, level in zip(panels, np.linspace(0, costs.max(), _LEVELS + 1)[1:], strict=True):
        flat = project(points[costs <= level + _TOUCHING])
        axes.fill(*flat[ConvexHull(flat).vertices].T, alpha=0.35, zorder=2)
        axes.set_title(f"cost up to {level:.3g}", fontsize=10)
    return figure
