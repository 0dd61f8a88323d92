"""The likelihood, the score and the maximum-likelihood estimator of a symbolic sample."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.steps import define, name, record, say, section, unrecorded
from symrel.algebra.tidying import shortest
from symrel.distributions.base import Distribution
from symrel.distributions.interface import atoms, inside
from symrel.errors import InputError
from symrel.fitting.likelihood_equations import put_in, solve_in_turn, summed_over
from symrel.fitting.model_formulas import logarithm
from symrel.fitting.result import BySymbol
from symrel.fitting.sample import ObservationLike
from symrel.fitting.symbolic import chosen_parameters, free_letter, hat, likelihood
from symrel.notation.display import Displayed
from symrel.numerics.special.gamma_orders import with_integrals
from symrel.protocols import SymbolLike


@dataclass(frozen=True, repr=False)
class Estimator(Displayed):
    """What `estimator` returns. Derivatives follow the order of `parameters`.

    Attributes
    ----------
    log_likelihood : sympy.Expr
    score, hessian : sympy.ImmutableMatrix
    estimates : dict
        The closed forms, by symbol or name. They may hold parameters that `equations` determine.
    equations : tuple of sympy.Eq
        The likelihood equations that have no closed-form solution, with the estimates put in.
    """

    parameters: tuple[sp.Symbol, ...]
    log_likelihood: sp.Expr
    score: sp.ImmutableMatrix
    hessian: sp.ImmutableMatrix
    estimates: BySymbol
    equations: tuple[sp.Eq, ...]

    def _latex(self, printer: Any) -> str:
        lines = [rf"\ell &= {printer._print(self.log_likelihood)}"]
        lines += [f"{printer._print(hat(s))} &= {printer._print(x)}" for s, x in self.estimates.items()]
        lines += [f"0 &= {printer._print(each.lhs)}" for each in self.equations]
        return r"\begin{aligned} " + r" \\ ".join(lines) + r" \end{aligned}"

    def __repr__(self) -> str:
        parts = [f"{symbol} = {value}" for symbol, value in self.estimates.items()]
        return f"<Estimator: {'; '.join([*parts, *(f'{each.lhs} = 0' for each in self.equations)])}>"


def estimator(
    model: Distribution,
    sample: sp.Symbol | int | Iterable[ObservationLike],
    parameters: SymbolLike | Iterable[SymbolLike] | None = None,
    *,
    censored: bool = False,
) -> Estimator:
    """The log-likelihood of a symbolic sample, its derivatives, and the estimates that have a closed form.

    The estimates solve the likelihood equations, so they hold where they lie in the parameters' ranges. An
    endpoint of the support is estimated by the nearest value if the likelihood rises towards the data.

    Parameters
    ----------
    model : Distribution
    sample : symbol, int or list
        The size n of a sample x_1, …, x_n, or a list of rows as for `fit`, which may hold symbols.
    parameters : symbol or list of symbols, optional
        The unknowns. By default they are all the model's symbols.
    censored : bool, default False
        With a size: unit i failed at x_i if δ_i is 1, and was still working at x_i if δ_i is 0.

    Returns
    -------
    Estimator
        With `log_likelihood`, `score`, `hessian`, `estimates` and the remaining `equations`.

    Examples
    --------
    >>> import symrel as sr
    >>> lam, n, x1, x2 = sr.symbols("lambda n x1 x2")
    >>> sr.estimator(sr.Exponential(rate=lam), n).estimates[lam]
    n/Sum(x[i], (i, 1, n))
    >>> sr.estimator(sr.Exponential(rate=lam), [x1, (x2, None)]).estimates[lam]
    1/(x1 + x2)
    """
    symbols = chosen_parameters(model, parameters)
    if not symbols:
        raise InputError(f"{model!r} has no symbol to estimate; put symbols where the unknown values are")
    with section():
        ell = sp.Function("ell")(*symbols)
        if isinstance(sample, Iterable) and not isinstance(sample, str):
            if censored:
                raise InputError("`censored` goes with a sample size; in a list, write a survivor as (c, oo)")
            total, extremes = _of_rows(model, list(sample), symbols, ell)
            slope = sp.diff
        else:
            total, extremes, limits = _of_size(
                model, checks.count(sample, "the sample size", 1), symbols, censored, ell
            )

            def slope(formula: sp.Expr, symbol: sp.Symbol) -> sp.Expr:
                sums = {each: each.function for each in formula.atoms(sp.Sum)}
                marks = {each: sp.Dummy() for each in sums}
                outer = formula.xreplace(marks)
                inner = (
                    outer.diff(marks[each]) * summed_over(term.diff(symbol), limits)
                    for each, term in sums.items()
                )
                return sp.Add(outer.diff(symbol), *inner).xreplace(
                    {mark: each for each, mark in marks.items()}
                )

        score = {symbol: slope(total, symbol) for symbol in symbols}
        steps = [
            record("" if i else "its derivatives are", sp.Derivative(ell, symbol), score[symbol])
            for i, symbol in enumerate(symbols)
        ]
        ends = _endpoints(model, symbols, extremes)
        moving = sp.Tuple(*model.support).free_symbols
        solutions, left = solve_in_turn(score, ends, moving)
        estimates: dict[sp.Symbol, sp.Expr] = {}
        for symbol, value in solutions.items():
            value = put_in(value, estimates)
            estimates = {other: put_in(each, {symbol: value}) for other, each in estimates.items()} | {
                symbol: value
            }
        for symbol, value in estimates.items():
            if symbol in ends:
                define("the likelihood rises until the support meets the data, so", hat(symbol), value)
            else:
                define("setting {} to 0 and solving for {},", hat(symbol), value, steps[0], symbol)
        for equation in left.values():
            say("what remains to be solved numerically is {}.", sp.Eq(equation, 0, evaluate=False))
    second = {(a, b): slope(score[a], b) for i, a in enumerate(symbols) for b in symbols[i:]}
    hessian = sp.ImmutableMatrix([[second.get((a, b), second.get((b, a))) for b in symbols] for a in symbols])
    return Estimator(
        symbols,
        total,
        sp.ImmutableMatrix(list(score.values())),
        hessian,
        BySymbol({symbol: estimates[symbol] for symbol in symbols if symbol in estimates}),
        tuple(sp.Eq(each, 0, evaluate=False) for each in left.values()),
    )


def _of_rows(
    model: Distribution, rows: list[ObservationLike], symbols: tuple[sp.Symbol, ...], ell: sp.Expr
) -> tuple[sp.Expr, tuple[sp.Expr, sp.Expr] | None]:
    """The log-likelihood of listed rows, and their least and greatest value if all are exact."""
    if not rows:
        raise InputError("the sample is empty; give at least one observation")
    with unrecorded():
        terms = [likelihood(model, row, symbols) for row in rows]
    seen = [term.observation for term in terms]
    exact = all(isinstance(each, sp.Expr) for each in seen)
    if sp.Tuple(*model.support).has(*symbols) and exact:
        values = [logarithm(inside(model, "pdf", each)) for each in seen]
    else:
        values = [term.log_likelihood for term in terms]
    total = with_integrals(sp.Add(*values), symbols)
    define("the observations are independent, so the log-likelihood is the sum of their terms,", ell, total)
    return total, (sp.Min(*seen), sp.Max(*seen)) if exact else None


def _of_size(
    model: Distribution, n: sp.Expr, symbols: tuple[sp.Symbol, ...], censored: bool, ell: sp.Expr
) -> tuple[sp.Expr, tuple[sp.Expr, sp.Expr] | None, tuple[sp.Symbol, sp.Expr, sp.Expr]]:
    """The log-likelihood of x_1 to x_n, their least and greatest value, and the limits of the sums."""
    if not model.discrete and atoms(model):
        raise InputError("the model has an atom, so a value's term depends on where it lies; list the rows")
    taken = model.free_symbols | n.free_symbols
    if n.has(*symbols):
        raise InputError(f"{n} is both the sample size and a parameter; name the unknowns in `parameters`")
    letter, index = (
        free_letter("xyzw", taken),
        sp.Symbol(free_letter("ikl", taken), integer=True, positive=True),
    )
    facts = {"integer": True} if model.discrete else {"real": True}
    if sp.S(model.support[0]).is_nonnegative:
        facts["nonnegative" if model.discrete else "positive"] = True
    z, limits = sp.Symbol(letter, **facts), (index, sp.S.One, n)
    x, f, survival = sp.IndexedBase(letter, **facts)[index], sp.Function("f"), sp.Function("R")
    with unrecorded():
        density, reliability = (inside(model, each, z) for each in ("pdf", "reliability"))
    define("the probability function is" if model.discrete else "the density is", f(z), density)
    term, definition = logarithm(density), sp.log(f(x))
    if censored:
        delta = sp.IndexedBase(free_letter(["delta", "d"], taken), integer=True, nonnegative=True)[index]
        define("the reliability is", survival(z), reliability)
        say("let {} be 1 if unit {} failed at {}, and 0 if it was still working.", delta, index, x)
        term = delta * logarithm(shortest(density / reliability)) + logarithm(reliability)
        definition = delta * definition + (1 - delta) * sp.log(survival(x))
    total = summed_over(with_integrals(term, symbols).xreplace({z: x}), limits)
    name(ell, total)
    record("the log-likelihood of {} independent observations is", ell, sp.Sum(definition, limits), n)
    record("", ell, total)
    least, greatest = (sp.Symbol(f"{letter}_{{({k})}}", **facts) for k in (1, sp.latex(n)))
    return total, None if censored else (least, greatest), limits


def _endpoints(
    model: Distribution, symbols: tuple[sp.Symbol, ...], extremes: tuple[sp.Expr, sp.Expr] | None
) -> dict[sp.Symbol, sp.Expr]:
    """The parameters that are endpoints of the support, if the density surely rises as they near the data."""
    found: dict[sp.Symbol, sp.Expr] = {}
    if extremes is None or not set(model.support) & set(symbols):
        return found
    (lower, upper), (z, below, above) = model.support, (sp.Dummy(positive=True) for _ in range(3))
    with unrecorded():
        value = logarithm(inside(model, "pdf", z))
    for end, extreme, side in zip(model.support, extremes, (1, -1), strict=True):
        if end in symbols:
            slope = side * value.diff(end)
            if upper in symbols:
                slope = slope.xreplace({upper: z + above})
            if sp.factor(
                slope.xreplace({z: lower + below}) if lower.is_finite is not False else slope
            ).is_positive:
                found[end] = extreme
    return found
