"""Stim's text format. Stim's own writer rounds arguments, and its reader gives no line numbers."""

import re

import stim

from canopus._base.errors import CanopusError
from canopus._base.limits import MAX_NESTING

_TAG_OR_COMMENT = re.compile(r"\[[^\]]*\]?|#.*")


def tagged(name: str, tag: str) -> str:
    return f"{name}{str(stim.CircuitInstruction('TICK', tag=tag))[4:]}" if tag else name


def head_of(instruction: stim.CircuitInstruction) -> str:
    arguments = ", ".join(repr(value).removesuffix(".0") for value in instruction.gate_args_copy())
    return tagged(instruction.name, instruction.tag) + f"({arguments})" * bool(arguments)


def target_text(target: stim.GateTarget, qubit: int | None = None) -> str:
    if target.qubit_value is None:
        kind = "rec" if target.is_measurement_record_target else "sweep"
        return "*" if target.is_combiner else f"{kind}[{target.value}]"
    mark = "!" * target.is_inverted_result_target + target.pauli_type.strip("I")
    return f"{mark}{target.value if qubit is None else qubit}"


def text_of(item: stim.Circuit | stim.CircuitInstruction | stim.CircuitRepeatBlock) -> str:
    if isinstance(item, stim.Circuit):
        return "\n".join(map(text_of, item))
    if isinstance(item, stim.CircuitRepeatBlock):
        body = [f"    {line}" for line in text_of(item.body_copy()).split("\n") if line]
        return "\n".join([f"{tagged('REPEAT', item.tag)} {item.repeat_count} {{", *body, "}"])
    if not item.gate_args_copy():
        return str(item)
    return head_of(item) + str(item).rpartition(")")[2]


def parse(text: str, name: str) -> stim.Circuit:
    _check_nesting(lines := text.split("\n"), name)
    try:
        circuit = stim.Circuit(text)
    except (ValueError, IndexError) as error:
        raise CanopusError(f"{name}{_place(lines)}: {str(error).splitlines()[0]:.200}") from None
    if not len(circuit):
        raise CanopusError(f"{name} holds no circuit")
    return circuit


def _code(line: str) -> str:
    """Without tags, which may hold braces and "#", and without the comment."""
    return _TAG_OR_COMMENT.sub("", line).strip()


def _check_nesting(lines: list[str], name: str) -> None:
    """Stim's reader recurses, and would overflow the stack."""
    depth = 0
    for number, line in enumerate(lines, start=1):
        for brace in re.findall("[{}]", _code(line)) if "{" in line or "}" in line else ():
            if (depth := depth + (1 if brace == "{" else -1)) > MAX_NESTING:
                raise CanopusError(
                    f"{name}, line {number}: REPEAT is nested over {MAX_NESTING} deep"
                )


def _place(lines: list[str]) -> str:
    opened: list[int] = []
    for number, line in enumerate(lines, start=1):
        code = _code(line)
        try:
            if code == "}":
                opened.pop()
            else:
                stim.Circuit(line + "\n}" * code.endswith("{"))
                opened += [number] * code.endswith("{")
        except (ValueError, IndexError):
            return f", line {number}"
    return f", line {opened[-1]}" if opened else ""
