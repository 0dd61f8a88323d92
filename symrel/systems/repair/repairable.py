"""A part that is repaired when it fails, or when a test finds it failed."""

from __future__ import annotations

from typing import Any

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import bind_exact
from symrel.algebra.powers import put
from symrel.algebra.signs import sign
from symrel.distributions.base import Distribution
from symrel.distributions.families.exponential import Exponential
from symrel.distributions.interface import is_lifetime, replaced
from symrel.errors import InputError
from symrel.protocols import ExprLike, Substitution
from symrel.systems.assembly import census
from symrel.systems.components import Maintained, text
from symrel.systems.repair.availability import AvailabilityMeasures
from symrel.systems.repair.models import AlternatingRenewal, PeriodicTest, RandomInspection, RepairModel


class Repairable(Maintained, AvailabilityMeasures):
    """A part of any system or fault tree that is as good as new after each repair.

    Each part has its own repairer. For a shared one, use MarkovChain or RegenerativeProcess.

    Parameters
    ----------
    life : Distribution
        The time to failure.
    repair : Distribution, optional
        The repair time. Under tests it may be left out: each test then leaves the part as good as new.
        Otherwise tests need an exponential life, and an exponential or fixed repair time.
    test_interval : number, formula or Distribution, optional
        The time between proof tests. A failure is hidden until the next one.
    first_test : number or formula, optional
        The time of the first test, by default one interval. It staggers the tests of several parts.

    Raises
    ------
    InputError
        If there is neither a repair time nor a test interval.

    Examples
    --------
    >>> import symrel as sr
    >>> lam, mu = sr.symbols("lambda mu")
    >>> sr.Repairable(sr.Exponential(rate=lam), sr.Exponential(rate=mu)).availability()
    mu/(lambda + mu)
    """

    def __init__(
        self,
        life: Distribution,
        repair: Distribution | None = None,
        *,
        test_interval: ExprLike | Distribution | None = None,
        first_test: ExprLike | None = None,
    ) -> None:
        self.life = _duration(life, "life")
        self.repair = None if repair is None else _duration(repair, "repair time")
        self.test_interval: Any = test_interval
        self.first_test = None if first_test is None else checks.nonnegative(first_test, "first_test")
        if isinstance(test_interval, Distribution):
            _duration(test_interval, "test interval")
        elif test_interval is not None:
            self.test_interval = checks.positive(test_interval, "test_interval")
        self._model = self._chosen_model()

    def _chosen_model(self) -> RepairModel:
        life, repair, interval, first = self.life, self.repair, self.test_interval, self.first_test
        if isinstance(interval, sp.Expr):
            fixed = repair is not None and repair.support[0] == repair.support[1]
            if repair and not (isinstance(life, Exponential) and (fixed or isinstance(repair, Exponential))):
                raise InputError(
                    "a repair time after a test needs an exponential life, and an exponential or fixed "
                    "repair time; leave the repair out if it is short beside the interval"
                )
            if repair and fixed and sign(interval - repair.support[0]) in (0, -1):
                raise InputError(f"the repair time {text(repair)} must be shorter than the test interval")
            return PeriodicTest(life, repair, interval, interval if first is None else first)
        if first is not None:
            raise InputError("first_test needs a test_interval that is a number or a formula")
        if interval is not None and repair is not None:
            raise InputError("inspections at random times repair at once; leave the repair time out")
        if interval is not None:
            return RandomInspection(life, interval)
        if repair is None:
            raise InputError(
                "a Repairable needs a repair time, such as Exponential(rate=mu), or a test_interval"
            )
        return AlternatingRenewal(life, repair)

    @property
    def _arguments(self) -> dict[str, Any]:
        names = "life", "repair", "test_interval", "first_test"
        return {name: vars(self)[name] for name in names if vars(self)[name] is not None}

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        """The symbols that the part depends on."""
        return set().union(*(value.free_symbols for value in self._arguments.values()))

    def subs(self, values: Substitution) -> Repairable:
        """The part with values put in for symbols.

        Parameters
        ----------
        values : dict
            From symbols, or their names, to numbers or formulas.

        Returns
        -------
        Repairable

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Repairable(sr.Exponential(rate=1), test_interval=sr.symbols("T")).subs({"T": 2})
        Repairable(Exponential(rate=1), test_interval=2)
        """
        mapping = bind_exact(values, self.free_symbols)
        changed = {
            name: (replaced if isinstance(value, Distribution) else put)(value, mapping)
            for name, value in self._arguments.items()
        }
        return Repairable(**changed)

    def __getstate__(self) -> dict[str, Any]:
        return self._arguments

    def __setstate__(self, arguments: dict[str, Any]) -> None:
        Repairable.__init__(self, **arguments)

    def __repr__(self) -> str:
        shown = (f"{name}=" * ("test" in name) + text(value) for name, value in self._arguments.items())
        return f"Repairable({', '.join(shown)})"

    def _latex(self, printer: Any) -> str:
        shown = (
            rf"\text{{{name.replace('_', ' ')}}} = {printer._print(x)}" for name, x in self._arguments.items()
        )
        return rf"\operatorname{{Repairable}}\left({', '.join(shown)}\right)"


def _duration(value: object, name: str) -> Distribution:
    if not isinstance(value, Distribution) or not census(value).timed:
        raise InputError(
            f"the {name} of a Repairable must be a distribution, such as Exponential(0.01), not {value!r}"
        )
    if not is_lifetime(value):
        raise InputError(
            f"the {name} of a Repairable must never be negative, but {value!r} can be; truncate it"
        )
    return value
