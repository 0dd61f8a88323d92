"""Results of a chain that are too large to write out: SymPy nodes that hold the linear system."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any, ClassVar

import sympy as sp
from flint import acb, arb, ctx, fmpq

from symrel.algebra.packed import Packed
from symrel.algebra.rational_functions.field import TooLarge
from symrel.algebra.signs import sign
from symrel.errors import LimitError
from symrel.numerics.arithmetic import balls
from symrel.numerics.arithmetic.ball_keys import BallKey
from symrel.numerics.arithmetic.balls import UNDEFINED, Ball
from symrel.numerics.nodes import CompactNode
from symrel.processes.solvers import closed_forms
from symrel.processes.solvers.enclosures import TransientSolver, occupation_on_balls
from symrel.processes.solvers.flow import Flow, Vector, dot, mapped, moved
from symrel.processes.solvers.uniformization import PAIR_BITS

# The slot of a constant term: the last, after those of the formulas.
_ONE = -1
_MAX_JOINT_STATES = 5000


class _FlowNode(CompactNode):
    """args: the packed flow and the formulas it refers to, the same for the weights, then any others."""

    is_real = True
    _letter: ClassVar[str]

    @property
    def _size(self) -> int:
        return self.args[0].content[0]

    def _unpacked(self) -> tuple[Flow, Vector]:
        flow, formulas, weights, others = self.args[:4]
        return _flow(flow, formulas, sp.Rational), _table(weights.content, others, sp.Rational)

    def _expanded(self) -> sp.Expr:
        raise NotImplementedError

    def doit(self, **hints: Any) -> sp.Expr:
        """The closed form, or a LimitError that tells its size."""
        try:
            return self._expanded()
        except TooLarge as error:
            raise LimitError(
                f"this result of {self._size:,} states is too large to write out: {error}; "
                "evaluate, differentiate or substitute into it as it is"
            ) from error

    # SymPy would otherwise solve the chain whenever it wonders about a sign.
    def _eval_is_extended_positive(self) -> bool | None:
        plain = _is_positive(self.args[0]) and _is_positive(self.args[2])
        return True if plain and all(value.is_positive for value in self.operands) else None

    def _eval_is_extended_negative(self) -> None:
        return None

    def _tag(self) -> str:
        return f"{self.args[0].digest[:4]}{self.args[2].digest[:4]}"

    def _sympystr(self, printer: Any) -> str:
        shown = ", ".join(map(printer._print, dict.fromkeys(self.operands)))
        return f"{type(self).__name__}[{self._size} states, {self._tag()}]({shown})"

    def _tex(self, printer: Any) -> str:
        shown = ", ".join(map(printer._print, dict.fromkeys(self.operands)))
        return rf"{self._letter}_{{\mathtt{{{self._tag()}}}}}" + (rf"\left({shown}\right)" if shown else "")


class Transient(_FlowNode):
    """start·exp(At)·weights."""

    _letter = "P"

    def __new__(cls, *args: sp.Basic) -> sp.Expr:
        node = super().__new__(cls, *args)
        if args[4] == 0:
            flow, weights = node._unpacked()
            return sp.S.Zero + dot(flow.start, weights)
        return node

    @classmethod
    def of(cls, flow: Flow, weights: Vector, t: sp.Expr) -> sp.Expr:
        return cls(*_pack_flow(flow), *_pack_weights(weights), t) if weights else sp.S.Zero

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        if not all(type(value) in (fmpq, arb) and balls.is_finite(value) for value in values):
            return UNDEFINED
        count, pairs = len(self.args[1]), ctx.prec <= PAIR_BITS
        with balls.precision(_bits()):
            rates, weights = BallKey(values[:count]), BallKey(values[count:-1])
            return _transient_solver(self.args[0], rates, self.args[2], weights, pairs).value(values[-1])

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        flow, weights = self._unpacked()
        t, slope = self.args[4], sp.S.Zero
        if t.has_free(x):
            slope += t.diff(x) * Transient.of(*flow.trimmed(flow.advanced(weights)), t)
        if any(formula.has_free(x) for formula in self.operands[:-1]):
            slope += Transient.of(*flow.differentiated(weights, x), t)
        return slope

    def _eval_half_line_integral(self, t: sp.Symbol) -> sp.Expr | None:
        return self._eval_integral_of_product(t, [], sp.S.Zero, 0)

    def _eval_integral_of_product(
        self, t: sp.Symbol, others: Sequence[Transient], rate: sp.Expr, power: int
    ) -> sp.Expr | None:
        """∫₀^∞ t^power·exp(-rate·t) times this node and the others, if it is sure to converge."""
        nodes = [self, *others]
        if rate.has(sp.I) or (others and math.prod(node._size for node in nodes) > _MAX_JOINT_STATES):
            return None
        if any(node.args[4] != t or sp.Tuple(*node.operands[:-1]).has_free(t) for node in nodes):
            return None
        flow, weights = self._unpacked()
        for other, more in (node._unpacked() for node in others):
            flow = flow.beside(other)
            weights = {i * other.size + j: v * w for i, v in weights.items() for j, w in more.items()}
        flow = flow if rate == 0 else flow.shifted(rate)
        # A state that gains mass may grow without bound, and then the linear system means nothing.
        if flow.closed_classes() or not all(sign(leak) == 1 for leak in flow.leaks.values()):
            return None
        return time_moment(flow, weights, power)

    def _expanded(self) -> sp.Expr:
        return closed_forms.transient(*self._unpacked(), self.args[4], closed_forms.WRITABLE)


class Occupation(_FlowNode):
    """start·(-A)⁻¹·weights: the weighted time until the mass is gone."""

    _letter = "T"

    @classmethod
    def of(cls, packed: tuple[Packed, sp.Tuple], weights: Vector) -> sp.Expr:
        """Nodes made from one packed flow share one solution."""
        return cls(*packed, *_pack_weights(weights)) if weights else sp.S.Zero

    def on_balls(self, values: Sequence[Ball]) -> Ball:
        if not all(map(balls.is_finite, values)):
            return UNDEFINED
        count = len(self.args[1])
        if acb in map(type, values):
            # A transform is inverted from its values at complex points, each of which is asked for once.
            times = occupation_on_balls(_flow(self.args[0], values[:count], fmpq))
            return fmpq(0) + dot(times, _table(self.args[2].content, values[count:], fmpq))
        with balls.precision(_bits()):
            return _total(self.args[0], BallKey(values[:count]), self.args[2], BallKey(values[count:]))

    def _eval_derivative(self, x: sp.Symbol) -> sp.Expr:
        flow, weights = self._unpacked()
        flow, weights = flow.differentiated(weights, x)
        return Occupation.of(_pack_flow(flow), weights)

    def _expanded(self) -> sp.Expr:
        flow, weights = self._unpacked()
        return closed_forms.Solution(flow, weights.values(), closed_forms.WRITABLE).total(weights)


def transient(flow: Flow, weights: Vector, t: sp.Expr) -> sp.Expr:
    """start·exp(At)·weights: in closed form if that is readable, or else as one node."""
    flow, weights = flow.trimmed(weights)
    try:
        return closed_forms.transient(flow, weights, t, closed_forms.READABLE)
    except TooLarge:
        return Transient.of(flow, weights, t)


def total_time(flow: Flow, weights: Vector) -> sp.Expr:
    """start·(-A)⁻¹·weights, for a flow in which no mass that counts stays for ever."""
    flow, weights = flow.trimmed(weights)
    return total_times(flow, [weights])[0]


def time_moment(flow: Flow, weights: Vector, power: int) -> sp.Expr:
    """∫₀^∞ t^power·start·exp(At)·weights dt, which is power!·start·(-A)^-(power + 1)·weights."""
    blocks = flow
    for _ in range(power):
        # Each further block takes the times of the one before as its start.
        bridge = {(blocks.size - flow.size + i, i): sp.S.One for i in range(flow.size)}
        blocks = blocks.followed_by(flow, bridge, {})
    scaled = mapped(weights, lambda weight: weight * math.factorial(power))
    return total_time(blocks, moved(scaled, blocks.size - flow.size))


def total_times(flow: Flow, questions: Sequence[Vector], over: Vector | None = None) -> list[sp.Expr]:
    """`total_time` for many weights from one solution, each divided by that for `over` if it is given.

    They are closed forms if those are readable, or else nodes.
    """
    try:
        extra = (weight for weights in (*questions, over or {}) for weight in weights.values())
        solution = closed_forms.Solution(flow, extra, closed_forms.READABLE)
        return [solution.total(weights, over) for weights in questions]
    except TooLarge:
        packed = _pack_flow(flow)
        scale = sp.S.One if over is None else 1 / Occupation.of(packed, over)
        return [Occupation.of(packed, weights) * scale for weights in questions]


def _pack_flow(flow: Flow) -> tuple[Packed, sp.Tuple]:
    """The flow as constant data, and the few formulas that its entries are linear in."""
    tables, formulas = _encoded(flow.tables)
    return Packed((flow.size, flow.depth, *tables)), formulas


def _pack_weights(weights: Vector) -> tuple[Packed, sp.Tuple]:
    (table,), formulas = _encoded([weights])
    return Packed(table), formulas


def _encoded(tables: Iterable[dict[Any, sp.Expr]]) -> tuple[list[Any], sp.Tuple]:
    slots: dict[sp.Expr, int] = {}

    def term(formula: sp.Expr) -> tuple[int, int, int]:
        factor, rest = formula.as_coeff_Mul(rational=True)
        return factor.p, factor.q, _ONE if rest is sp.S.One else slots.setdefault(rest, len(slots))

    def terms(value: sp.Expr) -> tuple[tuple[int, int, int], ...]:
        return ((value.p, value.q, _ONE),) if value.is_Rational else tuple(map(term, sp.Add.make_args(value)))

    coded = [tuple(zip(table, map(terms, table.values()), strict=True)) for table in tables]
    return coded, sp.Tuple(*slots)


def _table(coded: Any, values: Sequence[Any], number: Any) -> dict[Any, Any]:
    """Decode a table, with `values` for the formulas and `number` to make the rational factors."""
    known = [*values, 1]

    def decoded(terms: Any) -> Any:
        if len(terms) == 1 and terms[0][2] == _ONE:
            return number(*terms[0][:2])
        return sum(number(p, q) * known[slot] for p, q, slot in terms)

    return mapped(dict(coded), decoded)


def _flow(packed: Packed, values: Sequence[Any], number: Any) -> Flow:
    size, depth, *tables = packed.content
    start, links, leaks, feeds = (_table(table, values, number) for table in tables)
    return Flow(size, start, links, leaks, feeds, depth)


def _bits() -> int:
    """The working precision rounded up to one of a few, so that nearby requests share their work."""
    return 1 << (ctx.prec + 15).bit_length()


@lru_cache(maxsize=8)
def _transient_solver(
    flow: Packed, rates: BallKey, weights: Packed, values: BallKey, pairs: bool
) -> TransientSolver:
    table = _table(weights.content, values.values, fmpq)
    return TransientSolver(_flow(flow, rates.values, fmpq), table, pairs)


@lru_cache(maxsize=64)
def _total(flow: Packed, rates: BallKey, weights: Packed, values: BallKey) -> Ball:
    return fmpq(0) + dot(_times(flow, rates), _table(weights.content, values.values, fmpq))


@lru_cache(maxsize=64)
def _is_positive(packed: Packed) -> bool:
    """Whether all the factors in a packed flow or table are."""
    content = packed.content
    tables = content[2:] if isinstance(content[0], int) else [content]
    return all(p > 0 for table in tables for _, terms in table for p, _, _ in terms)


@lru_cache(maxsize=16)
def _times(flow: Packed, rates: BallKey) -> Vector:
    return occupation_on_balls(_flow(flow, rates.values, fmpq))
