"""What follows from a distribution: moments, transforms, order statistics and likelihoods."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.leibniz import derivative
from symrel.manuscripts import cues
from symrel.manuscripts.assertions import Assertion, Firmness
from symrel.manuscripts.claims.distributions import Distributions
from symrel.manuscripts.claims.members import Member, PrintedDistribution
from symrel.manuscripts.claims.roles import LEVELS
from symrel.manuscripts.context import Definition
from symrel.manuscripts.evidence import is_sequence
from symrel.manuscripts.quantities import (
    RANDOM,
    Expectation,
    Probability,
    Variance,
    is_random_variable,
    name_of,
    subscript_of,
)
from symrel.manuscripts.statements import PrintedEquation
from symrel.manuscripts.unfolding import substituted

_BY_NAME = {
    **dict.fromkeys(("MTTF", "MTBF", "mu", "m", "E"), "mean"),
    **dict.fromkeys(("Var", "V"), "variance"),
    **dict.fromkeys(("CV", "cv"), "coefficient of variation"),
    "sigma": "standard deviation",
    "M": "moment generating function",
    "kappa": "cumulant",
}


class _DensityIntegrals:
    """Expectations under a member's density."""

    def __init__(self, member: Member, avoided: set[sp.Symbol]) -> None:
        assert member.density is not None and member.support is not None
        self.member, self.support, self.x = member, member.support, member.density.variable
        while self.x in avoided:
            self.x = sp.Symbol(self.x.name + "'", real=True)
        self.density = member.density.at(self.x)

    def of(self, function: sp.Expr) -> sp.Expr:
        return self.support.total(function * self.density, self.x)

    def central(self, order: int) -> sp.Expr:
        raw = [self.of(self.x**k) if k else sp.S.One for k in range(order + 1)]
        return sp.Add(*(sp.binomial(order, k) * raw[k] * (-raw[1]) ** (order - k) for k in range(order + 1)))

    def up_to(self, end: sp.Expr) -> sp.Expr:
        return replace(self.support, upper=end).total(self.density, self.x)

    def values(self, measure: str, order: sp.Expr | None) -> list[sp.Expr]:
        """The readings of a measure, the usual one first. `order` is the head's subscript or argument."""
        x, mean = self.x, self.of(self.x)
        if measure in ("moment", "cumulant", "moment generating function") and order is None:
            return []
        if measure == "moment":
            return [
                self.of(x**order),
                self.central(int(order)) if order in (2, 3, 4) else self.of((x - mean) ** order),
            ]
        if measure == "cumulant":
            fourth = self.central(4) - 3 * self.central(2) ** 2
            return (
                [{1: mean, 2: self.central(2), 3: self.central(3), 4: fourth}[order]]
                if order in (1, 2, 3, 4)
                else []
            )
        if measure == "moment generating function" and order is not None:
            return [self.of(sp.exp(order * x)), self.of(sp.exp(-order * x))]
        if measure == "entropy":
            return [-self.of(sp.log(self.density)), -self.of(sp.log(self.density)) / sp.log(2)]
        variance = self.central(2)
        return {
            "mean": [mean],
            "variance": [variance],
            "standard deviation": [sp.sqrt(variance)],
            "coefficient of variation": [sp.sqrt(variance) / mean, variance / mean**2],
            "skewness": [self.central(3) / variance ** sp.Rational(3, 2), self.central(3) ** 2 / variance**3],
            "kurtosis": [self.central(4) / variance**2, self.central(4) / variance**2 - 3],
        }.get(measure, [])


def _parameter_conditions(member: Member) -> tuple[sp.Basic, ...]:
    return tuple(c for c in member.conditions if not c.has(member.function.variable))


def _is_about(variable: sp.Symbol, member: Member) -> bool:
    function = member.function
    return (
        function.tag == variable.name
        if function.tag
        else name_of(variable).base in (function.variable.name.upper(), "X", "T")
        and name_of(variable).sub in ((), (name_of(sp.Symbol("i")),))
    )


def expected(distributions: Distributions, node: sp.Expr, equation: PrintedEquation) -> Definition | None:
    """An expectation, variance or probability, under the distribution that the text is about."""
    if not isinstance(node, Expectation | Variance | Probability):
        return None
    # One of several like variables, such as T_i, has their distribution.
    items = {
        item: sp.Symbol(name_of(item).base + "_i", real=True)
        for item in node.args[0].atoms(AppliedUndef)
        if is_sequence(item) and len(item.args) == 1
    }
    head, node = node, node.xreplace({item: x for item, x in items.items() if is_random_variable(x)})
    if node.args[0].has(*RANDOM, AppliedUndef):
        return None
    wanted = [x for x in node.args[0].free_symbols if is_random_variable(x)]
    for distribution in distributions.recent()[:3]:
        member = distribution.reference()
        variables = [x for x in wanted if member and x not in member.function.parameters]
        if (
            member is None
            or len(variables) != 1
            or (
                member.function.tag not in ("", variables[0].name)
                and is_random_variable(sp.Symbol(member.function.tag))
            )
        ):
            continue
        # Only the distribution's own parameters may be given.
        if not all(
            given.free_symbols <= member.function.parameters and not given.is_Relational
            for given in node.args[1:]
            if given is not sp.true
        ):
            return None
        value = _expected(node, variables[0], _DensityIntegrals(member, node.free_symbols))
        if value is not None:
            is_sure = (
                distributions.is_current(distribution)
                and _is_about(variables[0], member)
                and distribution.nearness(equation)
                and len(distribution.groups()) == 1
            )
            assumed = f"{variables[0].name} has the {member.function.role} in {member.equation.mention}"
            return Definition(
                head,
                value,
                (*member.uses, member.equation),
                _parameter_conditions(member),
                assumed=assumed,
                is_doubtful=not is_sure,
            )
    return None


def _expected(node: sp.Expr, variable: sp.Symbol, moments: _DensityIntegrals) -> sp.Expr | None:
    inside = node.args[0].xreplace({variable: moments.x})
    if isinstance(node, Expectation):
        return moments.of(inside)
    if isinstance(node, Variance):
        return moments.of(inside**2) - moments.of(inside) ** 2
    event = inside if not inside.is_Relational or inside.lhs == moments.x else inside.reversed
    if not event.is_Relational or event.lhs != moments.x or event.rhs.has(moments.x):
        return None
    step = int(moments.support.is_discrete)
    if event.rel_op == "==":
        return substituted(moments.density, {moments.x: event.rhs}) if step else None
    below = moments.up_to(event.rhs - step * (event.rel_op in ("<", ">=")))
    return below if event.rel_op in ("<", "<=") else 1 - below


def _order_of(head: sp.Expr | None, body: sp.Expr) -> sp.Expr | None:
    if not isinstance(head, sp.Symbol | AppliedUndef):
        return None
    if head.args:
        return next((each for each in head.args if not is_random_variable(each)), None)
    subscript = subscript_of(name_of(head))
    return (
        sp.Integer(subscript)
        if subscript.isdecimal()
        else next((x for x in body.free_symbols if x.name == subscript), None)
    )


def measure_claims(
    distributions: Distributions, head: sp.Expr | None, body: sp.Expr, equation: PrintedEquation
) -> Iterator[Assertion]:
    """That the formula is the measure which its name, or the words before it, suggest."""
    if isinstance(head, RANDOM) or not distributions.all or body.has(AppliedUndef):
        return
    worded = (
        cues.measures_in(equation.caption)
        or cues.measures_in(equation.around.sentence)
        or cues.measures_in(equation.around.title[:50])
    )
    order, name = _order_of(head, body), None if head is None else name_of(head)
    named = _BY_NAME.get(name.base) if name else None
    if name and named == "mean" and name.base in ("mu", "m") and order is not None:
        named = "moment"
    for distribution in distributions.recent()[:2]:
        member = distribution.reference()
        if member is None or not body.free_symbols & member.function.parameters:
            continue
        moments = _DensityIntegrals(member, body.free_symbols)
        for measure in list(dict.fromkeys([*filter(None, [named]), *worded[::-1]]))[:3]:
            is_named = measure == named and (
                measure in worded
                or (name is not None and name.base in ("MTTF", "CV", "Var", *distribution.known_names))
                or (measure == "standard deviation" and "variance" in worded)
            )
            announced = cues.ANNOUNCEMENT.search(equation.around.sentence)
            is_announced = (
                announced and announced[1].lower() == measure and equation.around.is_first_after_words
            )
            is_sure = is_named or measure in cues.measures_in(equation.caption)
            tag = subscript_of(name) if name and name.base == "MTTF" else ""
            firmness = Firmness.CERTAIN if is_sure else Firmness.LIKELY if is_announced else Firmness.GUESSED
            if (
                not distributions.is_current(distribution)
                or len(distribution.groups()) > 1
                or tag not in ("", member.function.tag)
            ):
                firmness = Firmness.GUESSED
            firmness = min(firmness, distribution.nearness(equation, tag))
            against = f"the {measure} of the {member.function.role} in {member.equation.mention}"
            claim = partial(
                Assertion,
                against=against,
                uses=(member.equation, *member.uses),
                assumed=(
                    member.role_note,
                    f"it is the {measure}, by {'its name' if measure == named else 'the words before it'}",
                ),
                conditions=_parameter_conditions(member),
                kept=frozenset(member.function.parameters),
            )
            for i, value in enumerate(moments.values(measure, order)):
                yield claim(body, value, firmness=Firmness.GUESSED if i else firmness)
            if measure == "median":
                inverses = (
                    m.function for m in distribution.groups()[0] if m.function.role == "quantile function"
                )
                yield from (claim(body, each.at(sp.S.Half), firmness=firmness) for each in inverses)
                yield claim(moments.up_to(body), sp.S.Half, firmness=min(firmness, Firmness.LIKELY))
            elif measure == "mode" and body != 0:
                slope = substituted(derivative(sp.log(moments.density), moments.x), {moments.x: body})
                yield claim(1 + slope, sp.S.One, firmness=Firmness.GUESSED)


def order_statistic_claims(
    distributions: Distributions, head: sp.Expr, body: sp.Expr, equation: PrintedEquation
) -> Iterator[Assertion]:
    """That f or F with a subscript such as k:n is that of the k-th smallest of n."""
    ranks = re.search(r"^\W*[fF]\s*_.*?\(?(\w)\)?\s*:\s*(\w)|^\W*[fF]\s*_[^=(]*\((\w)\)\W*\(", equation.text)
    if not (ranks and isinstance(head, AppliedUndef) and head.args[-1].is_Symbol):
        return
    k, n = (
        sp.Integer(r) if r.isdecimal() else sp.Symbol(r, real=True)
        for r in (ranks[1] or ranks[3], ranks[2] or "n")
    )
    x, j = head.args[-1] if is_sequence(head) else head.args[0], sp.Symbol("j'", real=True)
    for distribution in distributions.recent()[:3]:
        member = distribution.reference()
        if member is None or member.support is None or member.support.is_discrete:
            continue
        moments = _DensityIntegrals(member, {x})
        level = next((m for m in distribution.groups()[0] if m.function.role in LEVELS), None)
        cdf = 1 - level.function.survival_at(x) if level else moments.up_to(x)
        if name_of(head).base == "f":
            value = (
                k
                * sp.binomial(n, k)
                * substituted(moments.density, {moments.x: x})
                * cdf ** (k - 1)
                * (1 - cdf) ** (n - k)
            )
        else:
            value = sp.Sum(sp.binomial(n, j) * cdf**j * (1 - cdf) ** (n - j), (j, k, n))
        firmness = (
            Firmness.LIKELY
            if distributions.is_current(distribution) and len(distribution.groups()) == 1
            else Firmness.GUESSED
        )
        conditions = (
            *(c.xreplace({member.function.variable: x}) for c in member.conditions),
            *(sp.Contains(r, sp.Naturals) for r in (k, n) if r.is_Symbol),
            k <= n,
        )
        against = f"the order statistic of the {member.function.role} in {member.equation.mention}"
        yield Assertion(
            body,
            value,
            against,
            firmness,
            (member.equation,),
            (member.role_note,),
            conditions,
            kept=frozenset(member.function.parameters),
        )


def likelihood_claims(
    distributions: Distributions, body: sp.Expr, equation: PrintedEquation
) -> Iterator[tuple[Assertion, list[Assertion]]]:
    """That a formula in data is the likelihood or its logarithm, with the same for each parameter's slope."""
    ranges = {node.limits[0] for node in body.atoms(sp.Sum, sp.Product) if node.limits[0][1] == 1}
    items = {node.func for node in body.atoms(AppliedUndef) if is_sequence(node)}
    if not ranges or len({last for _, _, last in ranges}) > 1:
        return
    limits = next(iter(sp.ordered(ranges)))
    by_base = {kind.name.removesuffix("_"): kind(limits[0]) for kind in items}
    for distribution in distributions.recent():
        member = (
            next((m for m in distribution.groups()[0] if m.function.role == "density" and m.is_closed), None)
            or distribution.reference()
        )
        if member is None or member.density is None:
            continue
        # In a regression, a parameter has a value for each unit.
        varying = {a: by_base[a.name] for a in member.density.parameters if a.name in by_base}
        common, data = (
            member.density.parameters - varying.keys(),
            [x for x in by_base.values() if x not in varying.values()],
        )
        if len(data) != 1 or common != body.free_symbols - limits[2].free_symbols:
            continue
        term = substituted(member.density.body, {**varying, member.density.variable: data[0]})
        total = sp.Sum(sp.log(term), limits)
        is_sure = (
            "likelihood" in (equation.around.sentence + equation.around.title).lower()
            and not cues.PARTIAL_LIKELIHOOD.search(equation.around.sentence + equation.around.title)
            and "censor" not in equation.around.paragraph
            and len(distribution.groups()) == 1
        )
        printed = body if body.is_Add or body.has(sp.log) else sp.log(body)
        against = f"the log-likelihood of the {member.function.role} in {member.equation.mention}"
        claim: Callable[..., Assertion] = partial(
            Assertion,
            against=against,
            uses=(member.equation, *member.uses),
            conditions=_parameter_conditions(member),
            kept=frozenset([*common, *varying.values()]),
        )
        slopes = [
            claim(
                derivative(printed, a),
                derivative(total, a),
                firmness=Firmness.GUESSED,
                assumed=("terms with no parameter are left out",),
            )
            for a in sp.ordered(common)
        ]
        yield (
            claim(
                printed,
                total,
                firmness=Firmness.LIKELY if is_sure else Firmness.GUESSED,
                assumed=(member.role_note,),
            ),
            slopes,
        )


def note_name(distribution: PrintedDistribution, head: sp.Expr | None, equation: PrintedEquation) -> None:
    distribution.last = equation
    if isinstance(head, sp.Symbol | AppliedUndef):
        distribution.known_names.add(name_of(head).base)
