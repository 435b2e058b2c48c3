"""Which decoder a name or an object stands for, in a form that can be sent to a worker."""

import inspect
import pickle
from contextlib import suppress
from importlib.util import find_spec
from typing import Any, NamedTuple

import cloudpickle
import sinter
import stim

from canopus._core.base.errors import CanopusError
from canopus._core.ir.settings import one_of
from canopus.qec._faults.bases import in_own_basis
from canopus.qec._faults.error_models import is_matchable

BELIEF_PROPAGATION = ("bp-osd", "bp-lsd")
PLAIN_MATCHING = ("pymatching", "fusion_blossom")
MATCHING = (*PLAIN_MATCHING, "pymatching-correlated")
# The packages behind those of sinter's decoders that the `qec` extra does not install.
_PACKAGES = {
    "fusion_blossom": "fusion_blossom",
    "hypergraph_union_find": "mwpf",
    "mw_parity_factor": "mwpf",
}


class Decoder(NamedTuple):
    """A decoder with a known name, or a user's object under the name of its class."""

    name: str
    pickled: bytes = b""
    source: str = ""  # of the object's class, so that a journal notices when it is edited

    def load(self) -> Any:
        """Return the object with sinter's interface. Belief propagation has none."""
        return pickle.loads(self.pickled) if self.pickled else _named(self.name)[self.name]


def choose_decoder(given: Any, noisy: stim.Circuit) -> Decoder:
    """Check a name or an object against a circuit, and settle what "auto" means for it."""
    built_in = (name for name, each in sinter.BUILT_IN_DECODERS.items() if each is given)
    given = next(built_in, given)
    if not isinstance(given, str):
        return _from_object(given)
    name = _known_name(given)
    if name in ("auto", *PLAIN_MATCHING):
        noisy = in_own_basis(noisy)
    if name == "auto":
        return Decoder("pymatching" if is_matchable(noisy) else "bp-osd")
    if name in MATCHING and not is_matchable(noisy):
        raise CanopusError(f"{name} does not apply: some faults set off over two detectors")
    return Decoder(name)


def _known_name(given: str) -> str:
    text = given.strip().lower()
    if text.startswith("tesseract"):
        _require("tesseract_decoder", text)
    names = ["auto", *BELIEF_PROPAGATION, *_named(text)]
    spellings = {name.replace("_", "-"): name for name in names}
    name = spellings.get(text.replace("_", "-"))
    name = name or one_of(given, list(dict.fromkeys([*names, "tesseract"])), "decoder")
    if name in _PACKAGES:
        _require(_PACKAGES[name], name)
    return name


def _named(wanted: str) -> dict[str, Any]:
    """Return sinter's decoders by name, or Tesseract's if one of those is wanted."""
    if not wanted.startswith("tesseract"):
        return sinter.BUILT_IN_DECODERS
    from tesseract_decoder import make_tesseract_sinter_decoders_dict

    return make_tesseract_sinter_decoders_dict()


def _require(module: str, decoder: str) -> None:
    if find_spec(module) is None:
        raise CanopusError(f"the decoder {decoder} needs: pip install {module.replace('_', '-')}")


def _from_object(given: Any) -> Decoder:
    has_interface = hasattr(given, "compile_decoder_for_dem") or hasattr(given, "decode_via_files")
    if isinstance(given, type) or not has_interface:
        raise CanopusError(
            f"a decoder is a name or an instance of sinter.Decoder, not {given!r:.60}"
        )
    name = type(given).__name__
    try:
        pickled = cloudpickle.dumps(given)  # unlike pickle, it takes a class defined in a script
    except (pickle.PicklingError, TypeError, AttributeError) as error:
        raise CanopusError(f"the decoder {name} cannot be pickled: {error}") from None
    source = ""
    with suppress(OSError, TypeError):  # it is compiled, or was typed in
        source = inspect.getsource(type(given))
    return Decoder(name, pickled, source)
