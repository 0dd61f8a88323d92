"""The base classes for SymPy nodes that compute their own value."""

from __future__ import annotations

import zlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import chain, count
from typing import TYPE_CHECKING, Any

import sympy as sp

from symrel.algebra.integration.definite import IntegralOfPieces
from symrel.algebra.powers import put
from symrel.errors import EvaluationError
from symrel.numerics.evaluation.binders import ordered_symbols

if TYPE_CHECKING:
    from symrel.numerics.arithmetic.balls import Ball
    from symrel.numerics.arithmetic.float_errors import Estimate


class Computed(sp.Expr):
    """A real function of `operands` that is computed, not expanded: a diagram, say, or a linear system."""

    is_commutative = True
    # Whether the radius from `on_balls` is a proved bound, and how deeply integrals nest in the node.
    certified: Any = True
    depth: Any = 0
    # Whether `on_balls` takes wide balls too. If not, `bounds` interpolates the node.
    encloses = True

    @property
    def operands(self) -> Sequence[sp.Expr]:
        """The formulas whose values the node needs."""
        return ordered_symbols(self)

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        """Enclose the value at flint's working precision. A ball that is not finite means no value."""
        raise NotImplementedError

    def on_arrays(self, values: Sequence[Estimate]) -> Estimate | None:
        """The value on float arrays, or None to have each point go through `on_balls`."""
        return None

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_evalf(self, prec: int) -> Any:
        from symrel.numerics.evaluation.evaluate import evaluate

        if self.free_symbols:
            return None
        try:
            return sp.Float(evaluate(self, digits=prec * 31 // 100 + 2), precision=prec)
        except EvaluationError:
            # SymPy also asks in passing, as when it prints a sum, and expects no error then.
            return None

    def __float__(self) -> float:
        from symrel.numerics.evaluation.evaluate import evaluate

        return sp.Expr.__float__(self) if self.free_symbols else float(evaluate(self))

    def _tex(self, printer: Any) -> str:
        """The node in LaTeX."""
        return (
            rf"\operatorname{{{type(self).__name__}}}\left({', '.join(map(printer._print, self.args))}\right)"
        )

    def _latex(self, printer: Any, exp: str | None = None) -> str:
        return self._tex(printer) if exp is None else rf"\left({self._tex(printer)}\right)^{{{exp}}}"

    def _pretty(self, printer: Any) -> Any:
        return printer.emptyPrinter(self)


class CompactNode(Computed):
    """A result that is too long to write out. `doit()` gives the formula, or a LimitError with its size.

    Each argument is constant data (an Atom that is no Expr), a Tuple of operands, or one operand.
    """

    @property
    def operands(self) -> Sequence[sp.Expr]:
        groups = (
            arg.args if isinstance(arg, sp.Tuple) else [arg] * isinstance(arg, sp.Expr) for arg in self.args
        )
        return [value for group in groups for value in group]

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set().union(*map(symbols_in, self.args))

    def _mapped(self, change: Callable[[sp.Expr], sp.Expr]) -> sp.Expr:
        """The node with a function applied once to each distinct operand."""
        new = {value: change(value) for value in set(self.operands)}
        return self.func(
            *(
                type(arg)(*map(new.get, arg), sympify=False)
                if isinstance(arg, sp.Tuple)
                else new.get(arg, arg)
                for arg in self.args
            )
        )

    def subs(self, *args: Any, **options: Any) -> sp.Expr:
        # SymPy would rebuild the node once for each symbol.
        values = args[0] if len(args) == 1 and isinstance(args[0], Mapping) else {None: None}
        if all(isinstance(x, sp.Symbol) and isinstance(values[x], int | float | sp.Number) for x in values):
            return self._mapped(lambda x: put(x, {s: values[s] for s in symbols_in(x) if s in values}))
        return super().subs(*args, **options)

    def _eval_subs(self, old: sp.Basic, new: sp.Basic) -> sp.Expr | None:
        if not old.is_Symbol:
            return None
        return self._mapped(lambda x: put(x, {old: new}) if old in symbols_in(x) else x)

    def _eval_simplify(self, **options: Any) -> sp.Expr:
        return self

    def _pythoncode(self, printer: Any) -> str:
        return f"({printer._print(self.doit(deep=False))})"

    _mpmathcode = _numpycode = _lambdacode = _pythoncode


@lru_cache(maxsize=2**16)
def symbols_in(formula: sp.Basic) -> frozenset[sp.Symbol]:
    """The free symbols, kept, since a large node is asked for them again and again."""
    return frozenset(formula.free_symbols)


class Sealed(Computed):
    """A Piecewise under a bound variable. SymPy would lift a plain one out of its Lambda."""

    @property
    def operands(self) -> Sequence[sp.Expr]:
        return [sp.Piecewise(*self.args, evaluate=False)]

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        return values[0]

    def _sympystr(self, printer: Any) -> Any:
        return printer._print(self.operands[0])

    _tex = _sympystr


class Binder(Computed):
    """A node whose first arguments are Lambdas of one variable. `functions` gives them as written."""

    def __new__(cls, *args: Any) -> sp.Expr:
        given = [_unsealed(arg) for arg in args if isinstance(arg, sp.Lambda)]
        # One variable for each depth of nesting, so that none is captured and equal nodes compare equal.
        depth, old = max(map(height, given)), given[0].variables[0]
        assumptions = cls._bound_assumptions(old)
        index = -1 - zlib.crc32(f"{depth} {sorted(assumptions.items())}".encode())
        x = sp.Dummy("x", dummy_index=index, **assumptions)
        functions = [sp.Lambda(x, _sealed(f.expr if f.variables == (x,) else f(x))) for f in given]
        return super().__new__(cls, *functions, *(sp.sympify(arg, strict=True) for arg in args[len(given) :]))

    @staticmethod
    def _bound_assumptions(given: sp.Symbol) -> dict[str, bool]:
        return dict(given.assumptions0)

    @property
    def functions(self) -> list[sp.Lambda]:
        return [_unsealed(arg) for arg in self.args if isinstance(arg, sp.Lambda)]

    @property
    def free_symbols(self) -> set[sp.Symbol]:
        return set().union(*map(symbols_in, self.args))


@lru_cache(maxsize=4096)
def height(node: sp.Basic) -> int:
    """How deeply Binders nest."""
    return isinstance(node, Binder) + max(map(height, node.args), default=0)


def _swapped(node: sp.Basic, old: type, new: Callable[..., sp.Basic]) -> sp.Basic:
    """The formula with one kind of node for another, except inside a Binder."""
    if isinstance(node, Binder) or not node.has(old):
        return node
    args = tuple(_swapped(arg, old, new) for arg in node.args)
    if isinstance(node, sp.Integral):
        return (type(node) if type(node) is not sp.Integral else IntegralOfPieces)(*args)
    return new(*args) if isinstance(node, old) else node if args == node.args else node.func(*args)


@lru_cache(maxsize=1024)
def _sealed(formula: sp.Basic) -> sp.Basic:
    return _swapped(formula, sp.Piecewise, Sealed)


@lru_cache(maxsize=1024)
def _unsealed(formula: sp.Basic) -> sp.Basic:
    return _swapped(formula, Sealed, sp.Piecewise)


def unused_symbol(name: str, taken: Iterable[sp.Symbol]) -> sp.Symbol:
    """A symbol to print for a bound variable: the name itself, or with a number if that is taken."""
    names = {symbol.name for symbol in taken}
    options = chain([name], (f"{name.split('_')[0]}_{k}" for k in count(1)))
    return sp.Symbol(next(option for option in options if option not in names), real=True)


class Quadrature(IntegralOfPieces):
    """An Integral whose `evalf` and `float` go through `evaluate`. SymPy's own misses the time scale."""

    _eval_evalf = Computed._eval_evalf
    __float__ = Computed.__float__
