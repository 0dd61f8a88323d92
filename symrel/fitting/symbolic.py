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
from symrel.algebra.limits import substitute
from symrel.algebra.steps import record, recorded
from symrel.distributions.base import Distribution
from symrel.errors import InputError
from symrel.fitting.model_formulas import inside, logarithm
from symrel.fitting.sample import LEVEL, ObservationLike, Rows, Sample
from symrel.notation.display import Displayed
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
    """The log-likelihood ℓ of one observation, with its derivatives in `parameters` (by default, all).

    ℓ is log f(z) for a value z, log P(a < X ≤ b) for an interval, and log ∫ μ(z) f(z) dz for a fuzzy number
    with membership μ: Zadeh's probability, as in (3.6) of Basharat, Mustafa, Mahmood and Jun. The observation
    may be symbolic. A sample's log-likelihood is the sum of such terms.

    >>> import symrel as sr, sympy as sp
    >>> lam, c = sr.symbols("lambda c")
    >>> survivor = sr.likelihood(sr.Exponential(rate=lam), (c, sp.oo))
    >>> survivor.log_likelihood, survivor.score[0]
    (-c*lambda, -c)
    """
    known = ordered_symbols(sp.Tuple(*checked_model(model).free_symbols))
    if isinstance(parameters, str | sp.Symbol):
        parameters = [parameters]
    symbols = known if parameters is None else tuple(find_symbol(key, known) for key in parameters)
    observation = _read(observation)
    chance = _chance(model, observation)
    if chance.is_zero:
        raise InputError(f"the observation {observation!r} is impossible under {model!r}; check its range")
    value = logarithm(chance)
    seen = _in_words(observation)
    record(f"the log-likelihood of {seen}", sp.log(chance, evaluate=False), value)
    smooth = with_integrals(value, symbols)
    score = sp.ImmutableMatrix([smooth.diff(symbol) for symbol in symbols])
    second = {
        (i, j): score[i].diff(symbols[j]) for i, j in np.transpose(np.triu_indices(len(symbols))).tolist()
    }
    for symbol, slope in zip(symbols, score, strict=True):
        record(f"the score of {seen}, in {symbol.name}", sp.Derivative(smooth, symbol), slope)
    for (i, j), entry in second.items():
        record(
            f"the Hessian of {seen}, in {symbols[i].name} and {symbols[j].name}",
            sp.Derivative(score[i], symbols[j]),
            entry,
        )
    hessian = sp.ImmutableMatrix(len(symbols), len(symbols), lambda i, j: second[min(i, j), max(i, j)])
    return LikelihoodTerm(observation, symbols, value, score, hessian)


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


def _in_words(observation: Any) -> str:
    if isinstance(observation, FuzzyNumber):
        return f"a failure at about {observation!r}"
    if not isinstance(observation, Interval):
        return f"a failure at {shown(observation)}"
    lower, upper = observation
    if upper == sp.oo:
        return f"a unit still working at {shown(lower)}"
    return (
        f"a failure by {shown(upper)}"
        if lower == -sp.oo
        else f"a failure between {shown(lower)} and {shown(upper)}"
    )


def _chance(model: Distribution, observation: Any) -> sp.Expr:
    """The density of a value, or the probability of an interval or a fuzzy number."""
    if isinstance(observation, FuzzyNumber):
        compact = _from_areas(model, observation) if isinstance(observation, Polygonal) else None
        return observation.probability(model) if compact is None else compact
    if not isinstance(observation, Interval):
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
    record("weight the density by the membership, and integrate by parts", weighted, value)
    return value


def record_derivation(model: Distribution, sample: Sample) -> None:
    """Note the formulas for each kind of row, and for a small sample their sums over its rows."""
    terms_by_kind(model, sample)
    if len(sample) > _WRITTEN_ROWS:
        return
    rows = [(group, i) for group in sample.groups for i in range(len(group))]
    with recorded():
        terms = [(int(group.counts[i]), likelihood(model, group.observation(i))) for group, i in rows]
    symbols = terms[0][1].parameters
    total = sp.Add(*(count * with_integrals(term.log_likelihood, symbols) for count, term in terms))
    for index, symbol in enumerate(symbols):
        score = sp.Add(*(count * term.score[index] for count, term in terms))
        reason = f"the whole sample's score in {symbol.name}, which is 0 at a maximum off the edges"
        record(reason, sp.Derivative(total, symbol), score)


def terms_by_kind(model: Distribution, sample: Sample) -> dict[str, LikelihoodTerm]:
    """One term for each kind of row in the sample, with z, or z_1, z_2 and so on, for the row's values."""
    taken = {symbol.name.split("_")[0] for symbol in model.free_symbols}
    letter = next((name for name in "zxywv" if name not in taken), "z'")
    lowest = sp.S(model.support[0])
    facts = {"real": True, **({"positive": True} if lowest.is_nonnegative else {})}
    whole = {"integer": True, "nonnegative": True} if model.discrete else facts
    values = [sp.Symbol(letter, **whole), *(sp.Symbol(f"{letter}_{i}", **facts) for i in range(1, 5))]
    observations: dict[str, Any] = {}
    for rows in sample.groups:
        for kind, observation in _kinds(rows, values, float(lowest) if lowest.is_number else -np.inf):
            name = kind if kind != "fuzzy" or kind not in observations else f"fuzzy {len(observations)}"
            observations[name] = observation
    return {kind: likelihood(model, observation) for kind, observation in observations.items()}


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
