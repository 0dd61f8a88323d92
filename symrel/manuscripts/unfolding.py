"""Put the definitions in force into a formula, and keep account of which were used."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import sympy as sp
from sympy.core.function import AppliedUndef

from symrel.algebra.leibniz import derivative
from symrel.algebra.tidying import is_small
from symrel.errors import LimitError
from symrel.manuscripts.context import Context, Definition, key_of
from symrel.manuscripts.evidence import is_sequence, states_integer
from symrel.manuscripts.quantities import OPERATORS, RANDOM, unknowns_in
from symrel.manuscripts.statements import PrintedEquation

_LARGEST, _DEEPEST, _MOST_PEELED = 4000, 14, 3
_Bound = Mapping[sp.Symbol, tuple[sp.Expr, ...]]


@dataclass
class Unfolding:
    """Unfolds the formulas of one `equation`. The `kept` symbols are its variables, and stay."""

    context: Context
    equation: PrintedEquation
    kept: frozenset[sp.Basic] = frozenset()
    # Whether to take refuted definitions as they were printed.
    slips: bool = False
    # Definitions to try before those in force.
    preferred: Iterable[Definition] = ()
    # Whether abbreviations have their latest meaning, even inside older definitions.
    is_current: bool = False
    used: dict[Definition, None] = field(default_factory=dict)
    conditions: list[sp.Basic] = field(default_factory=list)
    # Whether a formula was used where it may not hold.
    is_doubtful: bool = False
    _steps: int = 0

    def __call__(self, expr: sp.Basic) -> sp.Basic:
        result = self._expanded(expr, self.kept, {}, ())
        if not is_small(result, _LARGEST):
            raise LimitError("the formula is too large once its definitions are put in")
        return result

    @property
    def sources(self) -> tuple[PrintedEquation, ...]:
        return tuple(dict.fromkeys(source for each in self.used for source in each.sources))

    def definition_of(self, quantity: sp.Expr) -> Definition | None:
        return found[0] if (found := self._definition(quantity, ())) else None

    def _expanded(
        self, node: sp.Basic, kept: frozenset[sp.Basic], bound: _Bound, inside: tuple[Definition, ...]
    ) -> sp.Basic:
        self._steps += 1
        if self._steps > 10 * _LARGEST:
            raise LimitError("the definitions nest too deeply")
        if node in kept or node in bound or (node.is_Atom and not node.is_Symbol):
            return node
        if isinstance(node, (sp.Symbol, AppliedUndef, *RANDOM)):
            return self._quantity(node, kept, bound, inside)
        if isinstance(node, sp.Sum) and (peeled := self._peeled(node)) is not None:
            return self._expanded(peeled, kept, bound, inside)
        if isinstance(node, sp.Derivative):
            inner = self._expanded(node.expr, kept | dict(node.variable_count).keys(), bound, inside)
            slope = sp.Derivative(inner, *node.variable_count, evaluate=False)
            if inner != node.expr and not inner.has(*dict(node.variable_count)) and not unknowns_in([inner]):
                # A defined quantity is free of the variable, unless that hides in one of its symbols.
                self.is_doubtful = True
                return sp.S.Zero
            if (
                inner.has(*RANDOM)
                or unknowns_in([slope])
                or not all(x.is_Symbol and n.is_Integer and n < 5 for x, n in node.variable_count)
            ):
                return slope
            for variable in node.variables:
                inner = derivative(inner, variable)
            return inner
        if isinstance(node, sp.Integral | sp.Sum | sp.Product):
            bound = {**bound, **{limit[0]: tuple(limit[1:]) for limit in node.limits}}
        elif isinstance(node, sp.Limit | sp.Subs):
            kept = kept | (set(node.variables) if isinstance(node, sp.Subs) else {node.args[1]})
            if isinstance(node, sp.Limit):
                return sp.Limit(self._expanded(node.args[0], kept, bound, inside), *node.args[1:])
        arguments = tuple(self._expanded(each, kept, bound, inside) for each in node.args)
        if isinstance(node, sp.Subs) and not arguments[0].has(*OPERATORS, AppliedUndef):
            return arguments[0].xreplace(dict(zip(*arguments[1:], strict=True)))
        return node if arguments == node.args else node.func(*arguments)

    def _quantity(
        self, node: sp.Expr, kept: frozenset[sp.Basic], bound: _Bound, inside: tuple[Definition, ...]
    ) -> sp.Expr:
        if len(inside) < _DEEPEST and (found := self._definition(node, inside)):
            definition, binding = found
            body = definition.slip if self.slips and definition.slip is not None else definition.body
            self.used[definition] = None
            own = frozenset(definition.head.free_symbols) if definition.head.args else frozenset()
            # The variables of the formula outside mean nothing inside a function that has its own.
            body = self._expanded(
                body,
                own | self.kept | (frozenset() if own else kept),
                {} if own else bound,
                (*inside, definition),
            )
            values = {
                x: self._expanded(value, kept, bound, inside)
                for x, value in ({x: x for x in own} | binding).items()
            }
            values = {x: value for x, value in values.items() if x != value}
            for condition in definition.conditions:
                self._note(
                    condition.xreplace(values)
                    if not any(v.has(AppliedUndef) for v in values.values())
                    else sp.true,
                    bound,
                )
            return substituted(body, values)
        if isinstance(node, AppliedUndef):
            return node.func(*(self._expanded(each, kept, bound, inside) for each in node.args))
        return node

    def _definition(
        self, node: sp.Expr, inside: tuple[Definition, ...]
    ) -> tuple[Definition, dict[sp.Expr, sp.Expr]] | None:
        preferred = [each for each in self.preferred if key_of(each.head) == key_of(node)]
        preferred += [
            each
            for each in (inside[-1].abbreviations if inside and not self.is_current else ())
            if each.head == node
        ]
        stated = None
        for definition in (*preferred, *self.context.definitions_of(node)):
            # Names that are defined by each other unfold differently from each end.
            self.is_doubtful |= definition in inside and node.is_Symbol and not definition.is_premise
            binding = None if definition in inside else definition.binding(node)
            if binding is not None and not (is_sequence(node) and _fails(definition.conditions, binding)):
                stated = definition, binding
                break
        if (
            stated
            and not stated[0].is_premise
            and not (
                isinstance(node, RANDOM)
                and stated[0].sources[-1].around.section != self.equation.around.section
            )
        ):
            return stated
        for infer in self.context.inferences:
            inferred = infer(node, self.equation)
            if inferred and all(inferred.head != each.head for each in inside):
                return inferred, inferred.binding(node) or {}
        return stated

    def _note(self, condition: sp.Basic, bound: _Bound) -> None:
        """Keep a used formula's condition. On a bound variable, it must hold over the whole range."""
        running = condition.free_symbols & bound.keys()
        if not running:
            self.is_doubtful |= condition is sp.false
            self.conditions.append(condition)
        elif not states_integer(condition):
            for variable in running:
                for end in bound[variable]:
                    weak = condition.replace(sp.Gt, sp.Ge).replace(sp.Lt, sp.Le)
                    positive = {
                        x: sp.Dummy(positive=True)
                        for x in (weak.free_symbols | end.free_symbols) - {variable}
                    }
                    self.is_doubtful |= weak.xreplace({variable: end}).xreplace(positive) is not sp.true

    def _peeled(self, node: sp.Sum) -> sp.Expr | None:
        """The sum with its first term apart, where that has a formula of its own, as p₀ often has."""
        (index, first, last), *outer = node.limits
        if outer or not first.is_Integer or first >= _MOST_PEELED or last.is_Integer:
            return (
                node.doit(deep=False)
                if not outer and (last - first).is_Integer and 0 <= last - first < 30
                else None
            )
        for term in filter(is_sequence, node.function.atoms(AppliedUndef)):
            if term.has(index):
                general, special = (
                    self._definition(each, ()) for each in (term, substituted(term, {index: first}))
                )
                if general and (special is None or special[0] is not general[0]):
                    return substituted(node.function, {index: first}) + sp.Sum(
                        node.function, (index, first + 1, last)
                    )
        return None


def _fails(conditions: Iterable[sp.Basic], binding: Mapping[sp.Expr, sp.Expr]) -> bool:
    numbers = {x: value for x, value in binding.items() if value.is_Rational}
    return any(condition.xreplace(numbers) is sp.false for condition in conditions)


def substituted(body: sp.Expr, values: Mapping[sp.Expr, sp.Expr]) -> sp.Expr:
    """The body with values for its free symbols. A bound variable that would capture one is renamed."""
    if not values or not body.has(*OPERATORS):
        return body.xreplace(values)
    if isinstance(body, sp.Integral | sp.Sum | sp.Product | sp.Limit):
        taken = set(values).union(*(value.free_symbols for value in values.values()))
        if isinstance(body, sp.Limit):
            inner, limits = body.args[0], [body.args[1:3]]
        else:
            *within, last = body.limits
            inner, limits = body.func(body.function, *within) if within else body.function, [last]
        (variable, *ends), fresh = limits[0], limits[0][0]
        while fresh in taken or (fresh != variable and inner.has(fresh)):
            fresh = sp.Symbol(fresh.name + "'", real=True)
        inner = substituted(inner, {**values, variable: fresh})
        ends = [substituted(end, values) for end in ends]
        return (
            sp.Limit(inner, fresh, *ends, body.args[3])
            if isinstance(body, sp.Limit)
            else body.func(inner, (fresh, *ends))
        )
    if isinstance(body, sp.Derivative | sp.Subs):
        return body.subs(values, simultaneous=True)
    return body.func(*(substituted(each, values) for each in body.args))
