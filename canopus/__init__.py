"""Map quantum circuits onto devices at the lowest cost in their native two-qubit gates."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from canopus import chiplets as chiplets
    from canopus import cirq as cirq
    from canopus import explore as explore
    from canopus import qec as qec
    from canopus import requp as requp
    from canopus._core.algebra.gate import CanGate
    from canopus._core.base.errors import CanopusError, VerificationError
    from canopus._core.device.device import Device
    from canopus._core.ir.cost import Cost
    from canopus._core.isa.isa import ISA
    from canopus._core.results.loss import Loss
    from canopus._core.results.qiskit import RoutingResult
    from canopus._io.formats.load import load
    from canopus._routing.qiskit.passes import CanopusLayout, CanopusRouting
    from canopus._routing.qiskit.pricing import cost, loss
    from canopus._routing.qiskit.route import route
    from canopus._routing.qiskit.signal import signal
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
    "signal",
    "verify",
]

# Qiskit imports every installed plugin on every `transpile`, so names load on first use.
_HOMES = {
    "ISA": "_core.isa.isa",
    "CanGate": "_core.algebra.gate",
    "CanopusError": "_core.base.errors",
    "CanopusLayout": "_routing.qiskit.passes",
    "CanopusRouting": "_routing.qiskit.passes",
    "Cost": "_core.ir.cost",
    "Device": "_core.device.device",
    "RoutingResult": "_core.results.qiskit",
    "VerificationError": "_core.base.errors",
    "cost": "_routing.qiskit.pricing",
    "load": "_io.formats.load",
    "loss": "_routing.qiskit.pricing",
    "Loss": "_core.results.loss",
    "route": "_routing.qiskit.route",
    "signal": "_routing.qiskit.signal",
    "verify": "_verify.dispatch",
}
_PACKAGES = ("chiplets", "cirq", "explore", "qec", "requp")


def __getattr__(name: str) -> object:
    if name in _PACKAGES:
        return import_module(f"canopus.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'canopus' has no attribute {name!r}")
    value = globals()[name] = getattr(import_module(f"canopus.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
