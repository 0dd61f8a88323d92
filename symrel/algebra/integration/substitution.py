"""Search for substitutions, and series, that turn an integral over a whole range into standard ones."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import sympy as sp

from symrel.algebra.integration import table
from symrel.algebra.integration.changes import Change, changes, onto_standard
from symrel.algebra.integration.integrands import LINE, UNIT, Integrand, limit_at, read
from symrel.algebra.integration.ranges import NoRule
from symrel.algebra.integration.series import Expansion, expansions, summed_series
from symrel.algebra.integration.standard import HYPERGEOMETRIC, STANDARD, Evaluated, Rule
from symrel.algebra.leibniz import unevaluated
from symrel.algebra.signs import parameter_sign
from symrel.algebra.tidying import factored, shortest
from symrel.algebra.tidying.cases import all_of, follows, positive_condition
from symrel.algebra.variables import bound_variable

_MAX_DEPTH, _MAX_NODES = 7, 1500


def condition_of(found: Evaluated) -> sp.Basic:
    """The condition under which the value holds."""
    margins = [margin for margin in map(factored, found.margins) if parameter_sign(margin) != 1]
    if any(parameter_sign(margin) is not None for margin in margins):
        return sp.false
    return all_of(positive_condition(margin, lambda each: parameter_sign(each) == 1) for margin in margins)


def in_cases(found: Evaluated, integral: sp.Expr) -> sp.Expr:
    """The value with its condition; outside that, an infinity if that is known, or else the integral."""
    outside = integral if found.divergence is None else found.divergence * sp.oo
    condition = condition_of(found)
    return (
        outside
        if condition == sp.false
        else sp.Piecewise((shortest(found.value), condition), (outside, True))
    )


@dataclass
class Search:
    """One attempt at an integral. `series` is the number of infinite sums that the result may nest."""

    # The symbols that the variables in the recorded steps must differ from; None if none are recorded.
    beside: sp.Basic | None = None
    series: int = 0
    hypergeometric: bool = False
    # How many more nodes the integrands that are tried may have in all.
    left: int = _MAX_NODES
    # Whether a hypergeometric form was seen, and left in the hope of a simpler one.
    passed_over: bool = False
    failed: set[tuple[sp.Expr, int]] = field(default_factory=set)

    def integral(self, expr: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> Evaluated:
        """It raises NoRule if nothing is found."""
        exponent = sp.Add(*(each.args[0] for each in sp.Mul.make_args(expr) if isinstance(each, sp.exp)))
        if not self.series and _has_unlike_powers(exponent, x):
            raise NoRule
        # 1 - F(x) is often a sum of parts that diverge one by one, which its derivative is not.
        routes = [
            partial(self._direct, expr, x, lower, upper),
            partial(self._by_parts, expr, x, lower, upper),
        ]
        if lower is -sp.oo and upper is sp.oo:
            return _first([routes[0], partial(self._by_halves, expr, x)])
        return _first(routes[::-1] if _has_constant_term(expr, x) else routes)

    def _direct(self, expr: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> Evaluated:
        self.left, options = _MAX_NODES, []
        for change in onto_standard(x, lower, upper):
            with suppress(NoRule):
                options.append((change, _changed(expr, x, change)))
        options.sort(key=lambda option: len(option[1].powers) + option[1].exponent.count(sp.Add))
        start = unevaluated(expr, x, lower, upper) if self.beside is not None else None
        return _first([partial(self._after, start, x, change, product, ()) for change, product in options])

    def _by_halves(self, expr: sp.Expr, x: sp.Symbol) -> Evaluated:
        """Split the line where a square vanishes, as at the centre of Student's distribution."""
        powers = [
            node for total in sp.ordered(expr.atoms(sp.Add)) for node in sp.ordered(total.atoms(sp.Pow))
        ]
        squared = [node.base for node in powers if node.exp.is_even and node.base.has(x)]
        form = next((base for base in squared if not base.diff(x).has(x)), None)
        if form is None:
            raise NoRule
        centre = -form.xreplace({x: 0}) / form.diff(x)
        ends = (-sp.oo, centre), (centre, sp.oo)
        apart = sp.Add(*(unevaluated(expr, x, *each) for each in ends))
        step = "splitting the range at {},", unevaluated(expr, x, -sp.oo, sp.oo), apart, centre
        return _added([self._direct(expr, x, *each) for each in ends], step)

    def _by_parts(self, expr: sp.Expr, x: sp.Symbol, lower: sp.Expr, upper: sp.Expr) -> Evaluated:
        """∫ g'·R = -g·R at the lower end - ∫ g·R', by Fubini's theorem, where R vanishes at the upper end."""
        if lower is -sp.oo or parameter_sign(lower) not in (0, 1):
            raise NoRule
        slope, weight = sp.S.One, sp.S.One
        for factor in sp.Mul.make_args(expr):
            base, n = factor.as_base_exp()
            if factor.has(x) and not slope.has(x) and (base == x or (base is sp.E and not (n / x).has(x))):
                slope = factor
            else:
                weight *= factor
        base, n = slope.as_base_exp() if slope != 1 else (x, sp.S.Zero)
        if (base == x and parameter_sign(n + 1) != 1) or limit_at(weight, x, upper) != 0:
            raise NoRule
        primitive = x ** (n + 1) / (n + 1) if base == x else slope * x / n
        boundary = sp.S.Zero if base == x and lower == 0 else -limit_at(primitive * weight, x, lower)
        if boundary.has(sp.oo, -sp.oo):
            raise NoRule
        rest = -primitive * weight.diff(x)
        found = self._direct(rest, x, lower, upper)
        steps = found.steps
        if self.beside is not None:
            sides = (
                unevaluated(expr, x, lower, upper),
                boundary + unevaluated(shortest(rest), x, lower, upper),
            )
            steps = ("integrating by parts,", *sides), *steps
        return replace(found, value=boundary + found.value, steps=steps)

    def _after(
        self,
        start: sp.Expr | None,
        x: sp.Symbol,
        change: Change,
        product: Integrand,
        seen: tuple[sp.Expr, ...],
    ) -> Evaluated:
        """The integral after a change of variable, with that step before its own."""
        u = x
        if change.new != x and self.beside is not None:
            u = bound_variable(
                "u v w z", self.beside, x, assumption="real" if product.span is LINE else "positive"
            )
        found = self._product(product, u, seen)
        if self.beside is None or u == x:
            return found
        substitution = sp.Eq(u, shortest(change.new), evaluate=False)
        step = "substituting {},", start, self._shown(product, u), substitution
        return replace(found, steps=(step, *found.steps))

    def _shown(self, product: Integrand, u: sp.Symbol) -> sp.Expr:
        span = product.span
        shape = shortest(product.shape.xreplace({span.y: u}))
        return shortest(product.coefficient) * sp.Integral(shape, (u, span.lower, span.upper))

    def _product(self, product: Integrand, u: sp.Symbol, seen: tuple[sp.Expr, ...]) -> Evaluated:
        key = sp.Tuple(product.shape, product.span.upper)
        self.left -= sum(1 for _ in sp.preorder_traversal(key))
        if self.left < 0 or len(seen) > _MAX_DEPTH or key in seen:
            raise NoRule
        if (key, self.series) in self.failed or (
            not self.series and _has_unlike_powers(product.exponent, product.span.y)
        ):
            raise NoRule
        try:
            return _first(self._routes(product, u, (*seen, key)))
        except NoRule:
            self.failed.add((key, self.series))
            raise

    def _routes(
        self, product: Integrand, u: sp.Symbol, seen: tuple[sp.Expr, ...]
    ) -> Iterator[Callable[[], Evaluated]]:
        for rule in STANDARD[product.span]:
            yield partial(self._standard, rule, product, u)
        if bases := product.expandable():
            for chosen in (
                [bases]
                if len(bases) == 1
                else [[base] for base in sorted(bases, key=lambda b: -len(b.args))[:2]]
            ):
                yield partial(self._term_by_term, product, chosen, u, seen)
        for expansion in expansions(product) if self.series else ():
            yield partial(self._by_series, product, expansion, u, seen)
        y = product.span.y
        for change in changes(product):
            yield partial(self._by_change, product, change._replace(new=change.new.xreplace({y: u})), u, seen)
        yield partial(self._standard, _from_table, product, u)
        for rule in HYPERGEOMETRIC if product.span is UNIT else ():
            yield partial(self._standard if self.hypergeometric else self._noted, rule, product, u)

    def _noted(self, rule: Rule, product: Integrand, u: sp.Symbol) -> Evaluated:
        rule(product)
        self.passed_over = True
        raise NoRule

    def _standard(self, rule: Rule, product: Integrand, u: sp.Symbol) -> Evaluated:
        found = rule(product)
        side = parameter_sign(product.coefficient)
        found = replace(
            found,
            value=product.coefficient * found.value,
            divergence=side * found.divergence if side and found.divergence else None,
        )
        if self.beside is None:
            return found
        shown = self._shown(product, u)
        return replace(
            found, steps=((f"by {found.rule or 'comparison with a power'},", shown, in_cases(found, shown)),)
        )

    def _by_change(
        self, product: Integrand, change: Change, u: sp.Symbol, seen: tuple[sp.Expr, ...]
    ) -> Evaluated:
        start = None if self.beside is None else self._shown(product, u)
        return self._after(start, u, change, _changed(product.expr, product.span.y, change), seen)

    def _term_by_term(
        self, product: Integrand, bases: list[sp.Expr], u: sp.Symbol, seen: tuple[sp.Expr, ...]
    ) -> Evaluated:
        terms = product.expanded(bases)
        parts = [self._product(term, u, seen) for term in terms]
        if self.beside is None:
            return _added(parts, ())
        apart = sp.Add(*(self._shown(term, u) for term in terms))
        return _added(parts, ("splitting the integral,", self._shown(product, u), apart))

    def _by_series(
        self, product: Integrand, expansion: Expansion, u: sp.Symbol, seen: tuple[sp.Expr, ...]
    ) -> Evaluated:
        self.series -= 1
        try:
            term = self._product(expansion.term, u, seen[-1:])
        finally:
            self.series += 1
        found = summed_series(expansion, term, product.sign)
        if condition_of(found) == sp.false and found.divergence is None:
            raise NoRule
        if self.beside is None:
            return found
        apart = sp.Sum(expansion.weight * self._shown(expansion.term, u), (expansion.index, 0, sp.oo))
        step = f"by the {expansion.name} series, term by term,", self._shown(product, u), apart
        return replace(found, steps=(step, *term.steps))


def _first(
    routes: list[Callable[[], Evaluated]] | list[partial[Evaluated]] | Iterator[Callable[[], Evaluated]],
) -> Evaluated:
    for route in routes:
        with suppress(NoRule):
            return route()
    raise NoRule


def _changed(expr: sp.Expr, x: sp.Symbol, change: Change) -> Integrand:
    slope = change.old.diff(change.span.y) * (1 if change.rising else -1)
    return read(expr.xreplace({x: change.old}), change.span) * read(slope, change.span)


def _has_unlike_powers(exponent: sp.Expr, x: sp.Symbol) -> bool:
    """Whether it is like -x^a - x^b, which no standard integral has unless a/b is 2, 1/2 or -1."""
    pairs = (term.as_coeff_exponent(x) for term in sp.Add.make_args(exponent))
    powers = list({n for c, n in pairs if n != 0 and not c.has(x)})
    return len(powers) > 2 or (len(powers) == 2 and factored(powers[0] / powers[1]) not in (2, sp.S.Half, -1))


def _has_constant_term(expr: sp.Expr, x: sp.Symbol) -> bool:
    """Whether the formula is 1 - F(x), times at most a power or an exponential of x."""
    sums = [factor for factor in sp.Mul.make_args(expr) if factor.is_Add and factor.has(x)]
    return len(sums) == 1 and sums[0].as_coeff_Add()[0] != 0 and not sums[0].is_polynomial(x)


def _from_table(product: Integrand) -> Evaluated:
    span = product.span
    if any(
        n.is_negative and not (n == -1 and len(product.powers) < 3) and base.diff(span.y).has(span.y)
        for base, n in product.powers.items()
    ):
        # Partial fractions over the roots would be slow, and no shorter than the integral.
        raise NoRule
    value = table.definite(product.shape, span.y, span.lower, span.upper)
    if value.has(sp.Integral, sp.RootSum, sp.oo, -sp.oo, sp.betainc):
        raise NoRule
    # The table takes a rate of unknown sign as positive, which must be said here.
    rate = factored(-product.exponent / span.y)
    margins = (rate,) if span.upper is sp.oo and rate != 0 and not rate.has(span.y) else ()
    return Evaluated(value, margins, None, "its antiderivative")


def _added(parts: list[Evaluated], step: tuple[object, ...]) -> Evaluated:
    margins = tuple(dict.fromkeys(margin for part in parts for margin in part.margins))
    steps = step, *(each for part in parts for each in part.steps)
    found = Evaluated(sp.Add(*(part.value for part in parts)), margins, _divergence(parts), steps=steps)
    if found.divergence is None and condition_of(found) == sp.false:
        # Parts that diverge may cancel.
        raise NoRule
    return found


def _divergence(parts: list[Evaluated]) -> int | None:
    """The sign of a sum outside its margins: that of the parts that diverge before all others."""
    limited = [(part, condition) for part in parts if (condition := condition_of(part)) != sp.true]
    for side in (1, -1):
        leading = [
            positive_condition(m) for part, _ in limited if part.divergence == side for m in part.margins
        ]
        reached = [test.gts >= test.lts for test in leading if isinstance(test, sp.Rel)]
        others = [condition for part, condition in limited if part.divergence != side]
        if all(follows(condition, reached) for condition in others):
            return side
    return None
