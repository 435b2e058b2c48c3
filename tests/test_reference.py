"""The check that the site runs on the reference finds each kind of gap, and passes a whole one."""

import runpy
from pathlib import Path

import pytest

griffe = pytest.importorskip("griffe", reason="needs the docs extra")
gaps_in = runpy.run_path(str(Path(__file__).parent.parent / "docs/_site/reference.py"))["gaps_in"]

EXPORTS = 'from toy._inner import Box, fill\n__all__ = ["Box", "fill"]\n'
WHOLE = '''
def fill(size: int) -> int:
    """Fill it.

    Args:
        size: How much.

    Returns:
        What is left.

    Raises:
        ValueError: It is full.

    Example:
        >>> fill(1)
    """

class Box:
    """A box.

    Example:
        >>> Box()
    """

    width: int
    """Its width."""
    _hidden: int

    def shut(self) -> None:
        """Shut it."""
'''


def gaps(source, pages=("::: toy",)):
    files = {"__init__.py": EXPORTS, "_inner.py": source}
    with griffe.temporary_visited_package("toy", files) as package:
        return list(gaps_in(package, list(pages)))


def test_a_whole_reference_has_no_gaps():
    assert gaps(WHOLE) == []


def test_a_package_needs_a_page():
    assert gaps(WHOLE, pages=[]) == ["toy has no page in docs/reference"]


@pytest.mark.parametrize(
    ("old", "new", "gap"),
    [
        ("size: int", "size: int, *, speed: int", "toy.fill lacks Args for speed"),
        ("Returns:", "Note:", "toy.fill lacks Returns"),
        ("Raises:", "Note:", "toy.fill lacks Raises"),
        (">>> fill(1)", "None yet.", "toy.fill lacks an Example"),
        (">>> Box()", "None yet.", "toy.Box lacks an Example"),
        ('"""Its width."""', "", "toy.Box lacks a docstring for width"),
        ('"""Shut it."""', "pass", "toy.Box lacks a docstring for shut"),
        ("shut(self)", "shut(self, hard)", "toy.Box lacks Args for hard in shut"),
        ("_hidden: int", "def __init__(self, lid) -> None: ...", "toy.Box lacks Args for lid"),
    ],
)
def test_each_gap_is_named(old, new, gap):
    assert gaps(WHOLE.replace(old, new)) == [gap]
