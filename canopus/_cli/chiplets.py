"""`canopus chiplets`, and the options of `canopus route` that concern chiplets."""

import json
import re
import warnings
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from canopus import chiplets
from canopus._core.base.errors import CanopusError
from canopus._core.base.files import make_folder, read_text, write_whole
from canopus._core.device.device import Device
from canopus._core.device.json_format import write_device_file
from canopus._io.formats.dump import to_qasm


def run(arguments: Namespace) -> None:
    if not (shape := re.fullmatch(r"(\d{1,9})x(\d{1,9})", arguments.grid.strip().lower())):
        raise CanopusError(f"the grid of chiplets is written like 2x3, not {arguments.grid!r}")
    options = {name: getattr(arguments, name) for name in ("links", "error", "defects", "seed")}
    rates = arguments.link_error
    options["link_error"] = rates if len(rates) > 1 else rates[0]
    device = chiplets.make_device(int(shape[1]), int(shape[2]), arguments.chiplet, **options)
    if arguments.plot:
        chiplets.plot(device, arguments.plot)
    write_device_file(Path(arguments.output), device)
    print(f"{device.name}: {device.num_qubits} qubits; wrote {arguments.output}")


def router_for(arguments: Namespace) -> Callable[..., Any]:
    patches = arguments.patches and _read_patches(Path(arguments.patches))
    links = arguments.links or "tradeoff"
    if not arguments.programs:
        placement = arguments.placement or "center"
        return partial(chiplets.route, patches=patches, placement=placement, links=links)
    if arguments.placement or arguments.objective != "balanced":
        raise CanopusError("--programs takes no --placement or --objective")
    make_folder(Path(arguments.programs))

    def compile_each(*given: Any, objective: str, **options: Any) -> chiplets.Compilation:
        return chiplets.compile_each(*given, subcircuits=patches, links=links, **options)

    return compile_each


def _read_patches(path: Path) -> Any:
    try:
        patches = json.loads(read_text(path))
        if type(patches) is not dict:
            return patches
        if wrong := [key for key in patches if not key.strip().isdecimal()]:
            raise ValueError(f"the keys are qubits' numbers, not {wrong[0]!r:.40}")
        return {int(q): label for q, label in patches.items()}
    except (ValueError, RecursionError) as error:
        raise CanopusError(f"{path} does not hold patches as JSON: {error}") from None


def write_extras(result: Any, device: Device, arguments: Namespace) -> None:
    if arguments.programs:
        _write_programs(result, Path(arguments.programs))
    if arguments.plot:
        chiplets.plot(device, arguments.plot, result)


def _write_programs(result: chiplets.Compilation, folder: Path) -> None:
    """An earlier run's program for a chiplet that is now idle would be run with the new ones."""
    texts = {
        folder / f"chiplet-{chiplet}.qasm": to_qasm(
            program, [f"The program of chiplet {chiplet}.", f"sites: {result.sites[chiplet]}"]
        )
        for chiplet, program in result.programs.items()
    }
    for path, text in texts.items():
        write_whole(path, text.encode())
    for path in sorted(set(folder.glob("chiplet-*.qasm")) - texts.keys()):
        if re.fullmatch(r"chiplet-\d+", path.stem):
            try:
                path.unlink()
            except OSError as error:
                raise CanopusError(f"cannot remove the old {path}: {error.strerror}") from None
            warnings.warn(f"removed {path}, the program of an earlier run", stacklevel=2)
