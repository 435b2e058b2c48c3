"""Packages that only some features need."""

from importlib.util import find_spec

from canopus._core.base.errors import CanopusError


class MissingExtraError(CanopusError, ImportError):
    """Caught by code that expects either."""


def require(extra: str, *modules: str) -> None:
    if missing := [module for module in modules if find_spec(module) is None]:
        raise MissingExtraError(
            f'this needs {", ".join(missing)}: pip install "canopus-routing[{extra}]"'
        )
