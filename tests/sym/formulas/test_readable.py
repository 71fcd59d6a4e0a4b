import re
import shutil
import subprocess

import mpmath as mp
import pytest
import sympy as sp
from reference import BURR, SCHEDULE, cumulative_hazard, log_likelihood, model_and_parameters

import ssalt_sym as ss
from derivations.claims import evaluate
from ssalt_sym.algebra.documents import Formula
from ssalt_sym.algebra.typesetting import to_text

GREEK = "scale=theta,shape=beta"
FAILURES = [[0.3, 0.8, 1.0], [1.1, 1.5], [1.7, 2.0, 2.9]]
SURVIVORS = {"any": [[0.5], [], [3.0, 3.0]], "none": [[], [], []]}
SURVIVORS |= {"type-1": [[], [], [3.2] * 4], "type-2": [[], [], [2.9] * 4]}
slow = pytest.mark.slow


class Page:
    """A reader who has only the printed text: its formulas, and their "where" lists."""

    def __init__(self, document):
        parts = [x for one in document.sections for x in one.parts if isinstance(x, Formula)]
        self.lines = {to_text(x.left): to_text(x.right) for x in parts if x.left is not None}

    def read(self, text):
        names = {name: sp.Symbol(name) for name in re.findall(r"\b[A-Za-z]\w*\b(?!\()", text)}
        names |= {name: sp.IndexedBase(name) for name in re.findall(r"(\w+)\[", text)}
        names |= {name: getattr(sp, name) for name in ("pi", "oo", "EulerGamma")}
        names |= {
            "Phi": lambda x: (1 + sp.erf(x / sp.sqrt(2))) / 2,
            "Phi_inverse": lambda p: sp.sqrt(2) * sp.erfinv(2 * p - 1),
        }
        for left, right in self.lines.items():
            name, _, arguments = left.removesuffix(")").partition("(")
            if name.isidentifier() and re.search(rf"\b{name}\b(?!\[)", text):
                body = self.read(right)
                names[name] = sp.Lambda(sp.symbols(f"{arguments},"), body) if arguments else body
        return sp.parse_expr(text, {name: x for name, x in names.items() if name != "True"})

    def value(self, left, values):
        formula = self.read(self.lines[left])
        keyed = {
            (sp.IndexedBase if isinstance(x, list) else sp.Symbol)(k): x for k, x in values.items()
        }
        return evaluate(formula, keyed)


def sample(censoring):
    survivors = SURVIVORS[censoring]
    values = {"tau_1": 1, "tau_2": 1.6, "tau_3": 3.2, "t_r": 2.9, "n": 12}
    for j, (failed, left, stress) in enumerate(
        zip(FAILURES, survivors, SCHEDULE.stress, strict=True), 1
    ):
        values |= {f"t_{j}": failed, f"n_{j}": len(failed), f"c_{j}": left, f"m_{j}": len(left)}
        values |= {f"x_{j}": stress, f"T_{j}": stress}
    times = [time for step in (*FAILURES, *survivors) for time in step]
    status = [1] * 8 + [0] * (len(times) - 8)
    return values, ss.LifeData.from_times(times, status, schedule=SCHEDULE)


@pytest.mark.parametrize(
    ("family", "rule", "law", "censoring"),
    [
        ("exponential", "trv", "free", "type-1"),
        ("weibull", "tfr", "free", "type-2"),
        pytest.param("weibull", "ce", "power", "any", marks=slow),
        pytest.param("lognormal", "ce", "arrhenius", "type-1", marks=slow),
        pytest.param("gompertz", "tfr", "free", "none", marks=slow),
    ],
)
def test_the_printed_likelihood_and_its_derivatives_agree_with_mpmath(family, rule, law, censoring):
    model, parameters = model_and_parameters(family, rule, law)
    derived, (values, data) = model.derive(3, censoring=censoring), sample(censoring)
    page = Page(derived.show("log_likelihood", "score", "information"))
    first, second, *_, last = parameters

    def reference(*moves):
        moved = {
            k: x + move
            for k, x, move in zip(
                (first, second, last),
                map(parameters.get, (first, second, last)),
                moves,
                strict=True,
            )
        }
        return log_likelihood(family, rule, law, parameters | moved, data)

    expected = {
        "ell": (1, (0, 0, 0)),
        f"Derivative(ell, {second})": (1, (0, 1, 0)),
        f"Derivative(ell, {last})": (1, (0, 0, 1)),
        f"-Derivative(ell, ({first}, 2))": (-1, (2, 0, 0)),
        f"-Derivative(ell, {second}, {last})": (-1, (0, 1, 1)),
    }
    for left, (sign, orders) in expected.items():
        with mp.workdps(100):
            slope = sign * mp.diff(reference, (0, 0, 0), orders, h=mp.mpf(10) ** -15)
        assert page.value(left, values | parameters) == pytest.approx(float(slope), rel=1e-9), left


@pytest.mark.parametrize(("family", "rule"), [("weibull", "ce"), ("lomax", "tfr")])
def test_the_forms_for_each_censoring_and_for_m_steps_agree_with_mpmath(family, rule):
    model, parameters = model_and_parameters(family, rule, "free")
    derived = model.derive(3, censoring="none")
    page = Page(derived.show("censoring"))
    expected = {}
    for name, censoring in {"ell_I": "type-1", "ell_II": "type-2", "ell_complete": "none"}.items():
        values, data = sample(censoring)
        with mp.workdps(100):
            expected[name] = float(log_likelihood(family, rule, "free", parameters, data))
        assert page.value(name, values | parameters) == pytest.approx(expected[name], rel=1e-10)

    page = Page(derived.show("any_steps"))
    j, m, carried = sp.Symbol("j"), sp.Symbol("m"), "u" if rule == "ce" else "H"
    total = page.read(page.lines["ell"]).replace(
        lambda part: part.is_Indexed and part.base.name == carried,
        lambda part: page.read(page.lines[f"{carried}[j]"]).subs(j, part.indices[0]),
    )
    # Lists count from 1, so the times move up a place to make room for tau_0.
    tau, moved = sp.IndexedBase("tau"), sp.IndexedBase("moved")
    total = total.replace(
        lambda x: x.is_Indexed and x.base == tau, lambda x: moved[x.indices[0] + 1]
    )
    lists = {"moved": [0, 1, 1.6], "t": FAILURES, "n": [3, 2, 3], "scale": [3, 1.5, 0.7]}
    values = {sp.IndexedBase(k): x for k, x in lists.items()} | {
        m: 3,
        sp.Symbol("shape"): parameters["shape"],
    }
    assert evaluate(total, values) == pytest.approx(expected["ell_complete"], rel=1e-10)


@pytest.mark.parametrize(("family", "rule"), [("lognormal", "ce"), ("weibull", "tfr")])
def test_the_printed_life_agrees_with_mpmath(family, rule):
    model, parameters = model_and_parameters(family, rule, "free")
    page = Page(model.derive(3).show("cdf", "density", "quantile"))
    values = parameters | {"tau_1": 1, "tau_2": 1.6}

    def cdf(time):
        return -mp.expm1(-cumulative_hazard(family, rule, "free", parameters, SCHEDULE, time))

    for time in (0.4, 1.3, 2.2):
        at = values | {"t": time, "p": float(cdf(time))}
        found = [page.value(left, at) for left in ("F(t)", "f(t)", "Q(p)")]
        assert found == pytest.approx([at["p"], float(mp.diff(cdf, time)), time], rel=1e-8)


def log_density(family, rule, values, time):
    def H(x):
        return cumulative_hazard(family, rule, "free", values, SCHEDULE, x)

    step = time * mp.mpf(10) ** -12
    return mp.log((H(time) - H(time - step)) / step) - H(time)


def expectation(family, rule, values, function, end=40):
    """By Gauss's rule on panels, in the logarithm of time."""
    edges = [x for x in (1e-12, 1e-6, 1e-3, 0.1, 1, 1.6, 2.4, 3.2, 5, 10, 40) if x <= end]

    def integrand(y):
        return function(mp.exp(y)) * mp.exp(y + log_density(family, rule, values, mp.exp(y)))

    with mp.workdps(35):
        return float(
            mp.quad(integrand, [*map(mp.log, edges)], method="gauss-legendre", maxdegree=3)
        )


@pytest.mark.parametrize(
    ("ours", "theirs", "closes"),
    [
        ("weibull:tfr", "weibull:tfr", True),
        pytest.param("weibull:ce", "exponential:ce", True, marks=slow),
        pytest.param("exponential:ce", "weibull:ce", True, marks=slow),
        pytest.param("weibull:ce", "weibull:tfr", False, marks=slow),
        pytest.param("gompertz:tfr", "weibull:tfr", False, marks=slow),
    ],
)
def test_kl_between_stepped_models_agrees_with_quadrature(ours, theirs, closes):
    """Under TFR each step has an offset, and the two models' offsets differ."""
    ours, theirs = ours.split(":"), theirs.split(":")
    (model, f), (other, g) = (model_and_parameters(*one, "free") for one in (ours, theirs))
    g = {name: value * (1.4, 0.6, 1.9, 0.8)[i] for i, (name, value) in enumerate(g.items())}
    expected = expectation(
        *ours, f, lambda t: log_density(*ours, f, t) - log_density(*theirs, g, t)
    )

    formula = model.derive(3).kl_divergence(other.derive(3))
    assert formula.has(sp.Integral) != closes
    values = f | {f"{name}_other": x for name, x in g.items()} | {"tau_1": 1, "tau_2": 1.6}
    formula = formula.xreplace({s: sp.S(values[s.name]) for s in formula.free_symbols})
    formula = formula.xreplace({sp.oo: 40})
    assert float(formula.evalf(8)) == pytest.approx(expected, rel=1e-6)
    numeric = model.distribution(f, SCHEDULE).kl_divergence(other.distribution(g, SCHEDULE))
    assert numeric == pytest.approx(expected, rel=1e-6)


def test_a_kl_that_does_not_close_says_so():
    said = {
        rule: ss.Model(rule=rule).derive().export(only=["kl_divergence"]) for rule in ("ce", "tfr")
    }
    assert "has no closed form" in " ".join(said["ce"].split())
    assert "closed form" not in " ".join(said["tfr"].split())


@pytest.mark.parametrize(
    ("family", "rule", "censoring"),
    [("exponential", "trv", "type-1"), pytest.param("weibull", "ce", "none", marks=slow)],
)
def test_expected_information_is_the_variance_of_the_score(family, rule, censoring):
    model, values = model_and_parameters(family, rule, "free")
    found = model.derive(3, censoring=censoring).expected_information[0, 1]
    assert not found.has(sp.Integral)

    def product(log):
        slopes = [
            (log(values | {k: values[k] + mp.mpf(1e-9)}) - log(values)) * 1e9 for k in [*values][:2]
        ]
        return slopes[0] * slopes[1]

    end = 3.2 if censoring == "type-1" else 40
    total = expectation(
        family, rule, values, lambda t: product(lambda x: log_density(family, rule, x, t)), end
    )
    with mp.workdps(35):

        def log_survival(x):
            return -cumulative_hazard(family, rule, "free", x, SCHEDULE, end)

        total += float(product(log_survival) * mp.exp(log_survival(values)))
    at = values | sample("none")[0]
    assert float(found.xreplace({s: at[s.name] for s in found.free_symbols})) == pytest.approx(
        12 * total, rel=1e-6
    )


@pytest.mark.parametrize(
    ("model", "steps", "notation"),
    [
        (ss.Model("exponential", "trv"), 3, "scale=lambda,alpha_1=beta"),
        pytest.param(ss.Model(), 3, GREEK, marks=slow),
        pytest.param(ss.Model(rule="tfr"), 12, "", marks=slow),
        pytest.param(ss.Model(BURR, "tfr", "eyring"), 2, "", marks=pytest.mark.study),
        pytest.param(ss.Model("lognormal", law="power"), 3, "", marks=pytest.mark.study),
    ],
)
def test_lines_are_short_and_the_latex_fits_the_page(model, steps, notation, tmp_path):
    derived = model.derive(steps, notation=notation)
    texts = {form: derived.export(form) for form in ("text", "markdown", "latex", "numpy")}
    assert max(len(line) for text in texts.values() for line in text.splitlines()) <= 400
    compile(texts["numpy"], "module", "exec")
    assert "resizebox" not in texts["latex"]
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed")
    (tmp_path / "page.tex").write_text(texts["latex"])
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "page.tex"]
    log = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert "Overfull" not in log


def test_a_notation_holds_in_every_form():
    derived = ss.Model("exponential").derive(notation="scale=λ, tau_1=tau, t=y")
    assert derived.mle[derived.symbols["lambda_2"]].free_symbols == {
        derived.symbols[x] for x in ("U_2", "n_2")
    }
    for form in ("text", "markdown", "latex"):
        body = derived.export(form).split("steps", 2)[-1]
        assert not re.search(r"scale(_|\}_)|tau_\{?1", body)
        assert ("lambda_1" if form == "text" else r"\lambda_{1}") in body
    assert r"\lambda_{1}" in derived._repr_latex_()
    assert "$$" in derived.show("mle")._repr_markdown_()
    module = {}
    exec(ss.Model().derive(1, notation="scale=lambda").export("numpy"), module)
    assert module["cumulative_hazard"](6, lambda_=2, shape=2) == 9


def test_a_helping_name_gives_way_to_the_author():
    derived = ss.Model().derive(notation="scale=u,shape=z")
    plain = (
        ss.Model()
        .derive()
        .cdf.subs({x: 2 + i for i, x in enumerate(ss.Model().derive().parameters)})
    )
    assert derived.cdf.subs({x: 2 + i for i, x in enumerate(derived.parameters)}) == plain
    assert "uu_1 = tau_1/u_1" in derived.export(only=["cdf"])


@pytest.mark.parametrize(
    ("notation", "cause"),
    [
        ("theta=scale", "does not have"),
        ("scale=tau", "both called 'tau_1'"),
        ("shape=t", "both called 't'"),
        ("scale=a,scale=b", "twice"),
        ("scale", "cannot call"),
        ("scale=exp", "cannot call"),
        (r"scale=x}\input{y", "cannot call"),
        (7, "pairs of names"),
    ],
)
def test_a_bad_notation_is_refused(notation, cause):
    with pytest.raises(ss.InputError, match=cause):
        ss.Model().derive(notation=notation)


@pytest.mark.parametrize("family", ["exponential2", pytest.param("weibull", marks=slow)])
def test_each_name_is_defined_once_and_is_among_the_symbols(family):
    derived = ss.Model(family, "tfr").derive()
    assert derived.symbols["U_1"] in derived.statistics
    parts = [x for one in derived.show().sections for x in one.parts if isinstance(x, Formula)]
    defined = [str(x.left) for x in parts if derived.life.glossary.find(x.left) and not x.estimate]
    assert len(defined) == len(set(defined)) > 3
    for symbol in set().union(*(x.right.free_symbols for x in parts)):
        assert symbol.is_Indexed or symbol.name in derived.symbols
    with pytest.raises(KeyError, match="tau_1"):
        derived.symbols["U_9"]
