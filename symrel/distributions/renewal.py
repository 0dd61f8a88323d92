"""The renewal function M = F + F * M, and its density."""

from __future__ import annotations

from typing import Literal

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.limits import substitute
from symrel.algebra.powers import put
from symrel.algebra.steps import define, record, recording, say, section, unrecorded
from symrel.algebra.tidying import factored
from symrel.algebra.variables import bound_variable
from symrel.distributions.atoms import density, has_density, mass_at, restricted
from symrel.distributions.base import Distribution
from symrel.distributions.conditions import less, order_of, when
from symrel.distributions.interface import atoms, is_lifetime
from symrel.errors import InputError, LimitError
from symrel.numerics.transforms.inversion import InverseLaplace, Renewal
from symrel.numerics.transforms.residues import inverse_transform
from symrel.protocols import ExprLike

_MAX_JUMPS = 300


def renewal_measure(law: Distribution, time: ExprLike, name: Literal["cdf", "pdf"]) -> sp.Expr:
    """The renewal function for "cdf", and its density for "pdf"."""
    t = checks.real(time, "the time")
    if not is_lifetime(law) and order_of(law.support[0], sp.S.Zero) not in (0, 1):
        raise InputError(f"renewal needs a lifetime, but {law!r} can be negative; truncate it first")
    if (at_once := mass_at(law, sp.S.Zero)) == 1:
        raise InputError(f"{law!r} is always 0, so there are infinitely many renewals at once")

    def value() -> sp.Expr:
        if law.support[0] == law.support[1]:
            return sp.floor(t / law.support[0]) if name == "cdf" else sp.S.Zero
        found = _by_transform(law, t, name)
        return _by_equation(law, t, name, at_once) if found is None else found

    return when(sp.Not(less(t, sp.S.Zero)), value)


def _by_transform(law: Distribution, t: sp.Expr, name: str) -> sp.Expr | None:
    s, x = (bound_variable(names, t, *law.free_symbols) for names in ("s p q", "x y z"))
    with unrecorded():
        transform = law.laplace(s)
    if not transform.is_rational_function(s):
        return None if atoms(law) or not _is_elementary(transform, s) else _inverted(transform, s, t, name)
    solved = factored(transform / (s * (1 - transform)))
    with unrecorded():
        found = inverse_transform(solved, s, x)
    if found is None:
        return None
    if recording():
        _record_transform(transform, solved, found, s, x)
    return substitute(found if name == "cdf" else found.diff(x), x, t)


def _is_elementary(transform: sp.Expr, s: sp.Symbol) -> bool:
    """Whether it is made of powers of linear forms, and so holds as it stands for complex s."""
    powers = [node for node in transform.atoms(sp.Pow) if node.has(s) and not node.exp.is_Integer]
    others = transform.atoms(sp.Function, sp.Integral, sp.Sum)
    return not any(node.has(s) for node in others) and all(
        not node.exp.has(s) and any(not (base.diff(s)).has(s) for base in (node.base, 1 / node.base))
        for node in powers
    )


def _inverted(transform: sp.Expr, s: sp.Symbol, t: sp.Expr, name: str) -> sp.Expr | None:
    solved = transform / (1 - transform) / (s if name == "cdf" else 1)
    say("the result has the Laplace transform {}, which is inverted numerically.", solved)
    return None if t == 0 else InverseLaplace(sp.Lambda(s, solved), t)


def _record_transform(
    transform: sp.Expr, solved: sp.Expr, found: sp.Expr, s: sp.Symbol, x: sp.Symbol
) -> None:
    f, m = sp.Function("f^*")(s), sp.Function("M^*")(s)
    with section():
        say("let {} be the expected number of renewals by time {}.", sp.Function("M")(x), x)
        define("the Laplace transform of the lifetime's density is", f, transform)
        define(
            "conditioning on the first failure, the transform of the renewal function is",
            m,
            f / (s * (1 - f)),
        )
        step = record("that is,", m, solved)
        record(
            "inverting {} by partial fractions,", m, sp.Integral(sp.exp(-s * x) * found, (x, 0, sp.oo)), step
        )


def _by_equation(law: Distribution, t: sp.Expr, name: str, at_once: sp.Expr) -> sp.Expr:
    """The runs of lives that are all atoms are summed first, which leaves an equation with a density."""
    x = bound_variable("x y z", t, *law.free_symbols)
    runs = _runs_of_atoms(law, t, at_once)
    if not has_density(law):
        return sp.Add(*runs.values()) - 1 if name == "cdf" else sp.S.Zero
    forcing, kernel = (
        sp.Add(*(mass * measure(x - place) for place, mass in runs.items()))
        for measure in (law.cdf, lambda age: density(law, age))
    )
    if name == "pdf":
        # A run of atoms may also come after the last life that is not one.
        return sp.Add(*(mass * _solved(kernel, kernel, x, t - place) for place, mass in runs.items()))
    say("the renewal function solves {}, which is done numerically.", _equation(forcing, kernel, x))
    return _solved(forcing, kernel, x, t)


def _equation(forcing: sp.Expr, kernel: sp.Expr, x: sp.Symbol) -> sp.Eq:
    m, u = sp.Function("M"), bound_variable("u v w", forcing)
    return sp.Eq(m(x), forcing + sp.Integral(m(x - u) * put(kernel, {x: u}), (u, 0, x)), evaluate=False)


def _solved(forcing: sp.Expr, kernel: sp.Expr, x: sp.Symbol, t: sp.Expr) -> sp.Expr:
    return substitute(forcing, x, t) if t == 0 else Renewal(sp.Lambda(x, forcing), sp.Lambda(x, kernel), t)


def _runs_of_atoms(law: Distribution, t: sp.Expr, at_once: sp.Expr) -> dict[sp.Expr, sp.Expr]:
    """The expected number of times that 0, 1, 2 or more lives, all atoms, add up to each place up to t."""
    steps: list[tuple[sp.Expr, sp.Expr]] = []
    for atom in (atom for atom in atoms(law) if atom.place != 0):
        place, mass, runs = restricted(atom, sp.S.Zero, t)
        if (
            not t.is_number
            or place.free_symbols - {k for k, _, _ in runs}
            or runs[1:]
            or sp.Tuple(*runs).has(sp.oo)
        ):
            raise InputError(
                f"{law!r} has atoms, so its renewal function has jumps; "
                "give the time and their places as numbers"
            )
        indices = [{k: j} for k, first, last in runs for j in range(first, min(last, first + _MAX_JUMPS) + 1)]
        steps += [(put(place, at), put(mass, at)) for at in (indices if runs else [{}]) if mass != 0]
    repeats = sp.Dummy()
    waiting, done = {sp.S.Zero: sp.S.One}, {}
    while waiting:
        place = min(waiting)
        done[place] = sp.expand_mul(waiting.pop(place) * repeats)
        if len(done) > _MAX_JUMPS:
            raise LimitError(
                f"the renewal function has over {_MAX_JUMPS} jumps by that time; take an earlier one"
            )
        for step, mass in steps:
            if order_of(place + step, t) != 1:
                waiting[place + step] = waiting.get(place + step, sp.S.Zero) + done[place] * mass
    return {place: mass.xreplace({repeats: 1 / (1 - at_once)}) for place, mass in done.items()}
