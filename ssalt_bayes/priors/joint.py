"""The joint prior: independent beliefs about as many quantities as the model has parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ssalt_bayes.priors.beliefs import Flat, read_belief
from ssalt_bayes.priors.terms import Term, defaults, quantities
from ssalt_sym.arrays import Floats
from ssalt_sym.data.life_data import LifeData
from ssalt_sym.data.schedule import Schedule
from ssalt_sym.errors import InputError, NotEstimableError, require_choice
from ssalt_sym.inference.identifiability import check_stresses
from ssalt_sym.names import name_key
from ssalt_sym.numeric.conditions import Use
from ssalt_sym.numeric.coordinates import Coordinates, Linear, qualified
from ssalt_sym.numeric.parameters import ParameterTable


@dataclass(frozen=True, eq=False)
class JointPrior:
    """One term for each coordinate. That of a threshold is the last."""

    coordinates: ParameterTable
    terms: tuple[Term, ...]

    @classmethod
    def of(cls, table: ParameterTable, priors: Mapping[str, Any]) -> "JointPrior":
        """For any model: the stated `priors`, one on each parameter that is free."""
        terms = _stated_terms({name: (x, "") for name, x in table.parameters.items()}, priors)
        if len(terms) < table.size:
            raise InputError(f"State a prior on each of: {', '.join(table.names)}.")
        return cls(table, tuple(sorted(terms, key=lambda term: table.names.index(term.name))))

    @cached_property
    def _map(self) -> tuple[Floats, Floats]:
        quantities = [term.quantity for term in self.terms]
        return np.array([q.weights for q in quantities]), np.array([q.offset for q in quantities])

    @property
    def weights(self) -> Floats:
        """The rate of change of each term's working value with each coordinate."""
        return self._map[0]

    @cached_property
    def inverse(self) -> Floats:
        """The inverse of `weights`."""
        return np.linalg.inv(self.weights).astype(float)

    def parameters(self, working: Any) -> Any:
        """The point at the terms' working values, in NumPy or PyTensor."""
        return product(self.inverse, working - self._map[1])

    def working(self, point: Floats) -> Floats:
        """The inverse of `parameters`."""
        return point @ self.weights.T + self._map[1]

    def log_densities(self, working: Floats) -> Floats:
        """Of each term, within its range and before that is cut, at values (..., terms)."""
        parts = [t.belief.log_density(working[..., i]) for i, t in enumerate(self.terms)]
        return np.stack(parts, axis=-1)

    def log_density(self, working: Floats) -> Floats:
        """Their sum."""
        return self.log_densities(working).sum(axis=-1)

    def draw_working(self, rng: np.random.Generator, size: int) -> Floats:
        """Working values, (size, terms)."""
        return np.stack([term.draw(rng, size) for term in self.terms], axis=-1)

    def values(self, working: Floats) -> dict[str, Floats]:
        """The model's parameters by name, as `Model.distribution` takes them."""
        with np.errstate(over="ignore"):
            return self.coordinates.values(self.parameters(working))

    def draw(self, rng: np.random.Generator, size: int) -> dict[str, Floats]:
        """Draws of those."""
        return self.values(self.draw_working(rng, size))


def product(matrix: Floats, vectors: Any) -> Any:
    """`matrix` times each vector. A graph gets a product and a sum, which need no BLAS."""
    if isinstance(vectors, np.ndarray):
        return vectors @ matrix.T
    return (vectors[..., None, :] * matrix).sum(axis=-1)


def _is_new(term: Term, terms: list[Term]) -> bool:
    rows = np.array([one.quantity.weights for one in (*terms, term)])
    rows /= np.abs(rows).max(axis=1, keepdims=True)
    return bool(np.linalg.matrix_rank(rows, tol=1e-9) == len(rows))


def _stated_terms(named: Mapping[str, tuple[Linear, str]], stated: Mapping[str, Any]) -> list[Term]:
    terms: list[Term] = []
    for name, value in stated.items():
        quantity, meaning = named[name if name in named else require_choice("prior", name, named)]
        if np.abs(quantity.weights).max() == 0:
            raise _refuse_fixed(name)
        belief = read_belief(name, value, positive=quantity.positive)
        if not _is_new(term := Term(name, meaning, quantity, belief, True), terms):
            raise InputError(
                f"The priors on {', '.join(t.name for t in terms)} already fix {name}. "
                "Leave one of them out."
            )
        terms.append(term)
    return terms


def _by_name(
    priors: Mapping[str, Any] | None, names: Sequence[str], modes: Sequence[str], use: Use
) -> dict[str, Any]:
    """The priors under the model's own names. A name without a mode stands for every mode."""
    if not isinstance(priors, Mapping | None):
        raise InputError("Give the priors by name, such as priors={'shape': (1, 3)}.")
    first = qualified(modes[0], "")
    bare = [name.removeprefix(first) for name in names if first and name.startswith(first)]
    spelt = {name_key(name): name for name in (*bare, *names)}
    shared, own = dict[str, Any](), {}
    for given, value in (priors or {}).items():
        name = given if given in (*bare, *names) else spelt.get(name_key(given))
        at_use = str(given).rpartition(".")[2] in ("scale", "acceleration_factor")
        if name is None and at_use and isinstance(use, Schedule):
            raise InputError(
                f"A prior on {given} refers to one use stress, and a schedule of use has several. "
                "State it on a coefficient. Or sample for a use stress, save the posterior, and "
                "ask that about the schedule."
            )
        name = name or require_choice("prior", given, bare or names)
        if name in own:
            raise InputError(f"The priors name {name} twice. Give it once.")
        if name in names:
            own[name] = value
        else:
            shared |= {qualified(mode, name): value for mode in modes}
    return shared | own


def _check_informed(coordinates: Coordinates, stated: list[Term]) -> None:
    """Refuse effects on which neither the tested conditions nor a stated prior have any bearing."""
    tested = coordinates.tested
    design = coordinates.variables(tested.conditions).weights.swapaxes(2, 3)
    known = [term.quantity.weights / np.abs(term.quantity.weights).max() for term in stated]
    rows = np.vstack([design.reshape(-1, coordinates.size), coordinates.is_threshold, *known])
    curvature, axes = np.linalg.eigh(rows.T @ rows)
    flat = axes[:, curvature <= 1e-13 * curvature[-1]]
    if not flat.size:
        return
    if tested.is_single and len(tested) == 1:
        raise NotEstimableError(
            "The units saw only one stress level, so the data say nothing of the law's slope. "
            "State a prior on the slope, the activation_energy or the acceleration_factor."
        )
    remedy = "State a prior on what is known of it, fix it, or leave its term out of the law."
    try:
        check_stresses(coordinates)
    except InputError as error:
        raise InputError(f"{error} A stated prior on one of the two serves as well.") from None
    tangled = [
        name
        for name, one in coordinates.parameters.items()
        if "intercept" not in name
        and np.abs(one.weights @ flat).max() > 1e-6 * np.abs(one.weights).max()
    ]
    raise NotEstimableError(
        f"The tested conditions cannot determine {', '.join(tangled)}, so the answer would only "
        f"repeat a default prior. {remedy}"
    )


def _restricted(terms: list[Term], upper: Floats) -> list[Term]:
    """Cut the terms so that no coordinate is above its `upper` limit."""
    terms = list(terms)
    for effect in np.flatnonzero(upper < np.inf):
        sizes = np.abs([term.quantity.weights for term in terms])
        alone = np.flatnonzero(sizes[:, effect] > (1 - 1e-10) * sizes.sum(axis=1))
        if not len(alone):
            raise InputError(
                "An order restriction needs the priors to be on single effects of stress. State "
                "them on one scale, and on the slopes, activation energies, exponents or alpha_j."
            )
        quantity = terms[alone[0]].quantity
        edge = quantity.offset + quantity.weights[effect] * upper[effect]
        allowed = (-np.inf, edge) if quantity.weights[effect] > 0 else (edge, np.inf)
        terms[alone[0]] = replace(terms[alone[0]], allowed=allowed)
    return terms


def _threshold_term(quantity: Linear, stated: Any, data: LifeData | None) -> Term:
    first = np.inf if data is None else float(data.upper[data.count > 0].min())
    if stated is not None:
        belief = read_belief("threshold", stated, positive=False)
    elif np.isfinite(first):
        belief = Flat(first)
    else:
        raise InputError("With no failure to bound it, the threshold needs a prior. State one.")
    meaning = "below the first failure"
    return Term("threshold", meaning, quantity, belief, stated is not None, (0.0, first))


def _refuse_fixed(name: str) -> InputError:
    return InputError(f"What is fixed leaves {name} only one value. Leave out that or its prior.")


def joint_prior(
    coordinates: Coordinates,
    priors: Mapping[str, Any] | None,
    use_stress: Use | None = None,
    data: LifeData | None = None,
) -> JointPrior:
    """Complete the stated `priors` with defaults. Without `data` a scale must be among them."""
    model, use = coordinates.model, coordinates.use(use_stress)
    named = quantities(coordinates, use)
    stated = _by_name(priors, [*named], coordinates.modes, use)
    threshold = stated.pop("threshold", None)
    if threshold is not None and not coordinates.has_free_threshold:
        raise _refuse_fixed("threshold")
    terms = _stated_terms(named, stated)
    if data is not None and model.laws:
        _check_informed(coordinates, terms)
    for term in defaults(coordinates, data):
        if not stated or _is_new(term, terms):
            terms.append(term)
    if len(terms) < coordinates.smooth:
        raise InputError(
            "No time on test sets the size of the scale. State a prior on it, such as "
            "scale=500..5000 for the scale at the use stress."
        )
    if coordinates.upper is not None:
        terms = _restricted(terms, coordinates.upper)
    if coordinates.has_free_threshold:
        terms.append(_threshold_term(named["threshold"][0], threshold, data))
    return JointPrior(coordinates, tuple(terms))
