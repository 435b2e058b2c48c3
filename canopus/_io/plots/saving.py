"""Turning a figure into a file."""

import io
from pathlib import Path

from matplotlib.figure import Figure

from canopus._core.base.errors import CanopusError
from canopus._core.base.files import check_destination, write_whole

_FORMATS = ("png", "svg", "pdf")
_DOTS_PER_INCH = 130  # trades sharpness against the size of a report, which embeds its pictures


def picture_format(path: Path) -> str:
    """Return the format that a path's suffix names, after checking the destination."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise CanopusError(f"cannot draw {path}: its name must end in .{', .'.join(_FORMATS)}")
    check_destination(path)
    return kind


def render(figure: Figure, kind: str) -> bytes:
    stream = io.BytesIO()
    figure.savefig(stream, format=kind, dpi=_DOTS_PER_INCH, bbox_inches="tight")
    return stream.getvalue()


def save(figure: Figure, path: Path) -> None:
    write_whole(path, render(figure, picture_format(path)))


def literal(text: str) -> str:
    """Escape users' text, which Matplotlib would read as mathematics between dollar signs."""
    return text.replace("$", r"\$")
