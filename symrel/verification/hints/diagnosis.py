"""Find the small edits that make a refuted formula true.

At a few points, the derived value is carried down the printed formula: what would this part have to be, if
all the rest were right? Edits that reach those values are then verified in full.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations, islice, permutations, takewhile

import sympy as sp
from flint import acb

from symrel.algebra.breakpoints import free_parts
from symrel.algebra.powers import held
from symrel.algebra.work import Budget, OutOfWork, spend
from symrel.errors import SymrelError
from symrel.numerics.arithmetic import balls
from symrel.numerics.quadrature.integrator import estimating
from symrel.verification.domain import Domain, Point
from symrel.verification.hints.edits import Edit, Editor, Samples, same, size
from symrel.verification.numeric.comparison import compare
from symrel.verification.numeric.probe import Outcome, Probe
from symrel.verification.numeric.sampling import scattered_points
from symrel.verification.numeric.values import Values, is_complex, program_for
from symrel.verification.proof.normal_form import normal_form
from symrel.verification.verdict import Hint, Verdict, hint

_BITS = 256
_MAX_HINTS = 3
_WORK_PER_NODE = 30  # to build and compile an edited formula
_MAX_SIZE = 2000
_MAX_TRIALS = (600, 150, 0)  # by how deeply the printed formula's integrals nest
_MAX_FULL_CHECKS = 16
_MAX_LISTED_SYMBOLS = 12
_KINDS = ("sign", "symbol", "exponent", "number", "factor", "extra", "missing", "part")
_INVERSES = {sp.exp: acb.log, sp.log: acb.exp, sp.sinh: acb.asinh, sp.tanh: acb.atanh, sp.cosh: acb.acosh}

Path = tuple[int, ...]
Check = Callable[[sp.Expr, sp.Expr, Domain, Budget], Verdict]


@dataclass(frozen=True)
class _Site:
    """A part of the printed formula, and the values that would make the whole right, if they are known."""

    path: Path
    part: sp.Expr
    wanted: Samples | None
    in_exponent: bool = False
    bound: tuple[sp.Symbol, ...] = ()
    is_base: bool = False
    # The kind of node that it is an argument of. What a sum or product lacks is said of all of it.
    within: type | None = None


def diagnose(
    printed: sp.Expr, derived: sp.Expr, domain: Domain, witness: Point, budget: Budget, check: Check = compare
) -> tuple[Hint, ...]:
    """Up to three edits of `printed` that pass `check` against `derived`. The two differ at `witness`."""
    if sum(1 for _ in islice(sp.preorder_traversal(printed), _MAX_SIZE + 1)) > _MAX_SIZE:
        return ()
    with balls.precision(_BITS), suppress(OutOfWork):
        return _Diagnosis(printed, derived, domain, witness, budget, check).hints()
    return ()


class _Diagnosis:
    def __init__(
        self, printed: sp.Expr, derived: sp.Expr, domain: Domain, witness: Point, budget: Budget, check: Check
    ) -> None:
        self._check = check
        self._printed, self._derived, self._domain, self._budget = printed, derived, domain, budget
        self._tried = {printed}
        self._full_checks = 0
        self._trials = _MAX_TRIALS[min(Values([printed], domain.symbols).depth, 2)]
        self._points = self._choose_points(witness)
        self._samples = self._sample()
        self._editor = Editor(printed, self._samples, domain.symbols[:_MAX_LISTED_SYMBOLS])
        self._witness = witness
        # Most edits leave most integrals as they are, so their values at the witness are kept.
        integrals = [n for n in free_parts([printed]) if isinstance(n, sp.Integral)]
        self._stand_ins = {node: sp.Symbol(f"~{place}", real=True) for place, node in enumerate(integrals)}
        self._target, *self._known = Values([derived, *integrals], domain.symbols).at(witness, self._bits)

    def hints(self) -> tuple[Hint, ...]:
        sites = list(self._sites(_Site((), self._printed, self._samples.get(self._derived))))
        editor = self._editor
        # Plain explanations come before elaborate ones; the first round to succeed ends the search.
        rounds: list[Callable[[], Iterable[tuple[_Site, Edit]]]] = [
            lambda: _ranked(sites, editor.reaching),
            lambda: _ranked(sites, editor.completing),
            lambda: ((s, e) for s in sites if s.wanted is None for e in editor.blind(s.part, s.bound)),
            lambda: ((sites[0], edit) for edit in self._renamings()),
            lambda: _ranked(sites[1:], editor.replacing),
            lambda: ((sites[0], edit) for edit in self._leftover()),
        ]
        for edits in takewhile(lambda _: self._may_go_on(), rounds):
            if hints := tuple(islice(self._distinct(edits()), _MAX_HINTS)):
                return hints
        return ()

    def _distinct(self, edits: Iterable[tuple[_Site, Edit]]) -> Iterator[Hint]:
        """The edits that verify, leaving out those that say the same of a part's parent or child."""
        mended: list[Path] = []
        for site, edit in edits:
            if not self._may_go_on():
                return
            nested = any(all(i == j for i, j in zip(path, site.path, strict=False)) for path in mended)
            # Almost any product can be made 0 by replacing a part, which explains nothing.
            idle = edit.kind == "part" and self._derived == 0
            if not (nested or idle) and (found := self._verified(site, edit)):
                mended.append(site.path)
                yield found

    def _may_go_on(self) -> bool:
        within = len(self._tried) < self._trials and self._full_checks < _MAX_FULL_CHECKS
        return within and not self._budget.exhausted

    def _choose_points(self, witness: Point) -> list[Point]:
        """Two points of no special form at which the sides differ, real ones if possible."""
        probe = Probe(self._printed, self._derived, self._domain.symbols, quick=True)
        self._bits = _BITS if probe.certified else 40
        real: list[Point] = []
        others: list[Point] = []
        for point in scattered_points(self._domain, 12 if probe.certified else 0, 0.3, signed=False):
            reading = probe.at(point)
            if reading.outcome is Outcome.DIFFERENT and reading.gap is not None:
                (others if is_complex(reading.derived) else real).append(point)
            if len(real) == 2:
                break
        return [*real, *others, witness, witness][:2]

    def _sample(self) -> dict[sp.Expr, Samples]:
        """The values of every part that can be solved for. Estimates have too few digits to go by."""
        if self._bits != _BITS:
            return {}
        parts = dict.fromkeys([sp.S.One, *self._domain.symbols, sp.pi, sp.sqrt(2), sp.sqrt(sp.pi), sp.log(2)])
        for formula in (self._derived, self._printed):
            parts.update(dict.fromkeys(islice(_open_parts(formula), _MAX_SIZE)))
        values = Values(list(parts), self._domain.symbols)
        columns = [[acb(value) for value in values.at(point, _BITS)] for point in self._points]
        return dict(zip(parts, zip(*columns, strict=True), strict=True))

    def _sites(self, site: _Site) -> Iterator[_Site]:
        yield site
        is_scaled = site.within is sp.Add and site.part.as_coeff_Mul()[1].is_Symbol
        within = sp.Add if is_scaled else site.part.func
        for place, arg in enumerate(site.part.args):
            exponent = (site.part.is_Pow and place == 1) or isinstance(site.part, sp.exp)
            inner = _Site(
                (*site.path, place),
                arg,
                None,
                exponent,
                site.bound,
                site.part.is_Pow and place == 0,
                within,
            )
            if site.wanted is not None and (options := self._wanted_of(site.part, place, site.wanted)):
                for wanted in options:
                    yield from self._sites(replace(inner, wanted=wanted))
            else:
                yield from _blind_sites(inner, site.part)

    def _wanted_of(self, part: sp.Expr, place: int, wanted: Samples) -> list[Samples]:
        """What one argument must be for `part` to take the values `wanted`; there may be two answers."""
        if not _is_open(part):
            return []
        args = [self._samples[arg] for arg in part.args]
        if part.is_Add or part.is_Mul:
            for other in args[:place] + args[place + 1 :]:
                wanted = tuple(w - x if part.is_Add else w / x for w, x in zip(wanted, other, strict=True))
            return [wanted]
        if part.is_Pow and place == 1:
            return [tuple(abs(w).log() / acb(abs(b).log()) for w, b in zip(wanted, args[0], strict=True))]
        if part.is_Pow and part.exp.is_Integer and abs(part.exp) > 1:
            roots = [acb(abs(w)) ** (acb(1) / int(part.exp)) for w in wanted]
            if part.exp % 2:
                return [tuple(r * w.real.sgn() for r, w in zip(roots, wanted, strict=True))]
            return [
                (roots[0], roots[1]),
                (-roots[0], -roots[1]),
                (roots[0], -roots[1]),
                (-roots[0], roots[1]),
            ]
        if part.is_Pow:
            return [tuple(w ** (1 / e) for w, e in zip(wanted, args[1], strict=True))]
        if part.func in _INVERSES:
            return [tuple(map(_INVERSES[part.func], wanted))]
        # Other functions are not inverted, but the derived formula may hold the right call.
        calls = [other for other in self._samples if other.func == part.func and len(other.args) == len(args)]
        return [self._samples[call.args[place]] for call in calls if same(self._samples[call], wanted)][:1]

    def _renamings(self) -> Iterator[Edit]:
        symbols, printed = self._domain.symbols[:_MAX_LISTED_SYMBOLS], self._printed
        for old, new in permutations(symbols, 2):
            if old in printed.free_symbols:
                yield Edit("symbol", printed.xreplace({old: new}), "every {} should be {}", (old, new))
        for a, b in combinations(symbols, 2):
            yield Edit("symbol", printed.xreplace({a: b, b: a}), "{} and {} should change places", (a, b))

    def _leftover(self) -> Iterator[Edit]:
        """The whole difference or quotient, when it is simple."""
        printed, derived = self._printed, self._derived
        for expr, is_term in ((derived - printed, True), (derived / printed, False)):
            form = normal_form(expr, self._domain)
            if form is None:
                continue
            terms = sp.Add.make_args(sp.expand_mul(form.expr)) if is_term and size(form.expr) < 60 else ()
            for old, new in permutations(terms) if len(terms) == 2 else ():
                if -old in sp.Add.make_args(printed) and printed.is_Add:
                    yield Edit("part", printed + old + new, "the term {} should be {}", (-old, new))
            # A sum of several terms is no single slip, unless it is short.
            single = not any(factor.is_Add for factor in sp.Mul.make_args(form.expr))
            if size(form.expr) > (size(derived) if single and is_term else size(derived) // 3):
                continue
            if is_term:
                yield Edit("missing", printed + form.expr, "a term {} is missing", (form.expr,))
            else:
                yield Edit("missing", printed * form.expr, "a factor {} is missing", (form.expr,))

    def _verified(self, site: _Site, edit: Edit) -> Hint | None:
        try:
            corrected = _replaced(self._printed, site.path, edit.new)
            if corrected in self._tried or corrected.has(sp.nan, sp.zoo):
                return None
            self._tried.add(corrected)
            spend(_WORK_PER_NODE * size(corrected))
            if not acb(self._at_witness(corrected)).overlaps(acb(self._target)):
                return None
            self._full_checks += 1
            if not self._check(corrected, self._derived, self._domain, self._budget).holds:
                return None
        # An edit may make a formula that SymPy refuses, or one that is costly.
        except (SymrelError, ValueError, TypeError, OutOfWork):
            return None
        return self._described(site, edit, corrected)

    def _at_witness(self, expr: sp.Expr) -> balls.Ball:
        symbols = self._domain.symbols
        program = program_for(
            [_outside_binders(expr, self._stand_ins)], [*symbols, *self._stand_ins.values()]
        )
        with balls.precision(self._bits), estimating():
            return program.on_balls([*(balls.to_ball(self._witness[s]) for s in symbols), *self._known])[0]

    def _described(self, site: _Site, edit: Edit, corrected: sp.Expr) -> Hint:
        kind, template, formulas = edit.kind, edit.template, edit.formulas
        if kind == "number" and site.in_exponent:
            kind, template = "exponent", f"the exponent {template}"
        elif kind in ("number", "symbol") and template.startswith("{} should be"):
            template = f"the {kind} {template}"
        elif kind == "factor" and size(site.part) <= 3 and site.part.as_coeff_Mul()[0] != 1:
            template, formulas = "{} should be {}", (site.part, edit.new)
        elif (
            not site.path and formulas[1:] == (site.part,) and size(site.part) > 12 and "missing" in template
        ):
            template, formulas = template[: template.index("missing")] + "missing", formulas[:1]
        if site.path and size(site.part) <= 5 and site.part in (formulas[0], formulas[-1]):
            around = _at(self._printed, site.path[:-1])
            if isinstance(around, sp.Expr) and size(around) <= 25:
                template, formulas = f"in {{}}, {template}", (around, *formulas)
        return hint(kind, template, *formulas, corrected=corrected)


def _ranked(
    sites: list[_Site], propose: Callable[[sp.Expr, Samples], Iterable[Edit]]
) -> list[tuple[_Site, Edit]]:
    edits = [
        (site, edit)
        for site in sites
        if site.wanted is not None
        for edit in propose(site.part, site.wanted)
        if not (site.is_base and edit.kind == "exponent")  # its power's own exponent says that better
        and not (edit.kind == "missing" and site.within is (sp.Add if "term" in edit.template else sp.Mul))
    ]

    def rank(pair: tuple[_Site, Edit]) -> tuple[int, ...]:
        site, edit = pair
        # A wrong coefficient reads better as a factor of its term, and a sign as that of a whole term.
        bare = site.part.is_Rational and not site.in_exponent
        place = _KINDS.index("factor" if edit.kind == "number" and bare else edit.kind)
        return (
            place,
            bare,
            len(site.path) if edit.kind in ("sign", "factor") else sum(map(size, edit.formulas)),
        )

    return sorted(edits, key=rank)


def _is_open(part: sp.Basic) -> bool:
    """Whether the part's arguments are plain formulas, each with a value of its own."""
    plain = part.is_Add or part.is_Mul or part.is_Pow or isinstance(part, sp.Function)
    return bool(plain) and all(isinstance(arg, sp.Expr) for arg in part.args)


def _open_parts(expr: sp.Expr) -> Iterator[sp.Expr]:
    yield expr
    for arg in expr.args if _is_open(expr) else ():
        yield from _open_parts(arg)


def _blind_sites(site: _Site, parent: sp.Basic) -> Iterator[_Site]:
    binds = isinstance(parent, sp.Integral | sp.Sum | sp.Product)
    if not (binds or isinstance(parent, sp.Function | sp.Tuple | sp.Rel | sp.Add | sp.Mul | sp.Pow)):
        return
    site = replace(site, bound=(*site.bound, *parent.variables)) if binds else site
    if isinstance(site.part, sp.Expr):
        yield site
    for place, arg in enumerate(site.part.args):
        if not (binds and site.path[-1] > 0 and place == 0):
            exponent = (site.part.is_Pow and place == 1) or isinstance(site.part, sp.exp)
            yield from _blind_sites(_Site((*site.path, place), arg, None, exponent, site.bound), site.part)


def _outside_binders(expr: sp.Expr, values: dict[sp.Basic, sp.Symbol]) -> sp.Expr:
    """The formula with the values put in, wherever no variable is bound."""
    if expr in values or not (values and _is_open(expr)):
        return values.get(expr, expr)
    args = [_outside_binders(arg, values) for arg in expr.args]
    return expr if args == list(expr.args) else expr.func(*args, evaluate=False)


def _at(expr: sp.Basic, path: Path) -> sp.Basic:
    return _at(expr.args[path[0]], path[1:]) if path else expr


def _replaced(expr: sp.Basic, path: Path, new: sp.Expr) -> sp.Basic:
    if not path:
        return new
    args = list(expr.args)
    args[path[0]] = _replaced(args[path[0]], path[1:], new)
    return args[0] ** held(args[1]) if expr.is_Pow and args[0].is_number else expr.func(*args)
