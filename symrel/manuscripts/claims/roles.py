"""The functions of a distribution: which one an equation gives, and how each follows from another."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.leibniz import derivative
from symrel.manuscripts import cues
from symrel.manuscripts.cues import Role
from symrel.manuscripts.evidence import is_sequence
from symrel.manuscripts.quantities import RANDOM, Probability, is_random_variable, name_of, subscript_of
from symrel.manuscripts.statements import PrintedEquation
from symrel.manuscripts.unfolding import substituted

_BY_LETTER: dict[str, Role] = {
    **dict.fromkeys(("f", "g", "p", "pdf", "PDF", "pmf"), "density"),
    **dict.fromkeys(("F", "G", "cdf", "CDF"), "CDF"),
    **dict.fromkeys(("S", "R"), "survival function"),
    **dict.fromkeys(("h", "z", "Z", "r", "lambda"), "hazard rate"),
    **dict.fromkeys(("H", "Lambda"), "cumulative hazard"),
    **dict.fromkeys(("Q", "VaR"), "quantile function"),
    **dict.fromkeys(("m", "MRL", "mrl"), "mean residual life"),
    "ES": "expected shortfall",
}
_EVENTS: dict[str, Role] = {
    "==": "density",
    "<=": "CDF",
    "<": "CDF",
    ">": "survival function",
    ">=": "survival function",
}
LEVELS = ("CDF", "survival function", "cumulative hazard")
INVERSES = ("quantile function", "expected shortfall")


@dataclass(frozen=True)
class Characteristic:
    """A function that fixes a distribution: `body` is its `role`, as a function of `variable`."""

    role: Role
    variable: sp.Symbol
    body: sp.Expr
    # The subscript or random variable that tells this distribution from others nearby.
    tag: str = ""
    is_named_in_words: bool = False
    is_discrete: bool = False

    @property
    def parameters(self) -> set[sp.Symbol]:
        return self.body.free_symbols - {self.variable}

    def at(self, x: sp.Expr) -> sp.Expr:
        return substituted(self.body, {self.variable: x} if x != self.variable else {})

    def survival_at(self, x: sp.Expr) -> sp.Expr:
        """For one of the LEVELS."""
        value = self.at(x)
        return (
            1 - value if self.role == "CDF" else value if self.role == "survival function" else sp.exp(-value)
        )


def characteristic(head: sp.Expr | None, body: sp.Expr, equation: PrintedEquation) -> Characteristic | None:
    """The role that the head's name and the words before it give to the formula."""
    captioned = cues.roles_in(equation.caption)
    worded = (
        captioned
        or cues.roles_in(equation.around.sentence)
        or cues.roles_in(equation.around.title[:60] * (not equation.around.sentence.strip()))
    )
    is_discrete = bool(cues.DISCRETE.search(equation.caption + equation.around.sentence))
    if isinstance(head, Probability) and head.args[1] is sp.true and head.args[0].is_Relational:
        event = head.args[0] if is_random_variable(head.args[0].lhs) else head.args[0].reversed
        if (
            is_random_variable(event.lhs)
            and event.rhs.is_Symbol
            and not is_random_variable(event.rhs)
            and event.rel_op in _EVENTS
        ):
            return Characteristic(
                _EVENTS[event.rel_op],
                event.rhs,
                body,
                event.lhs.name,
                True,
                is_discrete or event.rel_op == "==",
            )
    if head is None:
        usual = [x for letter in "xtyzpuk" for x in body.free_symbols if x.name == letter]
        return (
            Characteristic(captioned[0], usual[0], body, "", True, is_discrete)
            if captioned and usual
            else None
        )
    if not isinstance(head, sp.Symbol | AppliedUndef):
        return None
    name = name_of(head)
    role = _BY_LETTER.get(name.base)
    if role == "CDF" and (name.accents or name.sup):
        role = (
            "survival function"
            if name.accents == ("overline",)
            else "quantile function"
            if name.sup == ("-", "1")
            else None
        )
    elif name.sup or name.primes:
        return None
    subscript = subscript_of(name)
    arguments = list(head.args)
    if is_sequence(head):
        subscript = str(arguments.pop(0))
    variables = [x for x in arguments[:1] if x.is_Symbol and not is_random_variable(x)]
    if not variables:
        # The variable is the subscript in x_p, VaR_p(X) and p_k.
        variables, subscript = [x for x in body.free_symbols if x.name == subscript], ""
        if name.base in ("p", "P", "pi", "f"):
            role, is_discrete = "density", True
        elif role not in INVERSES:
            is_usual = (
                name.base in ("x", "t", "y", "xi", "q") and variables and variables[0].name in ("p", "q", "u")
            )
            role = "quantile function" if is_usual or "quantile function" in worded else None
        worded = [each for each in worded if each == role]
    if (
        role not in worded
        and worded
        and (
            captioned
            or role is None
            or name.base in ("h", "H", "p", "Q", "r", "m", "lambda", "Lambda", "G", "g")
        )
    ):
        # The words decide only where they speak of one function, just before it.
        is_direct = (
            len(worded) == 1
            and (captioned or equation.around.is_first_after_words)
            and name.base not in ("E", "M", "L", "ell", "l")
        )
        role = (
            worded[0]
            if is_direct and not (cues.measures_in(equation.around.sentence) and not captioned)
            else role
        )
    if role is None or not variables or (role in ("density", *LEVELS) and not body.has(variables[0])):
        return None
    if role == "density" and name.base in ("p", "P") and variables[0].name in "ijknm":
        is_discrete = True
    return Characteristic(role, variables[0], body, subscript, role in worded, is_discrete)


def relations(
    new: Characteristic, old: Characteristic
) -> Iterator[tuple[sp.Expr, sp.Expr, tuple[sp.Expr, ...]]]:
    """Equations between the two, each with what is positive where it is meant. One must hold.

    None needs the support, since they are local. The first is for a continuous variable.
    """
    x, body = new.variable, new.body
    arguments = [each for f in (new, old) for node in f.body.atoms(AppliedUndef) for each in node.args]
    if (
        x in old.parameters
        or body.has(*RANDOM)
        or old.body.has(*RANDOM)
        or not all(isinstance(each, sp.Expr) for each in arguments)
    ):
        return
    if new.role == old.role:
        yield body, old.at(x), (x, 1 - x) * (new.role in INVERSES)
    elif new.role == "expected shortfall":
        if old.role == "quantile function":
            yield derivative(x * body, x), old.at(x), (x, 1 - x)
            yield derivative((x - 1) * body, x), old.at(x), (x, 1 - x)
    elif new.role == "quantile function":
        if old.role in LEVELS:
            yield 1 - old.survival_at(body), x, (x, 1 - x)
        elif old.role in ("density", "hazard rate") and not old.is_discrete:
            yield derivative(body, x), 1 / old.at(body) / (1 if old.role == "density" else 1 - x), (x, 1 - x)
    elif old.role in LEVELS:
        yield from _from_survival(new, old.survival_at(x), old.survival_at(x - 1), old.survival_at(x + 1))
    elif new.role == "hazard rate" and old.role == "density":
        yield -derivative(old.at(x) / body, x), old.at(x), (old.at(x),)
        yield old.at(x) / body - old.at(x + 1) / new.at(x + 1), old.at(x), (old.at(x),)
    elif new.role == "mean residual life" and old.role == "hazard rate":
        yield (derivative(body, x) + 1) / body, old.at(x), ()
    elif new.role == "mean residual life" and old.role == "density":
        yield -derivative(old.at(x) * body / (derivative(body, x) + 1), x), old.at(x), (old.at(x),)


def _from_survival(
    new: Characteristic, survival: sp.Expr, before: sp.Expr, after: sp.Expr
) -> Iterator[tuple[sp.Expr, sp.Expr, tuple[sp.Expr, ...]]]:
    x, body = new.variable, new.body
    if new.role in LEVELS:
        yield body, {"CDF": 1 - survival, "survival function": survival}.get(new.role, -sp.log(survival)), ()
        if new.role != "cumulative hazard":
            # For a discrete variable, authors differ on P(X > x) and P(X ≥ x).
            yield from ((new.survival_at(x), other, ()) for other in (before, after))
        return
    density = -derivative(survival, x)
    if new.role == "mean residual life":
        yield (derivative(body, x) + 1) / body, density / survival, (survival,)
        return
    divisors = {
        "density": [1, 1, 1],
        "hazard rate": [survival, before, survival],
        "reversed hazard rate": [1 - survival, 1 - survival, 1 - after],
    }
    for mass, divisor in zip((density, before - survival, survival - after), divisors[new.role], strict=True):
        yield body, mass / divisor, ()
    if new.role == "hazard rate":
        yield body, before / survival - 1, ()
        yield body, sp.log(before / survival), ()
