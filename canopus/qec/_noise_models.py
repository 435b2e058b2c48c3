"""Reading a noise model as a user gives it: by name, with or without rates of their own."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import is_real
from canopus._core.ir.noise import MODELS, NoiseModel
from canopus._core.ir.settings import one_of

CALIBRATED = "calibrated"
_BASES = MODELS | {CALIBRATED: MODELS["uniform"]}
_DEFAULT_BASE = "uniform"
_RATES = ("two_qubit", "one_qubit", "reset", "measurement", "waiting")
_FIELDS = (*_RATES, "readout_time")
_LARGEST_P = 0.1
_LARGEST_RATE = 0.5
_LARGEST_FIGURE = 1e9


class Noise(NamedTuple):
    """A named model, with the figures that the user has changed."""

    base: str
    own: Mapping[str, float]
    p: float

    @property
    def model(self) -> NoiseModel:
        return replace(_BASES[self.base], p=self.p, **self.own)

    @property
    def name(self) -> str:
        """The model as text that reads back as the same model, such as "si1000,measurement=3"."""
        changed = (field for field in _FIELDS if field in self.own)
        figures = (f"{field}={self.own[field]!r}".removesuffix(".0") for field in changed)
        return ",".join([self.base, *figures])


def check_noise(model: object, p: Any) -> Noise:
    """Read the `model` and the `p` of `add_noise`, or raise a `CanopusError`."""
    given = dict(model) if isinstance(model, Mapping) else _from_text(model)
    base = one_of(given.pop("base", _DEFAULT_BASE), _BASES, "noise model")
    if not isinstance(p, Real) or not 0 <= float(p) <= _LARGEST_P:
        raise CanopusError(f"p must be an error rate from 0 to {_LARGEST_P}, not {p!r}")
    own = {}
    for key, value in given.items():
        field = one_of(key, _FIELDS, "figure of a noise model")
        own[field] = _figure(field, value, float(p))
    return Noise(base, own, float(p))


def _from_text(text: object) -> dict[str, object]:
    if not isinstance(text, str):
        raise CanopusError(f"a noise model is a name or a mapping of rates, not {text!r:.60}")
    given: dict[str, object] = {}
    for k, part in enumerate(text.split(",")):
        key, equals, value = (each.strip() for each in part.partition("="))
        if k == 0 and not equals:
            given["base"] = key
            continue
        key = key.lower().replace("-", "_")
        if key in given:
            raise CanopusError(f"the noise model {text!r} gives {key} twice")
        try:
            given[key] = float(value)
        except ValueError:
            raise CanopusError(
                f"cannot read {part!r} in the noise model; write it like si1000,measurement=3"
            ) from None
    return given


def _figure(field: str, value: Any, p: float) -> float:
    if not (is_real(value) and 0 <= value <= _LARGEST_FIGURE):
        raise CanopusError(
            f"{field} in the noise model must be a number from 0 to {_LARGEST_FIGURE:g}, "
            f"not {value!r:.60}"
        )
    if field in _RATES and value * p > _LARGEST_RATE:
        raise CanopusError(
            f"{field} in the noise model is {value} times p = {p}, "
            f"which is an error rate over {_LARGEST_RATE}"
        )
    return float(value)
