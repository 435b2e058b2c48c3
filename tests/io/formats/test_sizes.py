import pytest

from canopus._cli.main import main
from canopus._io.formats.load import load_circuit

HEAD = 'OPENQASM 3;\ninclude "stdgates.inc";\n'
HUGE = [
    "0xFFFFFFF",
    "0XFFFF_FFFF",
    "0o7777777777",
    "0b" + "1" * 30,
    '"' + "1" * 30 + '"',
    "0_999_999_999",
    "2**30",
    "9**9**9**9",
    "1<<40",
    "1<<(1<<60)",
    "1e9",
    "1e999",
    "(1+1)*" * 30 + "1",
    "1*" * 20 + "999999999",
    "-99999*-99999",
    "9" * 500,
]


def refusal(statement, save, capsys):
    assert main(["route", str(save("in.qasm", HEAD + statement))]) == 2
    message = capsys.readouterr().err
    assert "in.qasm, line 3: " in message
    return message


@pytest.mark.parametrize("size", HUGE, ids=lambda size: size[:12])
@pytest.mark.parametrize("form", ["qubit[{}] q;", "bit[{}] c;", "qreg q[{}];", "creg c[{}];"])
def test_a_huge_size_is_refused_however_it_is_written(form, size, save, capsys):
    assert "bits are over the limit" in refusal(form.format(size), save, capsys)


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("cx $0,$999999999;", "$999999999 is over the limit of 20000 qubits"),
        ("h $0020000;", "over the limit of 20000 qubits"),
        (f"h ${'9' * 5000};", "over the limit of 20000 qubits"),
        ("qubit[2] q; ctrl(999999999) @ x q[0], q[1];", "999999999 controls"),
        ("qubit[2] q; inv @ negctrl((0xFFF)) @ x q[0], q[1];", "4095 controls"),
        ("qubit[-999999999] a; qubit[999999999] b;", "as a size"),
        ("qubit[1/0] q;", "as a size"),
        ("qubit[n] q;", "as a size"),
        (f"qubit[{'9' * 5000}] q;", "as a size"),
        (f"qubit[{'-' * 998}n] q;", "as a size"),
    ],
    ids=range(10),
)
def test_other_sizes_are_refused_by_name(statement, cause, save, capsys):
    assert cause in refusal(statement, save, capsys)


@pytest.mark.parametrize(
    ("statement", "qubits"),
    [
        ("qubit[0x10] q;", 16),
        ("qubit[0b1111_1] q;", 31),
        ('qubit["0111111"] q;', 63),
        ("qubit[010] q;", 10),
        ("qubit[200 +\n 200] q;", 400),
        ("qubit[1000000/100000] q;", 10),
        ("cx $0, $007;", 8),
        ("qubit[3] q; ctrl(1+1) @ x q[0], q[1], q[2];", 3),
    ],
)
def test_small_sizes_are_read_however_they_are_written(statement, qubits, save):
    assert load_circuit(save("in.qasm", HEAD + statement)).num_qubits == qubits
