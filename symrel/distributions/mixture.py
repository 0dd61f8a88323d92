"""Finite mixtures."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.powers import put
from symrel.algebra.steps import define, recording, section, unrecorded
from symrel.distributions.atoms import Atom, density, merged, tail
from symrel.distributions.base import Distribution
from symrel.distributions.conditions import order_of, where_finite
from symrel.distributions.derivations import named, weighted_sum
from symrel.distributions.equivalent import Compound
from symrel.distributions.interface import atoms, excess, mass_at_infinity, replaced
from symrel.errors import InputError
from symrel.protocols import ExprLike
from symrel.uncertainty.order import greatest, least


def mixture(components: Iterable[tuple[ExprLike, Distribution]]) -> Distribution:
    """The distribution of a unit that is drawn from one of several populations.

    Parameters
    ----------
    components : list of pairs
        Each is (weight, distribution). The weights are probabilities that sum to 1, so write the last of
        several symbolic weights as 1 minus the others.

    Returns
    -------
    Distribution

    Raises
    ------
    InputError
        If a weight is not a probability, or the weights do not sum to 1.

    Examples
    --------
    >>> import symrel as sr
    >>> sr.mixture([(0.2, sr.Exponential(scale=50)), (0.8, sr.Exponential(scale=1000))]).mean()
    810
    """
    if isinstance(components, str | Mapping) or not isinstance(components, Iterable):
        raise InputError(f"a mixture needs a list of pairs (weight, distribution), not {components!r}")
    read = []
    for number, pair in enumerate(components, 1):
        if not (isinstance(pair, tuple | list) and len(pair) == 2 and isinstance(pair[1], Distribution)):
            raise InputError(f"component {number} must be a pair (weight, distribution), not {pair!r}")
        read.append((checks.probability(pair[0], f"the weight of component {number}"), pair[1]))
    total = sp.Add(*(weight for weight, _ in read))
    if order_of(total, sp.S.One) != 0 and not (total.is_number and order_of(total, sp.S.One) is None):
        raise InputError(
            f"the weights of a mixture must sum to 1, but they sum to {checks.shown(total)}; "
            "write the last as 1 minus the others"
        )
    return Mixture([(weight, law) for weight, law in read if weight != 0])


class Mixture(Compound):
    """What `mixture` returns. Each measure that is linear in the distribution is a weighted sum."""

    _holds_everywhere = True

    def __init__(self, components: Sequence[tuple[sp.Expr, Distribution]]) -> None:
        self._components = tuple(components)
        self.discrete = all(law.discrete for _, law in components)

    @property
    def support(self) -> tuple[sp.Expr, sp.Expr]:
        lower, upper = zip(*(law.support for _, law in self._components), strict=True)
        # SymPy cannot tell that a parameter with no assumptions is positive.
        is_from_zero = 0 in lower and all(order_of(end, sp.S.Zero) in (0, 1) for end in lower)
        return sp.S.Zero if is_from_zero else least(*lower), greatest(*upper)

    def _formulas(self) -> Iterable[sp.Expr | Distribution]:
        return [part for pair in self._components for part in pair]

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        return mixture((put(weight, mapping), replaced(law, mapping)) for weight, law in self._components)

    def _mixed(self, measure: Callable[[Distribution], sp.Expr]) -> sp.Expr:
        return sp.Add(*(weight * measure(law) for weight, law in self._components))

    def _mean(self, measure: Callable[[Distribution], sp.Expr]) -> sp.Expr:
        with unrecorded():
            values = [measure(law) for _, law in self._components]
        if -sp.oo in values:
            if sp.oo in values:
                raise InputError("this expectation is oo - oo, so it does not exist")
            return -sp.oo

        def weighted(*finite: sp.Expr) -> sp.Expr:
            parts = [(weight, value) for (weight, _), value in zip(self._components, finite, strict=True)]
            return weighted_sum(
                "by their weights, that of the mixture is", "A", parts, "the components' expectations are"
            )

        return where_finite(weighted, *values)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        return self._told("CDF", "F", t, self._mixed(lambda law: tail(law, "cdf", t)))

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return self._told("reliability", "R", t, self._mixed(lambda law: tail(law, "reliability", t)))

    def _told(self, words: str, letter: str, t: sp.Expr, value: sp.Expr) -> sp.Expr:
        if recording():
            with section():
                define(
                    f"weighting the components, the {words} of the mixture is",
                    named(letter, value, at=t),
                    value,
                )
        return value

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._mixed(lambda law: law.pdf(t) if self.discrete else density(law, t))

    def _atoms(self) -> tuple[Atom, ...]:
        return merged(Atom(a.place, w * a.mass, a.runs) for w, law in self._components for a in atoms(law))

    def _never(self) -> sp.Expr:
        return self._mixed(mass_at_infinity)

    def _mass_at_minus_infinity(self) -> sp.Expr:
        return self._mixed(lambda law: law.cdf(-sp.oo))

    def _moment(self, n: sp.Expr) -> sp.Expr:
        return self._mean(lambda law: law.moment(n))

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        return self._mean(lambda law: law.mgf(s))

    def _excess(self, t: sp.Expr) -> sp.Expr:
        return self._mean(lambda law: excess(law, t))

    def _latex(self, printer: Any) -> str:
        pairs = (rf"{printer._print(weight)}: {printer._print(law)}" for weight, law in self._components)
        return r"\operatorname{mixture}\left(" + r";\ ".join(pairs) + r"\right)"

    def __repr__(self) -> str:
        return f"mixture([{', '.join(f'({checks.shown(w)}, {law!r})' for w, law in self._components)}])"
