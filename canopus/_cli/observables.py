"""Observables as text, such as `0.5*Z0*Z3 - X1`."""

import re

from qiskit.quantum_info import SparsePauliOp

from canopus._core.base.errors import CanopusError

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:E[+-]?\d+)?"
_FACTOR = r"([IXYZ])_?(\d{1,9})"
_TERM = re.compile(
    rf"\s*(?P<sign>[+-]?)\s*(?P<number>{_NUMBER})?\s*\*?\s*"
    rf"(?:(?P<factors>{_FACTOR}(?:\s*\*?\s*{_FACTOR})*)|(?P<label>[IXYZ]+))?\s*"
)


def parse_observable(text: str, width: int) -> SparsePauliOp:
    """Read a sum of terms, each with numbered Paulis or with a whole label in Qiskit's order.

    >>> parse_observable("0.5*Z0*Z2 - XII", 3).to_list()
    [('ZIZ', (0.5+0j)), ('XII', (-1+0j))]
    """
    plain = text.upper().replace("\N{MINUS SIGN}", "-")
    terms: list[tuple[str, list[int], float]] = []
    start = 0
    while start < len(plain) or not terms:
        match = _TERM.match(plain, start)
        assert match is not None, "every part of a term is optional"
        has_body = match["number"] or match["factors"] or match["label"]
        if not has_body or (terms and not match["sign"]):
            raise CanopusError(
                f"cannot read the observable {text!r:.60} from character {start + 1}; "
                "write it like Z0 or '0.5*Z0*Z3 - X1'"
            )
        try:
            letters, qubits = _paulis_of(match, width)
        except ValueError as error:
            raise CanopusError(f"the observable {text!r:.60} {error}") from None
        terms.append((letters, qubits, float(match["sign"] + (match["number"] or "1"))))
        start = match.end()
    return SparsePauliOp.from_sparse_list(terms, width)


def _paulis_of(term: re.Match[str], width: int) -> tuple[str, list[int]]:
    if label := term["label"]:
        if len(label) != width:
            raise ValueError(f"has a label for {len(label)} qubits, but the circuit has {width}")
        return label[::-1], list(range(width))
    factors = re.findall(_FACTOR, term["factors"] or "")
    qubits = [int(number) for _, number in factors]
    if max(qubits, default=-1) >= width:
        raise ValueError(f"is on qubit {max(qubits)}, but the circuit has {width} qubits")
    if len(set(qubits)) < len(qubits):
        raise ValueError("names a qubit twice in one term")
    return "".join(letter for letter, _ in factors), qubits


def text_of(observable: SparsePauliOp) -> str:
    """Write an observable as `parse_observable` reads it.

    >>> text_of(SparsePauliOp(["ZIZ", "XII", "III"], [0.5, -1, 2]))
    '0.5*Z0*Z2 - X2 + 2.0'
    """
    parts: list[str] = []
    for letters, qubits, coefficient in observable.to_sparse_list():
        size = abs(float(coefficient.real))
        factors = [f"{letter}{qubit}" for letter, qubit in zip(letters, qubits, strict=True)]
        number = [] if factors and size == 1 else [repr(size)]
        parts += "-" if coefficient.real < 0 else "+", "*".join(number + factors)
    return " ".join(parts).removeprefix("+ ")
