"""Verifying a routed Stim circuit, stretch by stretch and without unrolling its loops.

The router's trace says only where to cut the two circuits. A wrong cut makes a check fail.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import stim

from canopus._base.errors import VerificationError
from canopus._formats.stim_limits import check_circuit
from canopus._formats.stim_text import text_of
from canopus._ir.cost import Nested, PricedGates, total_cost
from canopus._results.stim import Cycle, RoutingResult, Stretch, Trace, order_of
from canopus._verify.stim.flows import check_flows

_NOTES = ("DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS")
_FIRST_OUTSIDE_BIT = 2**22  # above every qubit's number, and below Stim's limit


def check(result: RoutingResult, circuit: Any) -> None:
    check_circuit(circuit)
    check_circuit(result.circuit)
    if not len(result.initial_layout) == len(result.final_layout) == circuit.num_qubits:
        raise VerificationError("the circuit's width does not match the layout")
    walk = _Walk(result, _longest_look_back(circuit))
    try:
        priced = walk.block(circuit, outputs := iter(result.circuit), result._evidence.trace)
    except (IndexError, KeyError, StopIteration, ValueError) as error:
        raise VerificationError(f"the circuits do not match this result ({error!r})") from None
    if next(outputs, None) is not None:
        raise VerificationError("the output goes on after the input has ended")
    if walk.layout != _placed(result.final_layout):
        raise VerificationError(f"the qubits do not end on {result.final_layout}")
    stated = vars(result).get("measurement_order")  # there once it has been asked for
    if stated is not None and stated != order_of(result._evidence.trace):
        raise VerificationError("`measurement_order` is not the order of the measurements")
    cost = total_cost(priced, result._evidence.coupling.num_qubits)
    if not (
        math.isclose(cost.count, result.cost.count) and math.isclose(cost.depth, result.cost.depth)
    ):
        raise VerificationError(f"the circuit costs {cost}, not {result.cost}")


def _placed(layout: Sequence[int]) -> dict[int, int]:
    return {qubit: site for qubit, site in enumerate(layout) if site != -1}


def _longest_look_back(circuit: stim.Circuit) -> int:
    return max(
        (
            _longest_look_back(item.body_copy())
            if isinstance(item, stim.CircuitRepeatBlock)
            else -min((target.value for target in item.targets_copy()), default=0)
            for item in circuit
        ),
        default=0,
    )


class _Passed(NamedTuple):
    """A loop that has been checked, and what it left."""

    circuits: tuple[stim.Circuit, stim.CircuitRepeatBlock]
    priced: Nested
    delays: tuple[int, ...]


class _Walk:
    def __init__(self, result: RoutingResult, look_back: int) -> None:
        self.layout = _placed(result.initial_layout)
        self._coupling, self._gate_costs = result._evidence.coupling, result._evidence.gate_costs
        edges, both_ways = self._coupling.edges, self._coupling.both_ways
        self._arrows = set(map(tuple, [*edges.tolist(), *edges[both_ways, ::-1].tolist()]))
        # For each of the input's last measurements, how much later the output has it.
        self._delays: deque[int] = deque(maxlen=max(look_back, 0))
        self._proven: set[object] = set()
        self._priced_stretches: dict[tuple[str, ...], PricedGates] = {}
        self._passed: dict[object, _Passed] = {}

    def block(self, original: stim.Circuit, outputs: Iterator[Any], trace: Trace) -> PricedGates:
        inputs, priced = iter(original), PricedGates()
        for hint in trace:
            if isinstance(hint, Stretch):
                ours = [next(inputs) for _ in range(hint.inputs)]
                priced += self._stretch(ours, [next(outputs) for _ in range(hint.outputs)], hint)
                continue
            loop = _as_loop(next(inputs))
            if loop.repeat_count != sum(len(c.trips) * (c.repeats or 1) for c in hint.cycles):
                raise VerificationError("a loop makes another number of trips than the input's")
            for cycle in hint.cycles:
                if cycle.repeats is None:
                    priced += self._trips(loop.body_copy(), outputs, cycle)
                else:
                    priced.append(self._loop(loop.body_copy(), _as_loop(next(outputs)), cycle))
        if next(inputs, None) is not None:
            raise VerificationError("the input goes on after the output has ended")
        return priced

    def _trips(self, body: stim.Circuit, outputs: Iterator[Any], cycle: Cycle) -> PricedGates:
        return [entry for trace in cycle.trips for entry in self.block(body, outputs, trace)]

    def _loop(self, body: stim.Circuit, loop: stim.CircuitRepeatBlock, cycle: Cycle) -> Nested:
        """A loop that is entered as before is not walked again, or each level would double."""
        key = id(cycle), tuple(self.layout.values()), tuple(self._delays)
        if key not in self._passed or self._passed[key].circuits != (body, loop):
            priced = self._repeat(body, loop, cycle)
            self._passed[key] = _Passed((body, loop), priced, tuple(self._delays))
        self._delays.clear()
        self._delays.extend(self._passed[key].delays)
        return self._passed[key].priced

    def _repeat(self, body: stim.Circuit, loop: stim.CircuitRepeatBlock, cycle: Cycle) -> Nested:
        """Once a trip ends as it began, every later one is the same."""
        if loop.repeat_count != cycle.repeats:
            raise VerificationError("a loop makes another number of trips than the input's")
        for _ in range(loop.repeat_count):
            layout, delays = dict(self.layout), list(self._delays)
            priced = self._trips(body, outputs := iter(loop.body_copy()), cycle)
            if next(outputs, None) is not None or self.layout != layout:
                raise VerificationError("a loop does more than the input's, or moves its qubits")
            if list(self._delays) == delays:
                break
        return Nested(range(self._coupling.num_qubits), [priced], loop.repeat_count)

    def _stretch(self, inputs: Sequence[Any], outputs: Sequence[Any], hint: Stretch) -> PricedGates:
        if any(isinstance(item, stim.CircuitRepeatBlock) for item in (*inputs, *outputs)):
            raise VerificationError("the loops are not those of the input")
        priced = self._priced(outputs)
        order, bits = hint.order.tolist(), dict[object, int]()
        places = {old: new for new, old in enumerate(order)}
        delays = list(self._delays)
        original, wanted = _split(inputs, lambda k: places[k] if k >= 0 else k + delays[k], bits)
        routed, found = _split(outputs, lambda k: k, bits)
        if found != wanted:
            raise VerificationError("the detectors or observables are not those of the input")
        ends = {q: site if hint.end[q] < 0 else hint.end[q] for q, site in self.layout.items()}
        moves = tuple(self.layout.values()), tuple(ends.values())
        if (key := (text_of(original), text_of(routed), moves, tuple(order))) not in self._proven:
            self._compare(original, routed, ends, order, bits.values())
            self._proven.add(key)
        self._delays.extend(places[k] - k for k in range(len(order)))
        self.layout = ends
        return priced

    def _priced(self, outputs: Sequence[stim.CircuitInstruction]) -> PricedGates:
        """The key holds all that is inspected: noise, TICKs and identities too."""
        operations = [each for each in outputs if each.name not in (*_NOTES, "QUBIT_COORDS")]
        if (key := tuple(map(text_of, operations))) not in self._priced_stretches:
            self._priced_stretches[key] = list(self._inspect(operations))
        return self._priced_stretches[key]

    def _compare(
        self,
        original: stim.Circuit,
        routed: stim.Circuit,
        ends: dict[int, int],
        order: Sequence[int],
        bits: Iterable[int],
    ) -> None:
        outside = {bit: bit for bit in bits}
        starts = self.layout
        if min(starts.values(), default=0) < 0:
            raise VerificationError("the layout names a site that the device lacks")
        if not len(starts) == len(set(starts.values())) == len(set(ends.values())):
            raise VerificationError("the layout puts two qubits in one place")
        check_flows(original, routed, starts | outside, ends | outside, order)

    def _inspect(self, outputs: Sequence[stim.CircuitInstruction]) -> Iterator[Any]:
        """Check gates, edges and layers, and give the price of each gate."""
        busy: set[int] = set()
        for instruction in outputs:
            name = instruction.name
            if any(instruction.gate_args_copy()):
                raise VerificationError(f"the output has noise: {name}")
            if name == "TICK":
                busy.clear()
            if name in ("TICK", "MPAD"):
                continue
            for group in instruction.target_groups():
                sites = tuple(t.qubit_value for t in group if t.qubit_value is not None)
                if not busy.isdisjoint(sites) or not self._coupling.usable[list(sites)].all():
                    raise VerificationError(f"{name} uses {sites} twice in a layer, or a defect")
                busy.update(sites)
                if len(sites) > 1:
                    cost = self._gate_costs.get(name, math.inf)
                    if cost == math.inf or sites not in self._arrows:
                        raise VerificationError(f"{name} on {sites} is not native, or on no edge")
                    yield *sites, cost
        if busy:
            raise VerificationError("a round's last layer is not closed by a TICK")


def _as_loop(item: object) -> stim.CircuitRepeatBlock:
    if not isinstance(item, stim.CircuitRepeatBlock):
        raise VerificationError("the loops are not those of the input")
    return item


def _split(
    instructions: Sequence[stim.CircuitInstruction],
    locate: Callable[[int], int],
    bits: dict[object, int],
) -> tuple[stim.Circuit, list[object]]:
    """The operations, and the annotations with their measurements located from the start.

    An earlier measurement, a sweep bit or an observable that is handed a Pauli becomes a qubit that
    controls that Pauli, so the flows cover every value that it may have.
    """

    def qubit_for(bit: object) -> int:
        return bits.setdefault(bit, _FIRST_OUTSIDE_BIT + len(bits))

    operations, notes, seen = stim.Circuit(), list[object](), 0
    for instruction in instructions:
        name, arguments = instruction.name, instruction.gate_args_copy()
        if name in _NOTES:
            targets = instruction.targets_copy()
            records = [locate(seen + t.value) for t in targets if t.is_measurement_record_target]
            if records or not targets:
                notes.append((name, instruction.tag, arguments, sorted(records)))
            for target in (each for each in targets if each.pauli_type != "I"):
                control = qubit_for(("observable", *arguments))
                operations.append(f"C{target.pauli_type}", [control, target.value])
                operations.append("Z", [control] * target.is_inverted_result_target)
        elif name in ("CX", "CY", "CZ", "XCZ", "YCZ") and "[" in str(instruction):
            words = (_outside(t, seen, locate, qubit_for) for t in _acting(instruction))
            operations += stim.Circuit(f"{name} {' '.join(map(str, words))}")
        elif name not in ("TICK", "QUBIT_COORDS", "I", "II"):
            operations += _noiseless(instruction)
        seen += instruction.num_measurements
    return operations, notes


def _acting(instruction: stim.CircuitInstruction) -> Iterator[stim.GateTarget]:
    """The targets, but for those of a CZ between two classical bits, which does nothing."""
    for pair in instruction.target_groups():
        if instruction.name != "CZ" or any(target.is_qubit_target for target in pair):
            yield from pair


def _outside(
    target: stim.GateTarget,
    seen: int,
    locate: Callable[[int], int],
    qubit_for: Callable[[object], int],
) -> int:
    if target.is_measurement_record_target:
        if seen + target.value >= 0:
            raise VerificationError("feedback reads a measurement of its own stretch")
        return qubit_for(locate(seen + target.value))
    return qubit_for(("sweep", target.value)) if target.is_sweep_bit_target else target.value


def _noiseless(instruction: stim.CircuitInstruction) -> stim.Circuit:
    alone = stim.Circuit()
    alone.append(instruction)
    return alone.without_noise()
