"""The public interface as plain data. `python -m tests.released.interface` prints it."""

import argparse
import dataclasses
import inspect
import json

import canopus
from canopus._cli.parser import parser


def signature(function):
    parameters = inspect.signature(function).parameters.values()
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in parameters
    ]


def names():
    """The signature of each public function, class and method; none for other attributes."""
    found = {}
    for module in (canopus, canopus.chiplets, canopus.explore, canopus.qec, canopus.requp):
        for name in module.__all__:
            member, path = getattr(module, name), f"{module.__name__}.{name}"
            is_error = inspect.isclass(member) and issubclass(member, Exception)
            found[path] = signature(member) if callable(member) and not is_error else []
            if inspect.isclass(member):
                found |= attributes(member, path)
    return found


def attributes(kind, path):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    found = {field.name: [] for field in fields}
    for name in vars(kind):
        member = getattr(kind, name, None)
        is_method = inspect.isfunction(member) or inspect.ismethod(member)
        found[name] = signature(member) if is_method else []
    return {f"{path}.{name}": value for name, value in found.items() if not name.startswith("_")}


def flags():
    """The default and the choices of each option of each command."""
    (commands,) = (a for a in parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        f"{command} {flag}": [repr(action.default), list(action.choices or ())]
        for command, own in commands.choices.items()
        for action in own._actions
        for flag in action.option_strings or [action.dest]
    }


if __name__ == "__main__":
    rows = (
        f" {json.dumps(key)}: {json.dumps(value)}" for key, value in (names() | flags()).items()
    )
    print("{\n" + ",\n".join(rows) + "\n}")
