"""Closed forms of sums whose length is a symbol: geometric, harmonic, binomial and exponential."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp
from sympy.functions.combinatorial.numbers import stirling

from symrel.algebra.integration.ranges import NoRule
from symrel.algebra.integration.rational import degree_bound, principal_part
from symrel.algebra.signs import is_positive, parameter_sign, sign
from symrel.algebra.tidying import factored, is_small, shortest
from symrel.algebra.tidying.cases import positive_condition

_WRITTEN_TERMS = 200
_MAX_SIZE, _MAX_DEGREE, _MAX_PARTS, _MAX_LEFT_OUT = 300, 12, 32, 8


class _Summand(NamedTuple):
    """constant · rational(k) · ratio^k · special(k)."""

    constant: sp.Expr
    rational: sp.Expr
    ratio: sp.Expr
    special: sp.Expr


def summed(term: sp.Expr, k: sp.Symbol, first: sp.Expr | int, last: sp.Expr | int) -> sp.Expr:
    """The sum over the integers k from `first` to `last`: written out if short, closed, or a Sum."""
    count = sp.sympify(last - first + 1, strict=True)
    if count.is_Integer and count <= _WRITTEN_TERMS:
        return sp.Add(*(term.subs(k, first + i) for i in range(count)))
    found = closed_sum(term, k, first, last)
    return sp.Sum(term, (k, first, last)) if found is None else found


def closed_sum(
    term: sp.Expr, k: sp.Symbol, first: sp.Expr | int, last: sp.Expr | int, *, tails: bool = False
) -> sp.Expr | None:
    """The sum in closed form, or None. `last` is at least `first` - 1, and may be oo.

    With `tails`, part of a binomial expansion is written as an incomplete beta function.

    >>> k, n = sp.symbols("k n", integer=True, positive=True)
    >>> closed_sum(1 / (n - k), k, 0, n - 1)
    harmonic(n)
    """
    term, first, last = (sp.sympify(each, strict=True) for each in (term, first, last))
    if first.is_infinite or not is_small(term, _MAX_SIZE):
        return None
    try:
        parts = [_sum_of(_summand(part, k), k, first, last, tails) for part in _parts(term, k)]
    except NoRule:
        return None
    if len(parts) > 1 and any(part.has(sp.oo, -sp.oo) for part in parts):
        # Parts that diverge may cancel.
        return None
    return shortest(sp.Add(*parts))


def _parts(term: sp.Expr, k: sp.Symbol) -> list[sp.Expr]:
    """The term multiplied out, as far as it is not a rational function of k."""
    if term.is_rational_function(k):
        return [term]
    if term.is_Add:
        return [part for each in term.args for part in _parts(each, k)]
    if term.is_Pow and term.exp.is_Integer and 1 < term.exp <= _MAX_DEGREE and term.base.is_Add:
        factors = [term.base] * int(term.exp)
    elif term.is_Mul:
        factors = list(term.args)
    else:
        return [term]
    parts = [sp.S.One]
    for factor in factors:
        parts = [part * each for part in parts for each in _parts(factor, k)]
        if len(parts) > _MAX_PARTS:
            raise NoRule
    return parts


def _summand(product: sp.Expr, k: sp.Symbol) -> _Summand:
    constant = rational = ratio = special = sp.S.One
    for factor in sp.Mul.make_args(product):
        base, exponent = factor.as_base_exp()
        if not factor.has(k):
            constant *= factor
        elif factor.is_rational_function(k):
            rational *= factor
        elif not base.has(k) and exponent.is_polynomial(k) and degree_bound(exponent, k) == 1:
            constant, ratio = constant * base ** exponent.subs(k, 0), ratio * base ** exponent.diff(k)
        else:
            special *= factor
    if degree_bound(rational, k) > _MAX_DEGREE:
        raise NoRule
    return _Summand(constant, rational, shortest(ratio), special)


def _sum_of(term: _Summand, k: sp.Symbol, first: sp.Expr, last: sp.Expr, tails: bool) -> sp.Expr:
    if isinstance(term.special, sp.binomial):
        return _binomial(term, k, first, last, tails)
    if term.special != 1:
        value = _exponential(term, k, first, last)
    elif term.ratio == 1:
        value = _rational(term.rational, k, first, last)
    elif last is sp.oo:
        return _power_series(term, k, first)
    elif term.rational.is_polynomial(k):
        ends = [_geometric(term, k, end) for end in (first, last + 1)]
        value = ends[0] - ends[1]
        if not (gap := term.ratio - 1).is_nonzero and not is_positive(gap) and not is_positive(-gap):
            at_one = _rational(term.rational, k, first, last)
            return sp.Piecewise(
                (term.constant * at_one, sp.Eq(*sp.fraction(term.ratio))), (term.constant * value, True)
            )
    else:
        raise NoRule
    if value.is_infinite and not parameter_sign(term.constant):
        raise NoRule
    return value * (parameter_sign(term.constant) if value.is_infinite else term.constant)


def _geometric(term: _Summand, k: sp.Symbol, start: sp.Expr) -> sp.Expr:
    """The sum of a polynomial times ratio^k from `start` on, by summation by parts."""
    difference, r = term.rational, term.ratio
    parts: list[sp.Expr] = []
    while difference != 0:
        parts.append(difference.subs(k, start) * r ** len(parts) / (1 - r) ** (len(parts) + 1))
        difference = sp.expand(difference.subs(k, k + 1) - difference)
    return r**start * factored(sp.Add(*parts))


def _power_series(term: _Summand, k: sp.Symbol, first: sp.Expr) -> sp.Expr:
    polynomial, poles = _partial_fractions(term.rational, k)
    r, value = term.ratio, _geometric(term._replace(rational=polynomial), k, first)
    for root, order, weight in poles:
        if not ((start := first - root).is_Integer and 0 < start <= _MAX_LEFT_OUT):
            raise NoRule
        whole = -sp.log(1 - r) if order == 1 else sp.polylog(order, r)
        value += weight * r**root * (whole - sp.Add(*(r**j / j**order for j in range(1, start))))
    converges = positive_condition(1 - r) if is_positive(r) else sp.Abs(r) < 1
    body = term.constant * term.rational * r**k
    diverges = not poles and is_positive(term.constant * r) and parameter_sign(sp.LC(polynomial, k)) == 1
    outside = sp.oo if diverges and is_positive(r) else sp.Sum(body, (k, first, sp.oo))
    if converges == sp.false and not diverges:
        raise NoRule
    return sp.Piecewise((term.constant * value, converges), (outside, True))


def _partial_fractions(rational: sp.Expr, k: sp.Symbol) -> tuple[sp.Expr, list[tuple[sp.Expr, int, sp.Expr]]]:
    """The polynomial part, and (root, order, weight) for each weight/(k - root)^order."""
    if rational.is_polynomial(k):
        return rational, []
    top, bottom = sp.fraction(factored(rational))
    poles = []
    for factor in sp.Mul.make_args(bottom):
        base, count = factor.as_base_exp()
        if base.has(k):
            if not base.is_polynomial(k) or degree_bound(base, k) != 1:
                raise NoRule
            root, regular = -base.subs(k, 0) / base.diff(k), top / (bottom / factor) / base.diff(k) ** count
            poles += [(root, n, c) for n, c in principal_part(regular, k, root, int(count)) if c != 0]
    return sp.quo(top, bottom, k), poles


def _rational(rational: sp.Expr, k: sp.Symbol, first: sp.Expr, last: sp.Expr) -> sp.Expr:
    polynomial, poles = _partial_fractions(rational, k)
    if last is sp.oo:
        lead = sp.LC(polynomial, k) or factored(sp.Add(*(c for _, order, c in poles if order == 1)))
        if lead != 0 and not (side := parameter_sign(lead)):
            raise NoRule
        if lead != 0:
            return side * sp.oo
    parts = [weight * _reciprocal_powers(first - root, last - root, order) for root, order, weight in poles]
    for (n,), weight in sp.Poly(polynomial, k).terms() if polynomial != 0 else ():
        # Faulhaber's formula.
        primitive = sp.bernoulli(n + 1, k) / (n + 1)
        parts.append(weight * factored(primitive.subs(k, last + 1) - primitive.subs(k, first)))
    return sp.Add(*parts)


def _reciprocal_powers(start: sp.Expr, stop: sp.Expr, order: int) -> sp.Expr:
    """The sum of 1/j^order from start to stop. Up to oo, what diverges is left out."""
    start, stop = sp.expand_mul(start), sp.expand_mul(stop)
    if stop is not sp.oo and (sign(stop) == -1 or (sign(start) == -1 and sign(stop) is None)):
        return (-1) ** order * _reciprocal_powers(-stop, -start, order)
    if start.is_integer and start.is_nonpositive:
        raise NoRule

    def up_to(end: sp.Expr) -> sp.Expr:
        if end is sp.oo:
            return sp.zeta(order) if order > 1 else sp.S.Zero
        if start.is_integer or (start.is_polynomial() and start.as_numer_denom()[1] == 1):
            short = not end.is_Integer or bool(end <= _WRITTEN_TERMS)
            return sp.harmonic(*((end, order) if order > 1 else (end,)), evaluate=short)
        slope = (-1) ** (order - 1) * sp.polygamma(order - 1, end + 1) / sp.factorial(order - 1)
        return slope + (sp.zeta(order) if order > 1 else sp.EulerGamma)

    return up_to(stop) - up_to(start - 1)


def _falling_weights(polynomial: sp.Expr, k: sp.Symbol) -> Iterator[tuple[int, sp.Expr]]:
    """(j, c) for the polynomial as a sum of c·k(k - 1)…(k - j + 1)."""
    terms = sp.Poly(polynomial, k).terms()
    for j in range(terms[0][0][0] + 1):
        if (weight := sp.Add(*(c * stirling(n, j) for (n,), c in terms))) != 0:
            yield j, weight


def _exponential(term: _Summand, k: sp.Symbol, first: sp.Expr, last: sp.Expr) -> sp.Expr:
    """The sum of a polynomial times x^k/(k + shift)!."""
    below, x = 1 / term.special, term.ratio
    if not isinstance(below, sp.factorial | sp.gamma) or not term.rational.is_polynomial(k):
        raise NoRule
    if not (shift := below.args[0] - k - int(isinstance(below, sp.gamma))).is_Integer:
        raise NoRule

    def before(n: sp.Expr, j: int) -> sp.Expr:
        """The sum of x^i/i! over i < n - j."""
        if n is sp.oo:
            return sp.exp(x)
        if n.is_Integer and n <= _MAX_LEFT_OUT:
            return sp.Add(*(x**i / sp.factorial(i) for i in range(n - j)))
        last_terms = (sp.ff(n - 1, i) * x ** (n - 1 - i) for i in range(j))
        return (sp.exp(x) * sp.uppergamma(n, x, evaluate=False) - sp.Add(*last_terms)) / sp.factorial(n - 1)

    if not (first.is_Integer or (first + shift).is_positive):
        if not (first + shift).is_nonnegative:
            raise NoRule
        # The sum may start at 0, where the incomplete gamma function has no value.
        start = term.rational.subs(k, first) * x**first * term.special.subs(k, first)
        return start + _exponential(term, k, first + 1, last)
    weights = _falling_weights(term.rational.subs(k, k - shift), k)
    return sp.Add(
        *(c * x ** (j - shift) * (before(last + shift + 1, j) - before(first + shift, j)) for j, c in weights)
    )


def _binomial(term: _Summand, k: sp.Symbol, first: sp.Expr, last: sp.Expr, tails: bool) -> sp.Expr:
    n, chosen = term.special.args
    if n.has(k) or chosen not in (k, n - k):
        raise NoRule
    # q^(n - k) has left q^n in the constant. It rejoins the ratio, so that q = 0 is no pole.
    powers = [factor.as_base_exp() for factor in sp.Mul.make_args(term.constant)]
    q = sp.Mul(*(base**slope for base, e in powers if e.has(n) and (slope := factored(e / n)).is_Integer))
    q = q if n.is_integer else sp.S.One
    constant, p = shortest(term.constant / q**n), shortest(term.ratio * q)
    total = factored(p + q)
    if not all(end.is_Integer and 0 <= end <= _MAX_LEFT_OUT for end in (first, n - last)):
        if not (tails and term.rational == 1 and (last == n or first == 0)):
            raise NoRule
        a, b, share = (first, n - first + 1, p) if last == n else (n - last, last + 1, q)
        return constant * total**n * sp.betainc_regularized(a, b, 0, factored(share / total))
    polynomial, poles = _partial_fractions(term.rational, k)
    parts = []
    for j, weight in _falling_weights(polynomial, k) if polynomial != 0 else ():
        power = total ** (n - j) if total != 0 else sp.Piecewise((1, sp.Eq(n, j)), (0, True))
        parts.append(weight * sp.ff(n, j) * p**j * power)
    for root, order, weight in poles:
        if term.ratio != -1 or (root == 0 and first == 0) or not (root == 0 or sign(root) == -1):
            raise NoRule
        parts.append(weight * q**n * _alternating(n, -root, order))
    for i in [*range(first), *(n - j for j in range(n - last))]:
        # The sums above have no term for a pole at 0.
        regular = polynomial + sp.Add(*(c / (k - root) ** m for root, m, c in poles if root != i))
        parts.append(
            -regular.subs(k, i) * sp.binomial(n, i if i in range(first) else n - i) * p**i * q ** (n - i)
        )
    return constant * sp.Add(*parts)


def _alternating(n: sp.Expr, c: sp.Expr, order: int) -> sp.Expr:
    """The sum of (-1)^k·binomial(n, k)/(k + c)^order from 0 to n, or from 1 if c is 0."""
    start, degree = (sp.S.One, order) if c == 0 else (c, order - 1)
    # The complete symmetric polynomials in the 1/(k + c), by Newton's identities.
    complete = [sp.S.One]
    for m in range(1, degree + 1):
        sums = (_reciprocal_powers(start, n + c, j) * complete[m - j] for j in range(1, m + 1))
        complete.append(sp.Add(*sums) / m)
    return complete[-1] * (-1 if c == 0 else sp.gamma(c) * sp.gamma(n + 1) / sp.gamma(n + 1 + c))
