"""Whether each site can measure and reset where a Stim circuit asks it to."""

import stim

from canopus._core.base.errors import VerificationError
from canopus._core.device.coupling import CouplingGraph


def check_sites(circuit: stim.Circuit, coupling: CouplingGraph) -> None:
    """Raise if a site is measured or reset, though the device's target does that only on others.

    A site starts in |0>, so a reset that opens it needs no operation.
    """
    if coupling.lacking.keys() & {"measure", "reset"}:
        _check_block(circuit, coupling, set(), is_repeated=False)


def _check_block(
    block: stim.Circuit, coupling: CouplingGraph, opened: set[int], *, is_repeated: bool
) -> None:
    for item in block:
        if isinstance(item, stim.CircuitRepeatBlock):
            repeats = is_repeated or item.repeat_count > 1
            _check_block(item.body_copy(), coupling, opened, is_repeated=repeats)
            continue
        gate = stim.gate_data(item.name)
        if item.name == "MPAD" or not (gate.is_unitary or gate.is_reset or item.num_measurements):
            continue
        for site in (t.qubit_value for t in item.targets_copy() if t.qubit_value is not None):
            needs = ["measure"] if item.num_measurements else []
            if gate.is_reset and (is_repeated or site in opened or item.num_measurements):
                needs.append("reset")
            for name in needs:
                if name in coupling.lacking and coupling.lacking[name][site]:
                    raise VerificationError(f"{item.name} is on site {site}, which cannot {name}")
            opened.add(site)
