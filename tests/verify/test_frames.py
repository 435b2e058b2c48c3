"""Mutants of framed outputs, and of the hints that come with them."""

import dataclasses

import numpy as np
import pytest
from qiskit.circuit.library import UGate
from qiskit.quantum_info import Pauli

import canopus
from canopus import VerificationError
from canopus._core.ir.rotations import ROTATION
from canopus._routing.frames import sequence
from canopus._routing.frames.phase import phase_of_identity
from canopus._routing.planning.candidates import pauli_frames
from canopus._verify.qiskit.ch_form import amplitude_of_zero
from tests.support import checked, is_framed, qft, trotter_step


@pytest.mark.parametrize("circuit", [trotter_step(6, 30), qft(7)], ids=["search", "chains"])
def test_a_changed_output_is_caught(circuit):
    result = checked(circuit, "chain")
    assert is_framed(result)
    data = list(result.circuit.data)
    for k in range(0, len(data), len(data) // 12):
        changes = [[], [data[k], data[k]]]
        if data[k].name == "u":
            changes.append([data[k].replace(operation=UGate(*np.add(data[k].params, 1e-5)))])
        for change in changes:
            damaged = result.circuit.copy()
            damaged.data = [*data[:k], *change, *data[k + 1 :]]
            with pytest.raises(VerificationError):
                canopus.verify(circuit, dataclasses.replace(result, circuit=damaged))


def change_angle(gates, ends, phase):
    gates["angle"][np.flatnonzero(~gates["is_clifford"])[3]] *= -1
    return gates, ends, phase


def drop_rotation(gates, ends, phase):
    return np.delete(gates, np.flatnonzero(~gates["is_clifford"])[3]), ends, phase


def add_pauli(gates, ends, phase):
    gates["angle"][-1] += np.pi
    return gates, ends, phase


@pytest.mark.parametrize(
    ("mutate", "message"),
    [
        (change_angle, "another angle"),
        (drop_rotation, "changed order|missing"),
        (add_pauli, "Clifford gate of a stretch"),
        (lambda gates, ends, phase: (gates, np.roll(ends, 1), phase), "Clifford gate of a stretch"),
        (lambda gates, ends, phase: (gates, ends, phase + np.pi / 4), "global phase"),
    ],
)
def test_a_faulty_search_is_caught(monkeypatch, mutate, message):
    emit, circuit = pauli_frames.emit, trotter_step(5, 30)
    monkeypatch.setattr(pauli_frames, "emit", lambda *given: mutate(*emit(*given)))
    with pytest.raises(VerificationError, match=message):
        checked(circuit)


def test_reordered_trotter_terms_are_caught(monkeypatch):
    def reversed_form(gates, width):
        true = sequence.rotation_sequence(gates, width)
        order = np.arange(len(true.angles))[::-1]
        strings = np.vstack([true.strings[order], true.strings[len(order) :]])
        return true._replace(groups=true.groups[order], strings=strings, angles=true.angles[order])

    monkeypatch.setattr(pauli_frames, "rotation_sequence", reversed_form)
    with pytest.raises(VerificationError, match="do not commute"):
        checked(trotter_step(5, 30))


@pytest.mark.parametrize("seed", range(30))
def test_both_phase_simulators_against_matrices(seed):
    """A random word of quarter turns, repeated until it keeps |000>."""
    rng, word, matrix = np.random.default_rng(seed), [], np.eye(8)
    for _ in range(7):
        (a, b), on_a, on_b = rng.choice(3, 2, replace=False), rng.integers(1, 4), rng.integers(4)
        word.append((a, on_a, b if on_b else a, on_b, count := rng.integers(-3, 5)))
        label = ["I"] * 3
        label[2 - b], label[2 - a] = "IXZY"[on_b], "IXZY"[on_a]
        pauli, angle = Pauli("".join(label)).to_matrix(), count * np.pi / 4
        matrix = (np.cos(angle) * np.eye(8) - 1j * np.sin(angle) * pauli) @ matrix
    state, turns = matrix[:, 0], list(word)
    while abs(state[0]) < 0.99:
        state, turns = matrix @ state, turns + word
    gates, turns = np.zeros(len(turns), ROTATION), np.array(turns)
    gates["a"], gates["on_a"], gates["b"], gates["on_b"] = turns[:, :4].T
    assert amplitude_of_zero(turns, 3) == pytest.approx(state[0])
    assert np.exp(1j * phase_of_identity(gates, turns[:, 4] & 7, 3)) == pytest.approx(state[0])
