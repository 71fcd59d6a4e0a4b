import sympy as sp

from ssalt_sym.algebra.documents import PAGE, Formula, latex_rows, plain
from ssalt_sym.algebra.typesetting import width

t = sp.Symbol("t")
LONG = sp.Add(*((-1) ** k * k * sp.Symbol(f"a_{k}") * t**k for k in range(1, 40)))


def test_a_long_sum_fills_its_lines_and_reads_back():
    left, *lines = plain(Formula(sp.Symbol("y"), LONG)).splitlines()
    assert sp.sympify(" ".join(lines).strip()) == LONG
    assert left == "  y ="
    assert all(80 < len(line) <= 100 for line in lines[:-1])
    rows = [row.partition("&")[2] for row in latex_rows(Formula(sp.Symbol("y"), LONG), {})]
    assert all(0.7 * PAGE < width(row) < PAGE for row in rows[:-1])


def test_cases_are_told_as_ranges_that_do_not_overlap():
    a, b = sp.symbols("tau_1 tau_2")
    lines = plain(Formula(None, sp.Piecewise((1, t <= a), (2, t <= b), (3, True)))).splitlines()
    for time, expected in ((0, 1), (1, 1), (2, 2), (3, 2), (4, 3)):
        at = {"t": time, "tau_1": 1, "tau_2": 3}
        cases = (line.split(" if ") for line in lines)
        assert [int(value) for value, test in cases if eval(test, at)] == [expected]
