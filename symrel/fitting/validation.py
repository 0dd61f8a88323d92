"""Refuse data that no parameters can fit, and estimates at which the model is no distribution."""

from __future__ import annotations

import numpy as np

from symrel.errors import InputError
from symrel.fitting.boundaries import Position
from symrel.fitting.model_formulas import ModelFormulas
from symrel.fitting.sample import Rows, Sample
from symrel.fitting.starting_values import SampleSummary
from symrel.numerics.arithmetic.float_errors import Estimate


def check_sample(formulas: ModelFormulas, sample: Sample) -> None:
    """Every row must be possible, and the rows must not all be censored on the same side."""
    lowest, highest = map(float, formulas.fixed)
    open_above = open_below = True
    for rows in sample.groups:
        if formulas.atoms and rows.kind not in ("exact", "interval"):
            raise InputError(
                f"row {rows.positions[0] + 1} is fuzzy and the model has an atom; give the row as an interval"
            )
        impossible = ~_possible(rows, formulas.discrete, lowest, highest)
        if formulas.atoms and rows.kind == "interval":
            impossible &= rows.cells[:, 1] != lowest
        if impossible.any():
            row = int(np.argmax(impossible))
            values = "integers" if formulas.discrete else "values"
            raise InputError(
                f"row {rows.positions[row] + 1} ({rows.listed(row)}) is impossible under this "
                "model, which takes "
                f"{values} from {' to '.join(str(formulas.named(end)) for end in formulas.support)}; "
                "fix it or change the model"
            )
        _, b, c, _ = rows.corners().T
        censored = rows.kind == "interval"
        open_above &= censored and bool((c >= highest).all())
        open_below &= censored and bool(
            ((b < lowest) if formulas.discrete or formulas.atoms else (b <= lowest)).all()
        )
    if formulas.discrete and sample.entries is not None:
        early = np.floor(sample.ranges()[1]) <= sample.entry_ages()
        if early.any():
            raise InputError("a unit has lasted beyond its age at entry, so it cannot fail at that age")
    if open_above or open_below:
        side, need = ("right", "failure") if open_above else ("left", "unit known to have lived some time")
        raise InputError(
            f"all {sample.size} units are censored on the {side}, so no estimate exists; "
            f"at least one {need} is needed"
        )


def _possible(rows: Rows, discrete: bool, lowest: float, highest: float) -> np.ndarray:
    a, b, c, d = rows.corners().T
    if rows.kind == "exact":
        return (a >= lowest) & (a <= highest) & ((a % 1 == 0) | (not discrete))
    if not discrete:
        return (a < highest) & (d > lowest)
    first = np.where((a == b) & (rows.kind != "interval"), np.ceil(a), np.floor(a) + 1)
    last = np.where(c == d, np.floor(d), np.ceil(d) - 1)
    return np.maximum(first, lowest) <= np.minimum(last, highest)


def check_estimates(formulas: ModelFormulas, sample: Sample, position: Position) -> None:
    """A caller's own formula may fit the data best where it is not a distribution at all."""
    if fault := invalidity(formulas, sample, position):
        values = ", ".join(
            f"{p.symbol} = {x:.6g}" for p, x in zip(formulas.parameters, position.floats, strict=True)
        )
        raise InputError(
            f"the best fit is at {values}, where the model is not valid ({fault}); "
            "give the parameters' ranges, as in domain={'p': (0, 1)}"
        )


def invalidity(formulas: ModelFormulas, sample: Sample, position: Position) -> str | None:
    """Why the model is no distribution at this position, if it is none."""
    return formulas.fault_at(position.floats) or _misshapen(formulas, sample, position)


def _misshapen(formulas: ModelFormulas, sample: Sample, position: Position) -> str | None:
    """Where the reliability surely rises or leaves [0, 1], among points across all scales."""
    if formulas.discrete or formulas.is_family:
        return None
    centre, spread = SampleSummary.of(formulas, sample).location
    lowest, highest = map(float, formulas.fixed)
    steps = spread * np.geomspace(1e-6, 1e3, 12 if formulas.screen.depth else 120)
    z = np.unique(np.concatenate([centre - steps, centre + steps, lowest + steps, highest - steps]))
    z = z[(z > lowest) & (z < highest)]
    found = formulas.screen.on_arrays([Estimate(z), *map(Estimate, position.floats)])[1]
    survival = np.broadcast_to(np.real(found.value), z.shape)
    margin = 1e-12 + 2 * found.error * abs(survival)
    faulty = (survival < -margin) | (survival > 1 + margin)
    faulty[1:] |= np.diff(survival) > margin[1:] + margin[:-1]
    return f"its reliability rises or leaves [0, 1] near {z[np.argmax(faulty)]:.3g}" if faulty.any() else None
