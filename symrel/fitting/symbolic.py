"""The log-likelihood of one observation, with its score and Hessian, as formulas."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symrel.algebra.checks import real, shown
from symrel.algebra.exact import exact, find_symbol
from symrel.algebra.integration.definite import closed_integral
from symrel.algebra.leibniz import derivative
from symrel.algebra.limits import substitute
from symrel.algebra.steps import define, name, record, say, section, unrecorded
from symrel.algebra.tidying import shortest
from symrel.distributions.atoms import mass_at
from symrel.distributions.base import Distribution
from symrel.distributions.conditions import is_null
from symrel.distributions.interface import atoms
from symrel.errors import InputError
from symrel.fitting.model_formulas import inside, logarithm, pairs
from symrel.fitting.sample import LEVEL, DelayedEntry, ObservationLike, Rows, Sample
from symrel.notation.display import Displayed
from symrel.notation.writing import latex
from symrel.numerics.evaluation.binders import ordered_symbols
from symrel.numerics.special.gamma_orders import with_integrals
from symrel.protocols import SymbolLike
from symrel.uncertainty.fuzzy import FuzzyNumber, Polygonal, Trapezoidal, Triangular, as_fuzzy
from symrel.uncertainty.interval import Interval, as_interval
from symrel.uncertainty.order import at_most

# A derivation writes out the sum over the rows of a sample no larger than this.
_WRITTEN_ROWS = 6


@dataclass(frozen=True)
class LikelihoodTerm(Displayed):
    """What one observation adds to a log-likelihood. Derivatives follow the order of `parameters`."""

    observation: Any
    parameters: tuple[sp.Symbol, ...]
    log_likelihood: sp.Expr
    score: sp.ImmutableMatrix
    hessian: sp.ImmutableMatrix

    def _latex(self, printer: Any) -> str:
        names = [printer._print(symbol) for symbol in self.parameters]
        lines = [(r"\ell", self.log_likelihood)]
        lines += [
            (rf"\frac{{\partial \ell}}{{\partial {name}}}", self.score[i]) for i, name in enumerate(names)
        ]
        for i, j in zip(*np.triu_indices(len(names)), strict=True):
            by = rf"\partial {{{names[i]}}}^{{2}}" if i == j else rf"\partial {names[i]}\,\partial {names[j]}"
            lines.append((rf"\frac{{\partial^{{2}} \ell}}{{{by}}}", self.hessian[i, j]))
        body = r" \\ ".join(f"{label} &= {printer._print(formula)}" for label, formula in lines)
        return rf"\begin{{aligned}} {body} \end{{aligned}}"


def likelihood(
    model: Distribution,
    observation: ObservationLike,
    parameters: SymbolLike | Iterable[SymbolLike] | None = None,
) -> LikelihoodTerm:
    """The log-likelihood ℓ of one observation, with its first two derivatives.

    ℓ is log f(z) for a value z, log P(a < X ≤ b) for an interval, and log ∫ μ(z) f(z) dz for a fuzzy number
    with membership μ: Zadeh's probability, as in (3.6) of Basharat, Mustafa, Mahmood and Jun. A sample's
    log-likelihood is the sum of such terms; see `estimator`.

    Parameters
    ----------
    model : Distribution
    observation : row
        As for `fit`. It may be symbolic.
    parameters : symbol or list of symbols, optional
        What to differentiate in. By default, all the model's symbols.

    Returns
    -------
    LikelihoodTerm
        With `log_likelihood`, `score` and `hessian`.

    Raises
    ------
    InputError
        If the observation is impossible under the model.

    Examples
    --------
    >>> import symrel as sr, sympy as sp
    >>> lam, c = sr.symbols("lambda c")
    >>> survivor = sr.likelihood(sr.Exponential(rate=lam), (c, sp.oo))
    >>> survivor.log_likelihood, survivor.score[0]
    (-c*lambda, -c)
    """
    symbols = chosen_parameters(model, parameters)
    with section():
        return _term(model, observation, symbols, "ell")


def _term(
    model: Distribution, observation: Any, symbols: tuple[sp.Symbol, ...], label: str
) -> LikelihoodTerm:
    """One observation's term, which a derivation calls `label`."""
    age = real(observation.age, "the age at entry") if isinstance(observation, DelayedEntry) else None
    observation = _read(observation if age is None else observation.observation)
    if age is not None:
        if isinstance(observation, Interval) and observation.lower in (0, -sp.oo):
            observation = Interval(age, observation.upper)
        first = as_interval(
            observation.support if isinstance(observation, FuzzyNumber) else observation
        ).lower
        if (first - age).is_negative:
            raise InputError(f"the observation {observation!r} lies before its entry at {shown(age)}")
    chance = _chance(model, observation)
    if chance.is_zero:
        raise InputError(f"the observation {observation!r} is impossible under {model!r}; check its range")
    value, (words, *parts) = logarithm(chance), _in_words(observation)
    if age is not None:
        chance, value = chance / model.reliability(age), value - logarithm(model.reliability(age))
        words, parts = words + " that entered at {}", [*parts, age]
        observation = DelayedEntry(observation, age)
    smooth = with_integrals(value, symbols)
    ell = sp.Function(label)(*symbols) if symbols else sp.Symbol(label)
    name(ell, smooth)
    record(f"the log-likelihood of {words} is", ell, sp.log(chance, evaluate=False), *parts)
    record("", ell, value)
    score = sp.ImmutableMatrix([shortest(derivative(smooth, symbol)) for symbol in symbols])
    second = {(i, j): shortest(derivative(score[i], symbols[j])) for i, j in pairs(len(symbols))}
    for i, symbol in enumerate(symbols):
        record("" if i else "its score is", sp.Derivative(ell, symbol), score[i])
    for (i, j), entry in second.items():
        record(
            "" if i + j else "its second derivatives are", sp.Derivative(ell, symbols[i], symbols[j]), entry
        )
    hessian = sp.ImmutableMatrix(len(symbols), len(symbols), lambda i, j: second[min(i, j), max(i, j)])
    return LikelihoodTerm(observation, symbols, value, score, hessian)


def chosen_parameters(
    model: Distribution, wanted: SymbolLike | Iterable[SymbolLike] | None
) -> tuple[sp.Symbol, ...]:
    """The model's symbols that are named, or all of them."""
    known = ordered_symbols(sp.Tuple(*checked_model(model).free_symbols))
    if isinstance(wanted, str | sp.Symbol):
        wanted = [wanted]
    return known if wanted is None else tuple(find_symbol(key, known) for key in wanted)


def free_letter(options: Iterable[str], taken: Iterable[sp.Symbol]) -> str:
    """The first name that no symbol has, with or without a subscript."""
    stems, options = {symbol.name.split("_")[0] for symbol in taken}, list(options)
    return next((each for each in options if each not in stems), options[0] + "'")


def hat(symbol: sp.Symbol) -> sp.Symbol:
    """The name of a parameter's estimate."""
    return sp.Symbol(rf"\hat{{{latex(symbol)}}}", real=True)


def checked_model(model: object) -> Distribution:
    """The model, if it is a distribution."""
    if not isinstance(model, Distribution):
        raise InputError(
            f"the model must be a distribution with symbols, such as Exponential(rate=lam), not {model!r}"
        )
    return model


def _read(observation: Any) -> Any:
    if isinstance(observation, FuzzyNumber):
        support = as_interval(observation.support)
        return support.lower if support.width == 0 else observation
    if isinstance(observation, tuple | list) and len(observation) in (3, 4):
        return _read(as_fuzzy(observation, "the observation"))
    if isinstance(observation, tuple | list) and len(observation) == 2:
        lower, upper = observation
        observation = (-sp.oo if lower is None else lower, sp.oo if upper is None else upper)
    ends = as_interval(observation, "the observation")
    return real(ends.lower, "the observation") if ends.lower == ends.upper else ends


def _in_words(observation: Any) -> tuple[Any, ...]:
    """A phrase with a {} for each of the parts that follow it."""
    if isinstance(observation, Polygonal):
        return f"a failure at the fuzzy time ({', '.join(['{}'] * len(observation.vertices))})", *map(
            exact, observation.vertices
        )
    if isinstance(observation, FuzzyNumber):
        return ("a failure at a fuzzy time",)
    if not isinstance(observation, Interval):
        return "a failure at {}", observation
    lower, upper = observation
    if upper == sp.oo:
        return "a unit still working at {}", lower
    return ("a failure by {}", upper) if lower == -sp.oo else ("a failure between {} and {}", lower, upper)


def _chance(model: Distribution, observation: Any) -> sp.Expr:
    """The density of a value, or the probability of an interval or a fuzzy number."""
    if isinstance(observation, FuzzyNumber):
        compact = _from_areas(model, observation) if isinstance(observation, Polygonal) else None
        return observation.probability(model) if compact is None else compact
    if not isinstance(observation, Interval):
        if observation.is_number and not model.discrete and not is_null(mass := mass_at(model, observation)):
            return mass
        density = model.pdf(observation)
        return inside(density, observation, model.support) if observation.is_Symbol else density
    lower, upper = observation
    if upper == sp.oo:
        return model.reliability(lower)
    return model.cdf(upper) if lower == -sp.oo else model.probability(lower, upper)


def _from_areas(model: Distribution, number: Polygonal) -> sp.Expr | None:
    """By parts, Zadeh's probability is the mean of R over the rising side less that over the falling side.

    This form is the shortest. It needs the number to lie inside the support, and R to have a closed integral.
    """
    a, b, c, d = (exact(number.vertices[index]) for index in (0, 1, -2, -1))
    lower, upper = model.support
    within = (lower is -sp.oo or at_most(lower, a)) and (upper is sp.oo or at_most(d, upper))
    if model.discrete or a == b or c == d or not within:
        return None
    x, y = (sp.Dummy(name, real=True, positive=lower.is_nonnegative or None) for name in "xy")
    area = closed_integral(inside(model.reliability(y), y, model.support), y, x, upper)
    if area is None or area.has(sp.oo, sp.nan):
        return None
    density = inside(model.pdf(y), y, model.support)
    pieces = [((y - a) / (b - a), a, b), (1, b, c), ((d - y) / (d - c), c, d)]
    weighted = sp.Add(
        *(sp.Integral(mu * density, (y, start, end)) for mu, start, end in pieces if start != end)
    )
    if with_integrals(area, model.free_symbols) != area:
        # The derivatives would be integrals anyway, and longer ones.
        return weighted
    first, second, third, last = (substitute(area, x, vertex) for vertex in (a, b, c, d))
    value = (first - second) / (b - a) - (third - last) / (d - c)
    record("weighting the density by the membership and integrating by parts,", weighted, value)
    return value


def record_derivation(model: Distribution, sample: Sample, method: str) -> None:
    """Note the formulas for each kind of row, and for a small sample their sums over its rows."""
    with section():
        terms_by_kind(model, sample)
        if sample.entries is not None:
            say("the term of a survivor at its age of entry is subtracted for each unit that entered late.")
        if len(sample) > _WRITTEN_ROWS:
            say(
                "the sample's log-likelihood is the sum of these terms over its {} units.",
                sp.Integer(sample.size),
            )
        else:
            groups = [(1, rows) for rows in sample.groups] + [(-1, rows) for rows in [sample.entries] if rows]
            with unrecorded():
                terms = [
                    sign * int(rows.counts[i]) * likelihood(model, rows.observation(i)).log_likelihood
                    for sign, rows in groups
                    for i in range(len(rows))
                ]
            symbols = chosen_parameters(model, None)
            ell, total = sp.Function("ell")(*symbols), with_integrals(sp.Add(*terms), symbols)
            define("summing over the whole sample,", ell, total)
            for i, symbol in enumerate(symbols):
                slope = shortest(derivative(total, symbol))
                record("" if i else "the score of the whole sample is", sp.Derivative(ell, symbol), slope)
        say(
            "the estimates match the first moments with their means given the rows."
            if method == "moments"
            else "the score is 0 at an interior maximum, which is found numerically."
        )


def terms_by_kind(model: Distribution, sample: Sample) -> dict[str, LikelihoodTerm]:
    """One term for each kind of row in the sample, with z, or z_1, z_2 and so on, for the row's values."""
    letter = free_letter("zxywv", model.free_symbols)
    lowest = sp.S(model.support[0])
    facts = {"real": True, **({"positive": True} if lowest.is_nonnegative else {})}
    whole = {"integer": True, "nonnegative": True} if model.discrete else facts
    values = [sp.Symbol(letter, **whole), *(sp.Symbol(f"{letter}_{i}", **facts) for i in range(1, 5))]
    observations: dict[str, Any] = {}
    for rows in sample.groups:
        if rows.kind == "exact" and not model.discrete and atoms(model):
            seen = {exact(value) for value in rows.given[:, 0]}
            places = sorted(value for value in seen if not is_null(mass_at(model, value)))
            observations |= {f"atom at {shown(place)}": place for place in places}
            if len(places) == len(seen):
                continue
        for kind, observation in _kinds(rows, values, float(lowest) if lowest.is_number else -np.inf):
            key = kind if kind != "fuzzy" or kind not in observations else f"fuzzy {len(observations)}"
            observations[key] = observation
    if sample.entries is not None:
        observations.setdefault("right-censored", (values[0], sp.oo))
    symbols, numbered = chosen_parameters(model, None), enumerate(observations.items(), 1)
    return {kind: _term(model, seen, symbols, f"ell_{number}") for number, (kind, seen) in numbered}


def _kinds(rows: Rows, z: list[sp.Symbol], lowest: float) -> Iterator[tuple[str, Any]]:
    a, b, c, d = rows.corners().T
    if rows.kind == "exact":
        yield "exact", z[0]
    elif rows.shape is not None:
        yield "fuzzy", FuzzyNumber.from_cuts(rows.shape.lower, rows.shape.upper, LEVEL)
    elif rows.kind == "trapezoid":
        if (b == c).any():
            yield "triangular", Triangular(*z[1:4])
        if (b != c).any():
            yield "trapezoidal", Trapezoidal(*z[1:])
    else:
        right, left = d == np.inf, (a < lowest) | ((a == lowest) & ~np.bool_(z[0].is_integer or False))
        if right.any():
            yield "right-censored", (z[0], sp.oo)
        if (left & ~right).any():
            yield "left-censored", (-sp.oo, z[0])
        if (~left & ~right).any():
            yield "interval-censored", (z[1], z[2])
