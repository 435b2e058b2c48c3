import pytest

import canopus
from canopus.requp import map_program

PLAIN = """module rest_0(qbit q) { }
module MUL(qbit* x, qbit* y) { Tdag(x[0]); Sdag(y[1]); Tdag(x[1]); PrepZ(y[0]); rest_0(y[0]); }
module main() { qbit a[2]; qbit b[2]; MUL(a, b); MeasZ(a[0]); }
"""
SCAFFOLD = """# café
-------QASM Generation Pass:

module main (  ) {
 \tqubit a [ 2 ] ;  # the data
 \tqbit b[2];
 \tcbit m[4];
 \tMUL ( a ,
          b );
 \tm[0] = MeasZ ( a[0] );
 }
module MUL ( qubit * x , qbit *y ) { T† ( x[0] ); S_dag(y[1]);T_dag(x[1]);
 Prep0 ( y[0] ); rest_0(y[0]); }
module rest_0 ( qbit q ) {
}

--------End of QASM generation"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32"])
def test_the_compilers_dialect_means_the_same(encoding, save):
    path = save("in.hfq", SCAFFOLD.replace("\n", "\r\n").encode(encoding))
    assert list(map_program(path).expand()) == list(map_program(PLAIN).expand())


def test_an_array_passed_twice_warns_once():
    with pytest.warns(UserWarning, match=r"line 3: MUL\(a, a\) .* distinct") as caught:
        aliased = map_program(PLAIN.replace("MUL(a, b);", "MUL(a, a); MUL(b, b);"))
    assert len(caught) == 1
    assert aliased.modules["MUL"].latency_us == map_program(PLAIN).modules["MUL"].latency_us


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "MUL(a, b)",
            "MULT(a, b)",
            "line 3: MULT is neither a gate nor a module; did you mean MUL",
        ),
        ("{ }", "{ qbit z[2]; MUL(z, z); }", "line 1: recursion .*: MUL > rest_0 > MUL"),
        ("MUL(a, b)", "MUL(a)", "line 3: MUL takes 2 argument"),
        ("Tdag(x[0])", "CNOT(x[0])", "line 2: CNOT takes 2 argument"),
        ("Tdag(x[0])", "CNOT(x[0], x[0])", r"line 2: CNOT acts on x\[0\] twice"),
        ("MeasZ(a[0])", "MeasZ(a[2])", r"line 3: a\[2\], out of range"),
        ("MUL(a, b)", "MUL(a, b[0])", "line 3: b.0. is one element, where 2"),
        ("rest_0(y[0])", "rest_0(y)", "line 2: y is an array"),
        ("{ }", "{ H(q[0]); }", "line 1: q is not an array"),
        ("MeasZ(a[0])", "c = MeasZ(a[0])", "line 3: c is not declared"),
        ("MeasZ(a[0])", "b[0] = MeasZ(a[0])", "line 3: b is not a classical bit"),
        ("qbit b[2]", "qbit a", "line 3: a is declared twice"),
        ("rest_0(qbit q)", "MUL(qbit q)", "line 2: the module MUL is defined twice"),
        ("Sdag(y[1]);", "Sdag(y[1])", "line 2: expected one gate or call"),
        ("MeasZ(a[0]);", "MeasZ(a[0])", "line 3: a semicolon is missing"),
        ("MeasZ(a[0]); }", "MeasZ(a[0]);", "main has no closing brace"),
        ("main", "other", "no module called main"),
    ],
)
def test_errors_give_the_line(old, new, message):
    with pytest.raises(canopus.CanopusError, match=message):
        map_program(PLAIN.replace(old, new))


def test_a_preparation_keeps_its_value_at_one_price():
    zero, one = (map_program(f"module main() {{ qbit a; PrepZ ( a , {k} ); }}") for k in (0, 1))
    assert (zero.latency_us, zero.gates) == (one.latency_us, 1)
    assert list(one.expand({"PrepZ": "{0} = {value}"})) == ["a = 1"]
    assert list(zero.expand({"PrepZ": "reset {0}"})) == ["reset a"]
    with pytest.raises(canopus.CanopusError, match="value"):
        one.expand({"PrepZ": "reset {0}"})
    with pytest.raises(canopus.CanopusError, match="0 or 1"):
        map_program("module main() { qbit a; PrepZ(a, 2); }")


def test_an_array_that_a_callee_overruns_is_sized_by_its_uses():
    text = "module f(qbit* v) { H(v[2]); }\nmodule main() { qbit iota[2];\nf(iota); f(iota); }"
    with pytest.warns(UserWarning, match=r"line 3.*iota\[2\]") as caught:
        mapping = map_program(text)
    assert (len(caught), mapping.logical_data) == (1, 3)


def test_slashes_and_lower_case_but_a_module_keeps_its_name():
    text = "module t(qbit a) { h(a); } // mine; all\nmodule main() { qbit a[2]; t(a[0]); "
    steps = map_program(text + "cnot(a[0], a[1]); tdag(a[1]); }").expand()
    assert [step.name for step in steps] == ["H", "CNOT", "Tdag"]


def test_a_sweep_tries_one_to_ten_cores():
    assert {each.cores for each in canopus.requp.sweep(PLAIN)} == set(range(1, 11))


def test_a_code_page_is_read_past_in_comments_and_refused_in_code(save):
    spelt_out = SCAFFOLD.replace("†", "dag")
    assert map_program(save("in.hfq", spelt_out.encode("cp1252"))) == map_program(
        save("in.hfq", spelt_out.encode())
    )
    with pytest.raises(canopus.CanopusError, match="line 12"):
        map_program(save("in.hfq", SCAFFOLD.encode("cp1252")))
