"""Stim's text format. Stim's own writer rounds arguments, and its reader gives no line numbers."""

import stim

from canopus._errors import CanopusError
from canopus._limits import MAX_NESTING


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
    return " ".join([head_of(item), *map(target_text, item.targets_copy())])


def parse(text: str, name: str) -> stim.Circuit:
    lines, depth = text.split("\n"), 0
    for number, line in enumerate(lines, start=1):
        code = line.partition("#")[0]
        if (depth := depth + code.count("{") - code.count("}")) > MAX_NESTING:
            raise CanopusError(f"{name}, line {number}: REPEAT is nested over {MAX_NESTING} deep")
    try:
        circuit = stim.Circuit(text)
    except (ValueError, IndexError) as error:
        raise CanopusError(f"{name}{_place(lines)}: {str(error).splitlines()[0]:.200}") from None
    if not len(circuit):
        raise CanopusError(f"{name} holds no circuit")
    return circuit


def _place(lines: list[str]) -> str:
    opened: list[int] = []
    for number, line in enumerate(lines, start=1):
        code = line.partition("#")[0].strip()
        try:
            if code == "}":
                opened.pop()
            else:
                stim.Circuit(line + "\n}" * code.endswith("{"))
                opened += [number] * code.endswith("{")
        except (ValueError, IndexError):
            return f", line {number}"
    return f", line {opened[-1]}" if opened else ""
