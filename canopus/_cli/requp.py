"""`canopus requp`."""

import json
from argparse import Namespace
from dataclasses import fields
from pathlib import Path
from typing import Any

from canopus._cli.progress import progress_on_terminal
from canopus._core.base.errors import CanopusError
from canopus._core.base.files import check_destination, write_whole
from canopus.requp import Mapping, Step, map_program, sweep

_MODULES_SHOWN = 10
_UNITS = (
    ("years", 365.25 * 86400e6),
    ("days", 86400e6),
    ("hours", 3600e6),
    ("s", 1e6),
    ("ms", 1e3),
)


def run(arguments: Namespace) -> None:
    options = {
        name: getattr(arguments, name) for name in ("code", "interconnect", "gamma", "step_us")
    }
    points: dict[str, Any] = {
        name: _numbers(getattr(arguments, name), name) for name in ("cores", "ancillas")
    }
    is_sweep = (
        arguments.sweep or arguments.plot or any(len(each or ()) > 1 for each in points.values())
    )
    if arguments.schedule:
        check_destination(Path(arguments.schedule))
    if is_sweep:
        best, *others = sweep(arguments.file, **points, **options, plot=arguments.plot)
    else:
        options |= {name: values[0] for name, values in points.items() if values}
        with progress_on_terminal():
            best, others = map_program(arguments.file, **options), []
    if arguments.schedule:
        steps = {name: list(map(_stored, best.schedule(name))) for name in best.modules}
        write_whole(Path(arguments.schedule), json.dumps({"version": 1, "modules": steps}).encode())
    tried = (
        sorted([best, *others], key=lambda each: (each.cores, each.ancillas)) if is_sweep else []
    )
    if arguments.json:
        figures = _figures(best) | {"modules": {name: vars(m) for name, m in best.modules.items()}}
        print(json.dumps(figures | ({"sweep": list(map(_figures, tried))} if tried else {})))
    else:
        _describe(best, tried)


def _stored(step: Step) -> dict[str, Any]:
    """Only a preparation of |1> has a value to state."""
    return {name: field for name, field in vars(step).items() if name != "value" or field}


def _numbers(text: str | None, name: str) -> list[int] | None:
    try:
        return None if text is None else [int(part) for part in text.split(",")]
    except ValueError:
        raise CanopusError(f"--{name} takes whole numbers, not {text!r}") from None


def _figures(mapping: Mapping) -> dict[str, Any]:
    return {each.name: getattr(mapping, each.name) for each in fields(mapping) if each.repr}


def _time(microseconds: int) -> str:
    unit, size = next((each for each in _UNITS if microseconds >= each[1]), ("us", 1))
    return f"{microseconds / size:.4g} {unit}"


def _describe(best: Mapping, tried: list[Mapping]) -> None:
    if tried:
        print(f"{'cores':>6}{'budget':>9}{'physical ancillas':>19}{'latency':>14}")
        for m in tried:
            print(f"{m.cores:6}{m.ancillas:9}{m.physical_ancillas:19}{_time(m.latency_us):>14}")
        print("\nbest: ", end="")
    print(f"{best.cores} core(s), a budget of {best.ancillas} ancillas, code {best.code}")
    print(f"{best.gates:,} gates in {len(best.modules):,} module(s)")
    print(f"latency: {_time(best.latency_us)} (critical path {_time(best.critical_path_us)})")
    others = f"CQLA {best.cqla_ancillas}, QLA {best.qla_ancillas}"
    print(f"physical ancillas: {best.physical_ancillas} ({others})")
    print(f"logical qubits: {best.logical_data} data, {best.logical_ancillas} ancillas\n")
    print(f"{'module':28}{'calls':>16}{'each':>14}{'own share':>11}")
    ranked = sorted(best.modules.items(), key=lambda item: -item[1].own_us)
    for name, cost in ranked[:_MODULES_SHOWN]:
        share = cost.own_us / max(best.latency_us, 1)
        print(f"{name:28}{cost.calls:16,}{_time(cost.latency_us):>14}{share:11.1%}")
    if len(ranked) > _MODULES_SHOWN:
        print(f"and {len(ranked) - _MODULES_SHOWN:,} more; --json lists them all")
