"""Snapshots of IBM's chips by name, as in fake_fez or FakeFez."""

import os
import re
from functools import cache
from typing import Any

from canopus._core.base.errors import CanopusError
from canopus._core.base.extras import require


def is_snapshot(name: str) -> bool:
    return bool(re.fullmatch(r"fake[\w-]+", name.strip().lower())) and not os.path.isfile(name)


def snapshot(name: str) -> Any:
    """Return the fake backend with this name."""
    require("ibm", "qiskit_ibm_runtime")
    from qiskit_ibm_runtime import fake_provider

    classes = (getattr(fake_provider, each) for each in dir(fake_provider))
    known = {_plain(each.backend_name): each for each in classes if hasattr(each, "conf_filename")}
    if _plain(name) not in known:
        names = ", ".join(sorted(each.backend_name for each in known.values()))
        raise CanopusError(f"unknown chip {name!r}; known: {names}")
    return _built(known[_plain(name)])


def _plain(name: str) -> str:
    """Return a name in lower case, without separators or a final "v2"."""
    return re.sub(r"[\s_-]|v2$", "", name.lower())


@cache
def _built(backend_class: type) -> Any:
    return backend_class()
