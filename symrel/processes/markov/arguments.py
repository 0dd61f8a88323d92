"""Read and check what describes a chain: its states, its transitions and where it starts."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from difflib import get_close_matches
from itertools import chain, islice
from typing import Any, TypeAlias

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.exact import bind_exact, exact
from symrel.algebra.signs import sign
from symrel.algebra.totals import probability_vector, sums_to_zero
from symrel.errors import InputError
from symrel.notation.display import Displayed
from symrel.notation.escaping import math_text
from symrel.protocols import ExprLike
from symrel.uncertainty.interval import Interval

Transitions = dict[tuple[Hashable, Hashable], Any]
# A state, or several. The keys of a table are states or pairs of them; Mapping is invariant in its keys.
StatesLike: TypeAlias = Hashable | Iterable[Hashable]
InitialLike: TypeAlias = "Hashable | Mapping[Any, ExprLike] | Iterable[ExprLike]"
TableLike: TypeAlias = "Mapping[Any, object] | Iterable[Iterable[object]] | sp.MatrixBase"

# A repr or a typeset chain lists this many transitions.
_SHOWN = 12


class States:
    """The states of a chain, numbered in order."""

    def __init__(self, states: Iterable[Hashable]) -> None:
        try:
            self.names = tuple(states)
            self.numbers = {state: i for i, state in enumerate(self.names)}
        except TypeError as error:
            raise InputError(f"the states must be a list of hashable values, not {states!r}") from error
        if len(self.numbers) < len(self.names):
            twice = next(state for i, state in enumerate(self.names) if self.numbers[state] != i)
            raise InputError(f"the state {twice!r} is listed twice; list each once")
        if not self.names:
            raise InputError("a chain needs at least one state; give transitions like {('up', 'down'): 0.01}")

    def __contains__(self, state: object) -> bool:
        try:
            return state in self.numbers
        except TypeError:
            return False

    def number(self, state: Any, role: str = "the state") -> int:
        if state in self:
            return self.numbers[state]
        texts = {str(name): name for name in self.names[:1000]}
        near = get_close_matches(str(state), texts, n=1)
        listed = ", ".join(map(repr, self.names[:_SHOWN])) + ", …" * (len(self.names) > _SHOWN)
        hint = f"did you mean {texts[near[0]]!r}?" if near else f"its states are {listed}"
        raise InputError(f"{role} {state!r} is not in the chain; {hint}")

    def subset(self, states: Any, role: str = "the up state") -> list[int]:
        """The numbers of some states, in order. A single state stands for the set of itself."""
        if states in self or isinstance(states, str) or not isinstance(states, Iterable):
            states = [states]
        return sorted({self.number(state, role) for state in states})

    def indicator(self, states: StatesLike) -> dict[int, sp.Expr]:
        return dict.fromkeys(self.subset(states), sp.S.One)

    def distribution(self, initial: Any) -> dict[int, sp.Expr]:
        """Read a state, a dict of probabilities or a list of them. None means the first state."""
        if initial is None and None not in self:
            return {0: sp.S.One}
        if initial not in self and _is_sequence(initial):
            if len(initial) != len(self.names):
                raise InputError(
                    f"the initial distribution has {len(initial)} entries for {len(self.names)} states; "
                    "give one for each, a dict, or a single state"
                )
            initial = dict(zip(self.names, initial, strict=True))
        if not isinstance(initial, Mapping):
            return {self.number(initial, "the initial state"): sp.S.One}
        numbers = [self.number(state, "the initial state") for state in initial]
        masses = probability_vector(initial, "the initial probability of state", "the initial probabilities")
        return {i: mass for i, mass in zip(numbers, masses, strict=True) if mass != 0}


def states_in(pairs: Iterable[Any], states: Iterable[Hashable] | None = None) -> States:
    """The given states, or else those that the pairs (from, to) name."""
    for key in pairs:
        if not (isinstance(key, tuple) and len(key) == 2):
            raise InputError(f"the transition {key!r} must be a pair (from, to)")
    return States(dict.fromkeys(chain.from_iterable(pairs)) if states is None else states)


def read_transitions(
    transitions: Any, states: Iterable[Hashable] | None, read_rate: Callable[[Any, str], Any]
) -> tuple[States, Transitions]:
    """The states and the rates of a dict of transitions or of a generator matrix."""
    if not isinstance(transitions, Mapping):
        return _read_generator(transitions, states)
    known = states_in(transitions, states)
    rates: Transitions = {}
    numbers: dict[float, sp.Expr] = {}
    for pair, value in transitions.items():
        source, target = pair
        is_known = states is None or (source in known and target in known)
        # A large chain is mostly plain numbers, which need no name for an error.
        if type(value) in (float, int) and 0 < value < 1e15 and is_known and source != target:
            if (number := numbers.get(value)) is None:
                number = numbers[value] = exact(value)
            rates[pair] = number
            continue
        name = f"the rate from {source!r} to {target!r}"
        if known.number(source) == known.number(target) and value != 0:
            raise InputError(
                f"{name} leads from a state to itself; leave it out, since the diagonal is implied"
            )
        if (number := read_rate(value, name)) is not sp.S.Zero:
            rates[pair] = number
    return known, rates


def rate(value: Any, name: str) -> sp.Expr:
    """A precise rate."""
    if isinstance(value, tuple | list | Interval):
        raise InputError(f"{name} is the interval {value!r}; use IntervalMarkovChain for such rates")
    if isinstance(value, sp.Expr):
        # The usual k·λ is settled without SymPy's slow search for its sign.
        factor, rest = value.as_coeff_Mul(rational=True)
        if factor.p >= 0 and rest.is_Symbol and rest.is_positive:
            return value
    number = checks.nonnegative(value, name)
    if not number.is_Rational and sign(number) == -1:
        raise InputError(f"{name} must not be negative, but is {number}")
    return number


def given_values(values: Any, value: Any, symbols: Iterable[sp.Symbol]) -> dict[sp.Symbol, sp.Expr]:
    """The arguments of `subs`: a dict, or one symbol and its value."""
    return bind_exact(values if value is None else {values: value}, symbols)


def moment_in_time(t: Any, symbols: Iterable[sp.Symbol], name: str = "the time") -> sp.Expr:
    """A time for a chain with these symbols; oo stands for the long run, as does None."""
    if t is None or (time := exact(t, name)) is sp.oo:
        return sp.oo
    if time.is_Symbol and time in symbols:
        raise InputError(
            f"{name} {time} also occurs in the rates, which must be constant; use another symbol"
        )
    return checks.nonnegative(time, name)


class StateModel(Displayed):
    """A model with named states, which prints as its transitions."""

    _states: States
    _rates: Transitions

    @property
    def states(self) -> tuple[Hashable, ...]:
        """The states, in the order in which they were first named."""
        return self._states.names

    def _described(self, start: Mapping[int, sp.Expr], more: str = "") -> str:
        def listed(table: Mapping[Any, Any]) -> str:
            entries = [
                f"{key!r}: {checks.shown(value) if isinstance(value, sp.Expr) else repr(value)}"
                for key, value in islice(table.items(), _SHOWN)
            ]
            return (
                "{" + ", ".join(entries) + f", … {len(table) - _SHOWN:,} more" * (len(table) > _SHOWN) + "}"
            )

        initial = {self.states[i]: mass for i, mass in start.items()}
        first = repr(next(iter(initial))) if len(initial) == 1 else listed(initial)
        return f"{type(self).__name__}({listed(self._rates)}, initial={first}{more})"

    def _latex(self, printer: Any) -> str:
        arrows = [
            rf"{math_text(str(source))} \xrightarrow{{{printer._print(value)}}} {math_text(str(target))}"
            for (source, target), value in islice(self._rates.items(), _SHOWN)
        ]
        return r"\left\{" + r",\ ".join(arrows + [r"\ldots"] * (len(self._rates) > _SHOWN)) + r"\right\}"


def typeset_exit(up: Sequence[Hashable]) -> str:
    """The first time at which a chain is outside the up states."""
    names = [math_text(str(state)) for state in up[:_SHOWN]] + [r"\ldots"] * (len(up) > _SHOWN)
    return rf"\inf\left\{{t : X_t \notin \left\{{{', '.join(names)}\right\}}\right\}}"


def dense_rows(matrix: Any, rule: str) -> list[Any]:
    """The rows of nested lists, or of a NumPy, pandas or SymPy matrix."""
    rows = matrix.to_numpy() if hasattr(matrix, "to_numpy") else matrix
    rows = rows.tolist() if hasattr(rows, "tolist") else rows
    if not (_is_sequence(rows) and all(map(_is_sequence, rows))):
        raise InputError(f"{rule}, not {matrix!r}")
    return list(rows)


def _is_sequence(value: Any) -> bool:
    return (isinstance(value, Sequence) and not isinstance(value, str)) or getattr(value, "ndim", 0) >= 1


def _read_generator(matrix: Any, states: Iterable[Hashable] | None) -> tuple[States, Transitions]:
    rows = _rows(matrix)
    known = States(range(len(rows)) if states is None else states)
    if len(known.names) != len(rows):
        raise InputError(f"{len(known.names)} states are named for a generator of {len(rows)} rows")
    rates = {}
    for source, row in zip(known.names, rows, strict=True):
        diagonal = checks.real(row.pop(known.numbers[source], 0), f"the diagonal entry of row {source!r}")
        out = {
            known.names[j]: rate(x, f"the rate from {source!r} to {known.names[j]!r}") for j, x in row.items()
        }
        if not sums_to_zero([diagonal, *out.values()]):
            total = sp.Add(*out.values())
            raise InputError(
                f"row {source!r} of the generator sums to {checks.shown(diagonal + total)}, not 0; "
                f"its diagonal entry must be {checks.shown(-total)}"
            )
        rates.update({(source, target): value for target, value in out.items() if value != 0})
    return known, rates


def _rows(matrix: Any) -> list[dict[int, Any]]:
    """The rows of a square matrix, each as a dict of the entries that are not 0."""
    if hasattr(matrix, "tocsr"):
        (size, width), sparse = matrix.shape, matrix.tocsr(copy=True)
        sparse.sum_duplicates()
        spans = [slice(*sparse.indptr[i : i + 2]) for i in range(size)]
        rows = [dict(zip(sparse.indices[s].tolist(), sparse.data[s].tolist(), strict=True)) for s in spans]
        widths = [width] * size
    else:
        matrix = dense_rows(matrix, "a chain is a dict like {('up', 'down'): rate} or a generator matrix")
        rows = [{j: value for j, value in enumerate(row) if value != 0} for row in matrix]
        widths = list(map(len, matrix))
    for i, width in enumerate(widths):
        if width != len(rows):
            raise InputError(f"a generator must be square, but row {i} of {len(rows)} has {width} entries")
    return rows
