"""The renewal function M = F + F * M, and its density, from their Laplace transforms."""

from __future__ import annotations

from typing import Literal

import sympy as sp

from symrel.algebra import checks
from symrel.algebra.integration.definite import unevaluated
from symrel.algebra.limits import substitute
from symrel.algebra.steps import define, record, recording, say, section, unrecorded
from symrel.algebra.tidying import factored
from symrel.algebra.variables import bound_variable
from symrel.distributions.atoms import density, has_density, mass_at, over_atoms
from symrel.distributions.base import Distribution
from symrel.distributions.conditions import less, order_of, when
from symrel.distributions.derivations import named
from symrel.distributions.interface import atoms, inside, is_lifetime
from symrel.distributions.named import NamedMeasure
from symrel.errors import InputError
from symrel.numerics.transforms.inversion import InverseLaplace
from symrel.numerics.transforms.residues import inverse_transform
from symrel.protocols import ExprLike


def renewal_measure(law: Distribution, time: ExprLike, name: Literal["cdf", "pdf"]) -> sp.Expr:
    """The renewal function for "cdf", and its density for "pdf"."""
    t = checks.real(time, "the time")
    if not is_lifetime(law) and order_of(law.support[0], sp.S.Zero) not in (0, 1):
        raise InputError(f"renewal needs a lifetime, but {law!r} can be negative; truncate it first")
    if (at_once := mass_at(law, sp.S.Zero)) == 1:
        raise InputError(f"{law!r} is always 0, so there are infinitely many renewals at once")

    def value() -> sp.Expr:
        if name == "pdf" and not has_density(law):
            return sp.S.Zero
        if law.support[0] == law.support[1]:
            return sp.floor(t / law.support[0])
        if t == 0:
            return at_once / (1 - at_once) if name == "cdf" else density(law, t) / (1 - at_once) ** 2
        return _inverted(law, t, name)

    return when(sp.Not(less(t, sp.S.Zero)), value)


def _inverted(law: Distribution, t: sp.Expr, name: str) -> sp.Expr:
    s, x = (bound_variable(names, t, *law.free_symbols) for names in ("s p q", "x y z"))
    with unrecorded():
        transform, on_atoms = _transforms(law, s, x, t)
        solved, found = transform / (s * (1 - transform)), None
        if transform.is_rational_function(s):
            found = inverse_transform(solved := factored(solved), s, x)
    if recording():
        _record(transform, solved, found, s, x)
    if found is not None:
        return substitute(found if name == "cdf" else found.diff(x), x, t)
    # Runs of lives that are all atoms make the jumps, which the density leaves out.
    wanted = solved if name == "cdf" else transform / (1 - transform) - on_atoms / (1 - on_atoms)
    return InverseLaplace(sp.Lambda(s, wanted), t)


def _transforms(law: Distribution, s: sp.Symbol, x: sp.Symbol, t: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    """The transform in a form that holds for complex s, and the atoms' part. Atoms after t may be cut."""
    last = t if t.is_number and any(atom.runs for atom in atoms(law)) else sp.oo
    on_atoms = over_atoms(law, lambda place: sp.exp(-s * place), upto=last)
    if on_atoms.has(sp.Sum) or not _is_elementary(on_atoms, s):
        raise InputError(
            f"{law!r} has too many atoms for a renewal function at {checks.shown(t)}; "
            "give an early time, as a number"
        )
    if not has_density(law):
        return on_atoms, on_atoms
    if last is sp.oo and _is_elementary(transform := law.laplace(s), s):
        return transform, on_atoms
    return unevaluated(inside(law, "pdf", x) * sp.exp(-s * x), x, *law.support) + on_atoms, on_atoms


def _is_elementary(transform: sp.Expr, s: sp.Symbol) -> bool:
    """Whether it is made of delays and powers of linear forms, and so holds as it stands for complex s."""
    for node in transform.atoms(sp.Pow, sp.Function, sp.Integral, sp.Sum):
        if not node.has(s) or isinstance(node, NamedMeasure) or (node.is_Pow and node.exp.is_Integer):
            continue
        if isinstance(node, sp.exp):
            forms = [node.exp]
        else:
            forms = [node.base, 1 / node.base] if node.is_Pow and not node.exp.has(s) else []
        if all(form.diff(s).has(s) for form in forms):
            return False
    return True


def _record(transform: sp.Expr, solved: sp.Expr, found: sp.Expr | None, s: sp.Symbol, x: sp.Symbol) -> None:
    f, m = (named(key, transform, at=s) for key in ("f^*", "M^*"))
    with section():
        define("the lifetime has the Laplace transform", f, transform)
        words = "conditioning on the first failure, the transform of the renewal function is"
        define(words, m, f / (s * (1 - f)))
        if found is None:
            say("it is inverted numerically.")
            return
        step = record("that is,", m, solved)
        define(
            "by partial fractions of {}, the renewal function is",
            count := named("M", transform, at=x),
            found,
            step,
        )
        record("indeed,", sp.Integral(sp.exp(-s * x) * count, (x, 0, sp.oo)), m)
