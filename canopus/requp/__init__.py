"""Mapping hierarchical programs onto Requp, the multi-core processor of "Squash 2"."""

from canopus.requp._mapping import Mapping, ModuleCost, Step, map_program
from canopus.requp._sweep import sweep

__all__ = ["Mapping", "ModuleCost", "Step", "map_program", "sweep"]
