"""Stim's text format. Stim's own writer rounds arguments, and its reader gives no line numbers."""

import re

import stim

from canopus._core.base.errors import CanopusError
from canopus._core.base.limits import MAX_NESTING

_TAG_OR_COMMENT = re.compile(r"\[[^\]]*\]?|#.*")


def tagged(name: str, tag: str) -> str:
    """Write a name with its tag, escaped as Stim does."""
    if not tag:
        return name
    return name + str(stim.CircuitInstruction("TICK", tag=tag)).removeprefix("TICK")


def head_of(instruction: stim.CircuitInstruction) -> str:
    """Write an instruction's name, tag and exact arguments, without its targets."""
    arguments = ", ".join(repr(value).removesuffix(".0") for value in instruction.gate_args_copy())
    head = tagged(instruction.name, instruction.tag)
    return f"{head}({arguments})" if arguments else head


def target_text(target: stim.GateTarget, qubit: int | None = None) -> str:
    """Write a target, on `qubit` in place of its own if that is given."""
    if target.qubit_value is None:
        kind = "rec" if target.is_measurement_record_target else "sweep"
        return "*" if target.is_combiner else f"{kind}[{target.value}]"
    inversion = "!" if target.is_inverted_result_target else ""
    pauli = target.pauli_type.strip("I")
    return f"{inversion}{pauli}{target.value if qubit is None else qubit}"


def text_of(item: stim.Circuit | stim.CircuitInstruction | stim.CircuitRepeatBlock) -> str:
    """Write a circuit or a part of one, with exact arguments."""
    if isinstance(item, stim.Circuit):
        return "\n".join(map(text_of, item))
    if isinstance(item, stim.CircuitRepeatBlock):
        body = [f"    {line}" for line in text_of(item.body_copy()).split("\n") if line]
        return "\n".join([f"{tagged('REPEAT', item.tag)} {item.repeat_count} {{", *body, "}"])
    if not item.gate_args_copy():
        return str(item)
    return head_of(item) + str(item).rpartition(")")[2]


def parse(text: str, name: str) -> stim.Circuit:
    """Read a circuit. An error names the file and, if it can be found, the line."""
    lines = text.split("\n")
    _check_nesting(lines, name)
    try:
        circuit = stim.Circuit(text)
    except (ValueError, IndexError) as error:
        raise CanopusError(f"{name}{_place(lines)}: {str(error).splitlines()[0]:.200}") from None
    if not len(circuit):
        raise CanopusError(f"{name} holds no circuit")
    return circuit


def _code(line: str) -> str:
    """Return a line without its tags, which may hold braces and "#", and without its comment."""
    return _TAG_OR_COMMENT.sub("", line).strip()


def _check_nesting(lines: list[str], name: str) -> None:
    """Refuse loops that are nested so deep that Stim's reader would overflow the stack."""
    depth = 0
    for number, line in enumerate(lines, start=1):
        if "{" not in line and "}" not in line:
            continue
        for brace in re.findall("[{}]", _code(line)):
            depth += 1 if brace == "{" else -1
            if depth > MAX_NESTING:
                raise CanopusError(
                    f"{name}, line {number}: REPEAT is nested over {MAX_NESTING} deep"
                )


def _place(lines: list[str]) -> str:
    """Return ", line N" for the first line that Stim refuses or a loop that is left open."""
    opened: list[int] = []
    for number, line in enumerate(lines, start=1):
        code = _code(line)
        try:
            if code == "}":
                opened.pop()
            elif code.endswith("{"):
                stim.Circuit(line + "\n}")
                opened.append(number)
            else:
                stim.Circuit(line)
        except (ValueError, IndexError):
            return f", line {number}"
    return f", line {opened[-1]}" if opened else ""
