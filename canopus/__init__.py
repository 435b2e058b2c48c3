"""Map quantum circuits onto devices at the lowest cost in their native two-qubit gates."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from canopus import chiplets as chiplets
    from canopus import explore as explore
    from canopus import qec as qec
    from canopus import requp as requp
    from canopus._algebra.gate import CanGate
    from canopus._base.errors import CanopusError, VerificationError
    from canopus._device.device import Device
    from canopus._formats.load import load
    from canopus._ir.cost import Cost
    from canopus._isa.isa import ISA
    from canopus._qiskit.passes import CanopusLayout, CanopusRouting
    from canopus._qiskit.pricing import cost, loss
    from canopus._qiskit.route import route
    from canopus._results.loss import Loss
    from canopus._results.qiskit import RoutingResult
    from canopus._verify.dispatch import verify

__version__ = "0.1.0"
__all__ = [
    "ISA",
    "CanGate",
    "CanopusError",
    "CanopusLayout",
    "CanopusRouting",
    "Cost",
    "Device",
    "Loss",
    "RoutingResult",
    "VerificationError",
    "cost",
    "load",
    "loss",
    "route",
    "verify",
]

# Qiskit imports every installed plugin on every `transpile`, so names load on first use.
_HOMES = {
    "ISA": "_isa.isa",
    "CanGate": "_algebra.gate",
    "CanopusError": "_base.errors",
    "CanopusLayout": "_qiskit.passes",
    "CanopusRouting": "_qiskit.passes",
    "Cost": "_ir.cost",
    "Device": "_device.device",
    "RoutingResult": "_results.qiskit",
    "VerificationError": "_base.errors",
    "cost": "_qiskit.pricing",
    "load": "_formats.load",
    "loss": "_qiskit.pricing",
    "Loss": "_results.loss",
    "route": "_qiskit.route",
    "verify": "_verify.dispatch",
}
_PACKAGES = ("chiplets", "explore", "qec", "requp")


def __getattr__(name: str) -> object:
    if name in _PACKAGES:
        return import_module(f"canopus.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'canopus' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"canopus.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
