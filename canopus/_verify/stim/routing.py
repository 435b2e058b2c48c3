"""Verifying a routed Stim circuit, segment by segment and without unrolling its loops.

The router's trace says only where to cut the two circuits. A wrong cut makes a check fail.
"""

import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import stim

from canopus._core.base.errors import VerificationError
from canopus._core.device.coupling import CouplingGraph
from canopus._core.ir.cost import Nested, PricedGates, total_cost
from canopus._core.results.stim import Cycle, RoutingResult, Segment, Trace, order_of
from canopus._io.formats.stim_limits import check_circuit
from canopus._io.formats.stim_text import text_of
from canopus._verify.stim.flows import check_flows
from canopus._verify.stim.tags import with_probes

_NOTES = ("DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS")
_FIRST_OUTSIDE_BIT = 2**22  # above every qubit's number, and below Stim's limit
_NO_SITE = -1  # in a layout


def check(result: RoutingResult, circuit: Any) -> None:
    """Raise unless the result runs on its device, keeps the input's flows, and is as it states."""
    check_circuit(circuit)
    check_circuit(result.circuit)
    if not len(result.initial_layout) == len(result.final_layout) == circuit.num_qubits:
        raise VerificationError("the circuit's width does not match the layout")
    walk = _Walk(result, _longest_look_back(circuit))
    outputs = iter(result.circuit)
    try:
        priced = walk.block(circuit, outputs, result._evidence.trace)
    except (IndexError, KeyError, StopIteration, ValueError) as error:
        raise VerificationError(f"the circuits do not match this result ({error!r})") from None
    if next(outputs, None) is not None:
        raise VerificationError("the output goes on after the input has ended")
    check_sites(result.circuit, result._evidence.coupling)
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
    return {qubit: site for qubit, site in enumerate(layout) if site != _NO_SITE}


def _longest_look_back(circuit: stim.Circuit) -> int:
    longest = 0
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            own = _longest_look_back(item.body_copy())
        else:
            own = -min((target.value for target in item.targets_copy()), default=0)
        longest = max(longest, own)
    return longest


class _Passed(NamedTuple):
    """A loop that has been checked, and what it left."""

    circuits: tuple[stim.Circuit, stim.CircuitRepeatBlock]
    priced: Nested
    delays: tuple[int, ...]


class _Walk:
    """Goes through both circuits, and follows the layout and the order of measurements."""

    def __init__(self, result: RoutingResult, look_back: int) -> None:
        self.layout = _placed(result.initial_layout)
        self._coupling = result._evidence.coupling
        self._gate_costs = result._evidence.gate_costs
        edges = self._coupling.edges
        reversed_edges = edges[self._coupling.both_ways, ::-1]
        self._directed_edges = set(map(tuple, [*edges.tolist(), *reversed_edges.tolist()]))
        # For each of the input's last measurements, how much later the output has it.
        self._delays: deque[int] = deque(maxlen=look_back)
        self._proven: set[object] = set()  # segments whose flows have been compared
        self._priced_segments: dict[tuple[str, ...], PricedGates] = {}
        self._passed: dict[object, _Passed] = {}

    def block(self, original: stim.Circuit, outputs: Iterator[Any], trace: Trace) -> PricedGates:
        """Check a circuit or a loop's body against the next outputs, and return their prices."""
        inputs = iter(original)
        priced: PricedGates = []
        for hint in trace:
            if isinstance(hint, Segment):
                own_inputs = [next(inputs) for _ in range(hint.inputs)]
                own_outputs = [next(outputs) for _ in range(hint.outputs)]
                priced += self._segment(own_inputs, own_outputs, hint)
                continue
            loop = _as_loop(next(inputs))
            trips = sum(len(cycle.trips) * (cycle.repeats or 1) for cycle in hint.cycles)
            if loop.repeat_count != trips:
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
        priced: PricedGates = []
        for trace in cycle.trips:
            priced += self.block(body, outputs, trace)
        return priced

    def _loop(self, body: stim.Circuit, loop: stim.CircuitRepeatBlock, cycle: Cycle) -> Nested:
        """Check a loop of the output, unless it was entered in the same way before.

        To walk it again would double the work at each level of a nest.
        """
        key = (id(cycle), tuple(self.layout.values()), tuple(self._delays))
        if key not in self._passed or self._passed[key].circuits != (body, loop):
            priced = self._repeat(body, loop, cycle)
            self._passed[key] = _Passed((body, loop), priced, tuple(self._delays))
        self._delays.clear()
        self._delays.extend(self._passed[key].delays)
        return self._passed[key].priced

    def _repeat(self, body: stim.Circuit, loop: stim.CircuitRepeatBlock, cycle: Cycle) -> Nested:
        """Check a loop's trips until one ends as it began, as every later one is then the same."""
        if loop.repeat_count != cycle.repeats:
            raise VerificationError("a loop makes another number of trips than the input's")
        for _ in range(loop.repeat_count):
            layout = dict(self.layout)
            delays = list(self._delays)
            outputs = iter(loop.body_copy())
            priced = self._trips(body, outputs, cycle)
            if next(outputs, None) is not None or self.layout != layout:
                raise VerificationError("a loop does more than the input's, or moves its qubits")
            if list(self._delays) == delays:
                break
        return Nested(range(self._coupling.num_qubits), [priced], loop.repeat_count)

    def _segment(self, inputs: Sequence[Any], outputs: Sequence[Any], hint: Segment) -> PricedGates:
        """Check that these outputs do what these inputs do, and return their prices."""
        if any(isinstance(item, stim.CircuitRepeatBlock) for item in (*inputs, *outputs)):
            raise VerificationError("the loops are not those of the input")
        priced = self._priced(outputs)
        inputs, outputs = with_probes(inputs, outputs, hint)
        order = hint.order.tolist()
        places = {old: new for new, old in enumerate(order)}
        delays = list(self._delays)

        def in_output(record: int) -> int:
            """Return where the output has a measurement; earlier segments' are negative."""
            return places[record] if record >= 0 else record + delays[record]

        bits: dict[object, int] = {}
        original, wanted = _split(inputs, in_output, bits)
        routed, found = _split(outputs, lambda record: record, bits)
        if found != wanted:
            raise VerificationError("the detectors or observables are not those of the input")

        ends = {q: site if hint.end[q] < 0 else hint.end[q] for q, site in self.layout.items()}
        moves = (tuple(self.layout.values()), tuple(ends.values()))
        key = (text_of(original), text_of(routed), moves, tuple(order))
        if key not in self._proven:
            self._compare(original, routed, ends, order, bits.values())
            self._proven.add(key)
        self._delays.extend(places[k] - k for k in range(len(order)))
        self.layout = ends
        return priced

    def _priced(self, outputs: Sequence[stim.CircuitInstruction]) -> PricedGates:
        """Inspect a segment of the output, or recall the result for an equal one."""
        operations = [each for each in outputs if each.name not in (*_NOTES, "QUBIT_COORDS")]
        key = tuple(map(text_of, operations))  # all that is inspected: noise, TICKs, identities too
        if key not in self._priced_segments:
            self._priced_segments[key] = list(self._inspect(operations))
        return self._priced_segments[key]

    def _compare(
        self,
        original: stim.Circuit,
        routed: stim.Circuit,
        ends: dict[int, int],
        order: Sequence[int],
        bits: Iterable[int],
    ) -> None:
        """Compare the flows of one segment. `bits` are the qubits that stand for outside bits."""
        outside = {bit: bit for bit in bits}
        starts = self.layout
        if min(starts.values(), default=0) < 0:
            raise VerificationError("the layout names a site that the device lacks")
        if not len(starts) == len(set(starts.values())) == len(set(ends.values())):
            raise VerificationError("the layout puts two qubits in one place")
        check_flows(original, routed, starts | outside, ends | outside, order)

    def _inspect(self, outputs: Sequence[stim.CircuitInstruction]) -> Iterator[Any]:
        """Check gates, edges and layers, and yield the sites and the price of each gate."""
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
                    if cost == math.inf or sites not in self._directed_edges:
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
    """Return the operations, and the annotations with their measurements located from the start.

    An earlier measurement, a sweep bit or an observable that is handed a Pauli becomes a qubit that
    controls that Pauli, so the flows cover every value that it may have.
    """

    def qubit_for(bit: object) -> int:
        return bits.setdefault(bit, _FIRST_OUTSIDE_BIT + len(bits))

    operations = stim.Circuit()
    notes: list[object] = []
    seen = 0
    for instruction in instructions:
        name = instruction.name
        arguments = instruction.gate_args_copy()
        if name in _NOTES:
            targets = instruction.targets_copy()
            records = [locate(seen + t.value) for t in targets if t.is_measurement_record_target]
            if records or not targets:
                notes.append((name, instruction.tag, arguments, sorted(records)))
            for target in targets:
                if target.pauli_type == "I":
                    continue
                control = qubit_for(("observable", *arguments))
                operations.append(f"C{target.pauli_type}", [control, target.value])
                operations.append("Z", [control] if target.is_inverted_result_target else [])
        elif _may_read_bits(instruction):
            words = (_outside(t, seen, locate, qubit_for) for t in _acting(instruction))
            operations += stim.Circuit(f"{name} {' '.join(map(str, words))}")
        elif name not in ("TICK", "QUBIT_COORDS", "I", "II"):
            operations += _noiseless(instruction)
        seen += instruction.num_measurements
    return operations, notes


def _may_read_bits(instruction: stim.CircuitInstruction) -> bool:
    """Return whether it is a controlled gate whose text has a rec[], a sweep[] or a tag."""
    return instruction.name in ("CX", "CY", "CZ", "XCZ", "YCZ") and "[" in str(instruction)


def _acting(instruction: stim.CircuitInstruction) -> Iterator[stim.GateTarget]:
    """Yield the targets, but for those of a CZ between two classical bits, which does nothing."""
    for pair in instruction.target_groups():
        if instruction.name != "CZ" or any(target.is_qubit_target for target in pair):
            yield from pair


def _outside(
    target: stim.GateTarget,
    seen: int,
    locate: Callable[[int], int],
    qubit_for: Callable[[object], int],
) -> int:
    """Return the target's qubit, or the one that stands for it if it is a classical bit."""
    if target.is_measurement_record_target:
        if seen + target.value >= 0:
            raise VerificationError("feedback reads a measurement of its own stretch")
        return qubit_for(locate(seen + target.value))
    return qubit_for(("sweep", target.value)) if target.is_sweep_bit_target else target.value


def _noiseless(instruction: stim.CircuitInstruction) -> stim.Circuit:
    alone = stim.Circuit()
    alone.append(instruction)
    return alone.without_noise()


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
