"""A model's statement: its laws, their columns and names, and its table of parameters."""

import numpy as np
import pytest
import sympy as sp

import ssalt_sym as ss
from ssalt_sym.model.design_columns import columns_of, field_names, numbered, slope_names
from ssalt_sym.model.families import FAMILIES, resolve_family
from ssalt_sym.model.law_parser import parse_law
from ssalt_sym.model.laws import FORMS, STRESS, TO_KELVIN
from ssalt_sym.model.parameters import Range
from ssalt_sym.model.refusals import check_history

BOLTZMANN = 8.617333262e-5


@pytest.mark.parametrize(
    ("text", "terms", "thermal", "positive", "single"),
    [
        ("Linear", "linear", False, False, True),
        ("power(v)", "power(v)", False, True, True),
        ("linear(1/v)", "linear(1/v)", False, False, False),
        ("eyring(t) + factor(m)", "eyring(t) + factor(m)", True, True, False),
        ("linear(a) * power(b)", "linear(a) + power(b) + linear(a):power(b)", False, True, False),
        (
            "(linear(a) + linear(b)):factor(m)",
            "linear(a):factor(m) + linear(b):factor(m)",
            False,
            False,
            False,
        ),
        ("(" * 10 + "arrhenius" + ")" * 10, "arrhenius", True, True, True),
    ],
)
def test_a_law_expands_as_in_r(text, terms, thermal, positive, single):
    law = parse_law(text)
    found = str(law), law.thermal, law.needs_positive_stress, law.single is not None
    assert found == (terms, thermal, positive, single)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("power(v", "brackets"),
        ("power)v(", "brackets"),
        ("(" * 11 + "power" + ")" * 11, "Unknown law"),
        ("power(a/b)", "name of one column"),
        ("linear(2)", "Cannot read"),
        ("linear(erf(a))", "Cannot read"),
        ("power(a) + factor(a)", "both"),
        ("*".join(f"linear({x})" for x in "abcde"), "more than 20 terms"),
    ],
)
def test_a_law_that_cannot_be_read_is_refused(text, message):
    with pytest.raises(ss.InputError, match=message):
        parse_law(text)


def test_forms_and_temperatures_are_the_textbooks():
    at = {
        name: [float(sp.S(x).subs(STRESS, 4)) for x in (one.regressor, one.offset)]
        for name, one in FORMS.items()
    }
    expected = {
        "linear": [4, 0],
        "power": [np.log(4), 0],
        "arrhenius": [0.25, 0],
        "eyring": [0.25, -np.log(4)],
    }
    assert at == {name: pytest.approx(x) for name, x in expected.items()}
    assert [name for name, one in FORMS.items() if one.rests_at_zero] == ["power"]
    boiling = [float(TO_KELVIN[unit].subs(STRESS, x)) for unit, x in (("C", 100), ("F", 212))]
    assert boiling == pytest.approx([373.15, 373.15])
    named = {"intercept": 2, "slope": 8}
    level = parse_law("eyring").log_scale(sp.S(4))
    assert float(level.subs({s: named[s.name] for s in level.free_symbols})) == pytest.approx(
        4 - np.log(4)
    )


@pytest.mark.parametrize(
    ("text", "slopes", "fields", "stresses"),
    [
        ("power(v)", ["slope"], {"exponent": (0, -1)}, ["v"]),
        (
            "arrhenius(t) + power(v) + factor(m)",
            ["slope_t", "slope_v", "slope_m_b"],
            {"activation_energy": (0, BOLTZMANN), "exponent_v": (1, -1), "factor_m_b": (2, None)},
            ["t", "v", None],
        ),
        ("power(v):factor(m)", ["slope_v_m_a", "slope_v_m_b"], {}, [None, None]),
        ("linear(a/b) + linear(a)", ["slope_a_b", "slope_a"], {}, [None, "a"]),
    ],
)
def test_columns_have_their_names(text, slopes, fields, stresses):
    columns = columns_of(parse_law(text), {"m": ["a", "b"]})
    assert (slope_names(columns), [column.stress for column in columns]) == (slopes, stresses)
    assert field_names(columns) == {name: pytest.approx(x) for name, x in fields.items()}


def test_a_repeated_name_is_numbered():
    assert numbered(["a", "a", "b", "a", "a_2"]) == ["a", "a_2", "b", "a_3", "a_2_2"]


@pytest.mark.parametrize(
    ("model", "rows"),
    [
        (ss.Model("exponential"), [("scale", Range.POSITIVE, "None")]),
        (
            ss.Model("exponential2", law="power"),
            [("scale", Range.POSITIVE, "power"), ("threshold", Range.THRESHOLD, "None")],
        ),
        (
            ss.Model(shape_law="linear"),
            [("scale", Range.POSITIVE, "None"), ("shape", Range.POSITIVE, "linear")],
        ),
        (
            ss.Model("generalized-gamma"),
            [
                ("scale", Range.POSITIVE, "None"),
                ("q", Range.REAL, "None"),
                ("sigma", Range.POSITIVE, "None"),
            ],
        ),
    ],
)
def test_each_parameter_has_its_range_and_its_law(model, rows):
    assert [(one.name, one.range, str(one.law)) for one in model.parameters] == rows


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"reference_stress": 1}, "Only the TFR rule"),
        ({"family": "exponential2", "by_mode": True}, "by failure mode"),
        ({"family": "lognormal", "rule": "tfr", "shape_law": "linear"}, "one stress only"),
        ({"shape_law": "linear(a) + linear(b)"}, "free law knows one stress"),
        ({"family": "exponential", "shape_law": "linear"}, "has none"),
        ({"shape_law": "eyring"}, "fixed term"),
        ({"fix": {"shape": np.inf}}, "finite"),
        ({"fix": [2]}, "by name"),
    ],
)
def test_a_model_that_means_nothing_is_refused(arguments, message):
    with pytest.raises(ss.InputError, match=message):
        ss.Model(**arguments)


def test_a_model_describes_itself():
    plain = {
        "family": "weibull",
        "rule": "ce",
        "law": "free",
        "temperature_unit": None,
        "ordered": False,
    }
    assert (ss.Model().to_dict(), ss.Model().describe()) == (plain, "weibull, CE rule, free law")
    more = {
        "shape_law": "linear(v)",
        "by_mode": True,
        "fix": {"slope": 2.0},
        "reference_stress": 0.0,
    }
    model = ss.Model("weibull", "tfr", "power(v)", ordered=True, **more)
    assert model.to_dict() == plain | more | {"rule": "tfr", "law": "power(v)", "ordered": True}
    assert model.describe() == (
        "weibull, TFR rule, law power(v), shape law linear(v), by failure mode, order-restricted, "
        "slope fixed at 2"
    )
    assert hash(model) == hash(model.replace())
    with pytest.raises(ss.InputError, match=r"^The method cannot take a law with named"):
        model.require_plain("the method")
    ss.Model(law="power").require_plain("the method")


def test_what_is_known_of_each_family():
    def having(quality):
        return [name for name, family in FAMILIES.items() if getattr(family, quality)]

    assert having("is_memoryless") == ["exponential", "exponential2"]
    assert having("is_power_law") == ["exponential", "exponential2", "weibull"]
    assert having("has_threshold") == ["exponential2"]
    assert not FAMILIES["weibull"].is_redundant
    assert resolve_family("a * (t/scale)**2").is_redundant
    assert [x for x in FAMILIES if ss.Model(x, "tfr").uses_reference] == [*FAMILIES][3:]


@pytest.mark.parametrize(
    ("model", "history", "message"),
    [
        (ss.Model(), {"ramps": True}, "needs a life-stress law"),
        (ss.Model("exponential2", law="power"), {"ramps": True}, "threshold"),
        (ss.Model("exponential2"), {"repeats": True}, "threshold"),
        (ss.Model(rule="tfr", shape_law="linear"), {}, "TFR rule"),
        (ss.Model("lomax", shape_law="linear"), {}, "lomax family"),
        *(
            (ss.Model(law="power", shape_law="linear"), {x: True}, "a rest")
            for x in ("ramps", "rests", "repeats")
        ),
    ],
)
def test_a_history_that_a_model_cannot_take_is_refused(model, history, message):
    with pytest.raises(ss.InputError, match=message):
        check_history(model, **{"ramps": False, "repeats": False} | history)
    check_history(ss.Model(law="power", shape_law="linear"), ramps=False, repeats=False)
