"""The class of every probability distribution: how to make one, and how to make others from it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import sympy as sp

from symrel.algebra.exact import bind_exact
from symrel.distributions.expectations import mean_of
from symrel.distributions.interface import Measure
from symrel.distributions.moments import Moments
from symrel.distributions.named import DistributionValue
from symrel.protocols import ExprLike, IntervalLike, SymbolLike

if TYPE_CHECKING:
    from symrel.uncertainty.averaging import Spread
    from symrel.uncertainty.fuzzy import FuzzyNumber

ReplacementPolicy: TypeAlias = Literal["age", "block", "minimal repair"]
Operand: TypeAlias = "Distribution | ExprLike"

# What the modules that build on this class do for it. The package's __init__ lists them.
operations: dict[str, Callable[..., Any]] = {}


class Distribution(Moments):
    """A probability distribution: a family, a mixture, a sum, a system or a chain's time to failure.

    Every measure is a SymPy formula. A symbolic time counts as non-negative, and a parameter as valid.
    The operators `+`, `-`, `*` and `/` combine distributions with numbers and with each other. The operands
    are independent, so `X + X` is not `2 * X`. To add a family of your own, subclass `Family`.

    Examples
    --------
    >>> import symrel as sr
    >>> X = sr.Exponential(rate=1)
    >>> (3 * X + 5).mean(), (X + X).variance(), (2 * X).variance()
    (8, 2, 4)
    """

    # NumPy's numbers then leave `*` and `+` to this class.
    __array_ufunc__ = None

    @staticmethod
    def from_cdf(cdf: ExprLike, t: SymbolLike, support: IntervalLike | None = None) -> Distribution:
        """The distribution with a given CDF.

        Parameters
        ----------
        cdf : formula
            It may jump, which gives an atom, and it may stay below 1, which is a life that may never end.
        t : symbol or str
            Its variable.
        support : pair, optional
            The endpoints, (0, oo) by default. What is left at a finite upper endpoint is an atom there.

        Returns
        -------
        Distribution

        Raises
        ------
        InputError
            If the formula is found to fall, or to leave [0, 1].

        Examples
        --------
        >>> import symrel as sr, sympy as sp
        >>> t = sr.symbols("t")
        >>> sr.Distribution.from_cdf(1 - sp.exp(-t), t, (0, 1)).quantile(0.9)
        1
        """
        return operations["from_cdf"](cdf, t, support)

    @staticmethod
    def from_pdf(pdf: ExprLike, t: SymbolLike, support: IntervalLike | None = None) -> Distribution:
        """The distribution with a given density.

        Parameters
        ----------
        pdf : formula
        t : symbol or str
            Its variable.
        support : pair, optional
            The endpoints, (0, oo) by default.

        Returns
        -------
        Distribution

        Raises
        ------
        InputError
            If the formula is found to be negative, or not to integrate to 1.

        Examples
        --------
        >>> import symrel as sr
        >>> t = sr.symbols("t")
        >>> sr.Distribution.from_pdf(2 * t, t, (0, 1)).mean()
        2/3
        """
        return operations["from_pdf"](pdf, t, support)

    @staticmethod
    def from_hazard(hazard: ExprLike, t: SymbolLike, support: IntervalLike | None = None) -> Distribution:
        """The distribution with a given hazard rate: R(t) = exp(-∫ hazard).

        Parameters
        ----------
        hazard : formula
        t : symbol or str
            Its variable.
        support : pair, optional
            The endpoints, (0, oo) by default. A unit that reaches a finite upper endpoint is retired there.

        Returns
        -------
        Distribution

        Raises
        ------
        InputError
            If the formula is found to be negative, or has no finite integral from the lower endpoint.

        Examples
        --------
        >>> import symrel as sr
        >>> t = sr.symbols("t")
        >>> sr.Distribution.from_hazard(2 * t, t).mean()
        sqrt(pi)/2
        """
        return operations["from_hazard"](hazard, t, support)

    @staticmethod
    def from_sympy(variable: sp.Expr) -> Distribution:
        """The distribution of a `sympy.stats` random variable.

        Parameters
        ----------
        variable : sympy.stats random variable
            A single variable, not a formula in variables.

        Returns
        -------
        Distribution

        Examples
        --------
        >>> import symrel as sr
        >>> from sympy import stats
        >>> sr.Distribution.from_sympy(stats.Pareto("X", 1, 3)).mean()
        3/2
        """
        return operations["from_sympy"](variable)

    @staticmethod
    def unknown(name: str) -> Distribution:
        """A lifetime known by name alone, such as the general repair time of a paper.

        Results hold its Laplace-Stieltjes transform g*(s), its mean m_G, its moments m_{G,n} and its CDF
        G(t) by name. `subs`, on such a result or on a model, puts a real distribution in its place.

        Parameters
        ----------
        name : str
            A capital letter, by custom.

        Returns
        -------
        Distribution

        Examples
        --------
        >>> import symrel as sr
        >>> G, lam = sr.Distribution.unknown("G"), sr.symbols("lambda")
        >>> ratio = G.mean() / G.laplace(lam)
        >>> ratio
        m_G/g^*(lambda)
        >>> ratio.subs(G, sr.Deterministic(2))
        2*exp(2*lambda)
        """
        return operations["unknown"](name)

    def subs(
        self, values: Mapping[Any, Operand] | SymbolLike | Distribution, value: Operand | None = None
    ) -> Distribution:
        """The distribution with values put in for symbols, or distributions for unknown ones.

        Parameters
        ----------
        values : dict, symbol or str
            A dict keyed by symbols or their names; or one such key, with its `value`.
        value : number, formula or Distribution, optional

        Returns
        -------
        Distribution

        Raises
        ------
        InputError
            If a value is outside its parameter's range.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Exponential(rate=sr.symbols("lambda")).subs({"lambda": 0.5})
        Exponential(rate=0.5)
        """
        mapping: Any = values if value is None else {values: value}
        return self._replace(bind_exact(mapping, self.free_symbols))

    def truncated(self, a: ExprLike = -sp.oo, b: ExprLike = sp.oo) -> Distribution:
        """The distribution of X given that a < X ≤ b.

        Parameters
        ----------
        a, b : number or formula
            The endpoints. Either may be left out.

        Returns
        -------
        Distribution

        Raises
        ------
        InputError
            If the interval has probability 0.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Exponential(rate=1).truncated(2).mean()
        3
        """
        return operations["truncated"](self, a, b)

    def transformed(self, function: ExprLike, x: SymbolLike) -> Distribution:
        """The distribution of a function of X that is monotone, or monotone piece by piece.

        Parameters
        ----------
        function : formula
            It may have cases, `Abs`, `Min` or `Max`. Where it is constant, the result has an atom.
        x : symbol or str
            The variable that stands for X. If X can be negative, declare it real: SymPy reduces `abs(x)` to
            `x` for a positive symbol.

        Returns
        -------
        Distribution

        Raises
        ------
        InputError
            If the function is not real on the support, or the places where it turns cannot be found.

        Examples
        --------
        >>> import symrel as sr
        >>> x, t = sr.symbols("x t")
        >>> sr.Exponential(rate=1).transformed(x**2, x).reliability(t)
        exp(-sqrt(t))
        """
        return operations["transformed"](self, function, x)

    def order_statistic(self, k: ExprLike, n: ExprLike) -> Distribution:
        """The distribution of the k-th smallest of n independent copies of X.

        Parameters
        ----------
        k, n : int or formula
            Integers with 1 ≤ k ≤ n. Either may be a symbol.

        Returns
        -------
        Distribution

        Raises
        ------
        InputError
            If k is above n.

        Examples
        --------
        >>> import symrel as sr
        >>> n, lam = sr.symbols("n lambda")
        >>> sr.Exponential(rate=lam).order_statistic(n, n).mean()
        harmonic(n)/lambda
        """
        return operations["order_statistic"](self, k, n)

    def renewal_function(self, t: ExprLike) -> sp.Expr:
        """The expected number of failures by time t, when each failed unit is replaced at once.

        Parameters
        ----------
        t : number or formula

        Returns
        -------
        sympy.Expr
            A closed form if the Laplace transform is rational, and otherwise a node that evaluates.

        Raises
        ------
        InputError
            If X can be negative, or has infinitely many atoms and t is not a number.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Erlang(2, rate=1).renewal_function(sr.symbols("t"))
        t/2 - 1/4 + exp(-2*t)/4
        """
        return operations["renewal"](self, t, "cdf")

    def renewal_density(self, t: ExprLike) -> sp.Expr:
        """The rate of failures at time t: the derivative of `renewal_function`, leaving out its jumps.

        Parameters
        ----------
        t : number or formula

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Exponential(rate=3).renewal_density(5)
        3
        """
        return operations["renewal"](self, t, "pdf")

    def replacement_cost_rate(
        self, age: ExprLike, planned_cost: ExprLike, failure_cost: ExprLike, policy: ReplacementPolicy = "age"
    ) -> sp.Expr:
        """The long-run cost per unit time of planned replacement.

        Parameters
        ----------
        age : number or formula
            The age of a planned replacement, or the period between them.
        planned_cost, failure_cost : number or formula
            The cost of a planned replacement, and of dealing with a failure.
        policy : {"age", "block", "minimal repair"}
            "age" replaces at that age, or at failure if that comes first. "block" replaces at each
            multiple of the period, and at each failure. "minimal repair" replaces at each multiple of the
            period, and restores a failed unit to the state it had just before.

        Returns
        -------
        sympy.Expr

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Weibull(2, 100).replacement_cost_rate(50, 1, 4, policy="minimal repair")
        1/25
        """
        return operations["cost_rate"](self, age, planned_cost, failure_cost, policy)

    def best_replacement_age(
        self, planned_cost: ExprLike, failure_cost: ExprLike, policy: ReplacementPolicy = "age"
    ) -> sp.Expr:
        """The age or period with the least `replacement_cost_rate`.

        Parameters
        ----------
        planned_cost, failure_cost : number or formula
        policy : {"age", "block", "minimal repair"}

        Returns
        -------
        sympy.Expr
            A formula or a `Root`, which evaluates; `oo` if it is best to plan no replacement.

        Raises
        ------
        InputError
            If the parameters are symbols and the cost rate may have several minima.

        Examples
        --------
        >>> import symrel as sr
        >>> sr.Weibull(2, 100).best_replacement_age(1, 4, policy="minimal repair")
        50
        """
        return operations["best_age"](self, planned_cost, failure_cost, policy)

    def to_scipy(self) -> Any:
        """The distribution as a `scipy.stats` object, with `sample`, `cdf`, `ccdf` and the rest.

        Returns
        -------
        scipy.stats distribution

        Raises
        ------
        InputError
            If it depends on symbols, has both a density and atoms, or may be infinite.

        Examples
        --------
        >>> import symrel as sr
        >>> float(sr.Uniform(0, 4).to_scipy().cdf(1))
        0.25
        """
        return operations["to_scipy"](self)

    def to_sympy(self, name: str = "X") -> sp.Expr:
        """The distribution as a `sympy.stats` random variable.

        Parameters
        ----------
        name : str
            The variable's name.

        Returns
        -------
        sympy.stats random variable

        Raises
        ------
        InputError
            If it has both a density and atoms.

        Examples
        --------
        >>> import symrel as sr
        >>> from sympy import stats
        >>> stats.E(sr.Binomial(2, 0.5).to_sympy())
        1
        """
        return operations["to_sympy"](self, name)

    def __add__(self, other: Operand) -> Distribution:
        return operations["sum"]((1, self), (1, other))

    def __radd__(self, other: Operand) -> Distribution:
        return operations["sum"]((1, other), (1, self))

    def __sub__(self, other: Operand) -> Distribution:
        return operations["sum"]((1, self), (-1, other))

    def __rsub__(self, other: Operand) -> Distribution:
        return operations["sum"]((1, other), (-1, self))

    def __neg__(self) -> Distribution:
        return operations["sum"]((-1, self))

    def __mul__(self, other: Operand) -> Distribution:
        return operations["product"](self, other, 1)

    def __rmul__(self, other: Operand) -> Distribution:
        return operations["product"](other, self, 1)

    def __truediv__(self, other: Operand) -> Distribution:
        return operations["product"](self, other, -1)

    def __rtruediv__(self, other: Operand) -> Distribution:
        return operations["product"](other, self, -1)

    def _sympy_(self) -> sp.Expr:
        """What SymPy's `subs` puts in for an unknown distribution."""
        return DistributionValue(self)

    def _replace(self, mapping: Mapping[sp.Symbol, sp.Expr]) -> Distribution:
        """The distribution rebuilt, and so checked again, with these symbols replaced."""
        raise NotImplementedError

    def _averaged(self, spread: Spread) -> Distribution:
        return operations["averaged"](self, spread)

    def _mean_of(self, formula: sp.Expr, x: sp.Symbol) -> sp.Expr:
        return mean_of(self, formula, x)

    def _event_probability(self, event: FuzzyNumber) -> sp.Expr:
        return operations["event_probability"](event, self)

    def _event_expectation(self, event: FuzzyNumber, function: Measure | None) -> sp.Expr:
        return operations["event_expectation"](event, self, function)
