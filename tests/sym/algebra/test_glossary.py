import pytest
import sympy as sp

from ssalt_sym.algebra.glossary import Glossary

a, b, z = sp.symbols("a b z", positive=True)
AT = {a: 0.7, b: 1.9}


@pytest.fixture
def named():
    glossary = Glossary()
    u = glossary.define("u", a**b + a / b, positive=True)
    return glossary, u, glossary.define("G", sp.log(1 + u * z**b), z)


def test_derivatives_through_names_are_those_of_the_whole(named):
    glossary, u, G = named
    brief = u**a * G.func(a * u) + sp.uppergamma(2, u)
    whole = glossary.expand(brief)
    for by in (a, b, a):
        brief, whole = glossary.diff(brief, by), whole.diff(by)
        assert float(glossary.expand(brief).subs(AT)) == pytest.approx(float(whole.subs(AT)))


def test_a_name_put_back_leaves_the_value_as_it_is(named):
    glossary, u, _ = named
    whole = glossary.expand(sp.exp(-u) + 2 * sp.exp(u))
    brief = glossary.contracted(whole)
    assert brief.has(u)
    assert float(glossary.expand(brief).subs(AT)) == pytest.approx(float(whole.subs(AT)))
