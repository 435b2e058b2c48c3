"""Machines made of several chips, joined by few and noisy links."""

from canopus._core.results.chiplets import Compilation
from canopus.chiplets._compile import compile_each
from canopus.chiplets._devices import make_device, to_target
from canopus.chiplets._picture import plot
from canopus.chiplets._route import route

__all__ = ["Compilation", "compile_each", "make_device", "plot", "route", "to_target"]
