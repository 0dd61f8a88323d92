"""The method of moments for censored and fuzzy data: Basharat et al., (4.6) to (4.11), for any model."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from flint import arb, arb_mat

from symrel.errors import InputError
from symrel.fitting.arithmetic import Arithmetic, Balls
from symrel.fitting.boundaries import Position, rational
from symrel.fitting.expectations import ConditionalExpectation
from symrel.fitting.kernel import ParameterPoint, as_real
from symrel.fitting.likelihood import Likelihood, UndefinedLikelihood
from symrel.fitting.model_formulas import ModelFormulas
from symrel.fitting.newton import LONGEST_STEP, SearchStalled
from symrel.fitting.refinement import Equations
from symrel.fitting.sample import Rows
from symrel.fitting.search import check_identifiable, explain_failure, starting_points
from symrel.fitting.starting_values import SampleSummary
from symrel.numerics.arithmetic.balls import precision
from symrel.numerics.arithmetic.float_errors import Bounded, stacked
from symrel.numerics.evaluation.program import Program
from symrel.numerics.special.gamma_orders import differentiable

_FLOATS = Arithmetic(9)
# The plain iteration slows down under heavy censoring, so Newton steps take over after this many.
_PLAIN_STEPS = 25
_LAST_STEP = 1e-7

FloatSystem = Callable[[Position], tuple[np.ndarray, np.ndarray]]


@lru_cache(maxsize=32)
def _moment_program(formulas: ModelFormulas) -> Program:
    """The first moments, one for each parameter, then each one's gradient."""
    moments = [
        differentiable(formulas.model.moment(n + 1), formulas.symbols) for n in range(len(formulas.symbols))
    ]
    if any(moment.is_infinite for moment in moments):
        raise InputError(
            f'the first {len(moments)} moments of this model are not all finite; use method="mle"'
        )
    return Program(
        [*moments, *(moment.diff(symbol) for moment in moments for symbol in formulas.symbols)],
        formulas.symbols,
    )


class MomentEquations:
    """E[Y^j] = the mean over the rows of E[Y^j | row], for j from 1 to the number of parameters.

    Y is X standardised, which has the same solution as X and keeps more digits.
    """

    def __init__(self, likelihood: Likelihood) -> None:
        if likelihood.sample.entries is not None:
            raise InputError('the method of moments cannot allow for ages at entry; use method="mle"')
        self._likelihood, self._count = likelihood, len(likelihood.formulas.parameters)
        summary = SampleSummary.of(likelihood.formulas, likelihood.sample)
        self._centre, self._spread = summary.location
        distinct = {
            tuple(cells) for rows in likelihood.sample.groups for cells in rows.cells[:10_000].tolist()
        }
        self._has_variance = len(distinct) > self._count

    def solve(self, given: dict[int, float], most_steps: int) -> list[Position]:
        """The iterates, from the start to a solution in floats."""
        history = [next(starting_points(self._likelihood, given))]
        try:
            while len(history) <= min(_PLAIN_STEPS, most_steps):
                targets = self._in_floats(history[-1])[0]
                inner = self._newton(partial(self._matching, targets), history[-1], 200)
                history.append(inner[-1])
                if len(inner) == 1:
                    break
            else:
                history += self._newton(self._whole, history[-1], most_steps, len(history) - 1)
        except SearchStalled as stalled:
            raise explain_failure(self._likelihood, stalled, history[0]) from None
        # The equations can have one solution though many models fit alike. One point alone may only seem so.
        try:
            check_identifiable(self._likelihood, history[-1])
        except InputError:
            check_identifiable(self._likelihood, history[0])
        return history

    def _matching(self, targets: np.ndarray, position: Position) -> tuple[np.ndarray, np.ndarray]:
        moments, slopes = (np.array(part, dtype=float) for part in self._of_model(position.values, _FLOATS))
        return targets - moments, -slopes

    def _whole(self, position: Position) -> tuple[np.ndarray, np.ndarray]:
        targets, slopes = self._in_floats(position)
        residuals, own = self._matching(targets, position)
        return residuals, slopes + own

    def _in_floats(self, position: Position) -> tuple[np.ndarray, np.ndarray]:
        for arithmetic in (_FLOATS, Balls.for_digits(_FLOATS.digits)):
            means, slopes, _ = self._of_sample(position.values, arithmetic)
            if all(mean.rad() < 1e-6 * (1 + abs(mean)) for mean in means):
                break
        return np.array(means, dtype=float), np.array(slopes, dtype=float)

    def _newton(
        self, system: FloatSystem, position: Position, most_steps: int, taken: int = 0
    ) -> list[Position]:
        """Damped Newton iterates. A step must shorten the next one, a test that no scaling can fool."""
        parameters = self._likelihood.formulas.parameters
        bounded = np.array([not parameter.is_linear for parameter in parameters])
        residuals, jacobian = system(position)
        iterates: list[Position] = []
        for _ in range(most_steps - taken):
            jacobian = jacobian * [p.slopes(x)[0] for p, x in zip(parameters, position.floats, strict=True)]
            scale = abs(jacobian).max(axis=0)
            if not (np.isfinite(residuals).all() and np.isfinite(scale).all() and scale.all()):
                raise SearchStalled("the moments have no finite value or slope there", position, 0)
            inverse = np.linalg.pinv(jacobian / scale, rcond=1e-14)
            step = -inverse @ residuals / scale
            # A step that floats cannot take is left to the refinement.
            seen = inverse[bounded | (abs(step) > np.spacing(np.abs(position.floats)))]
            length = np.linalg.norm(seen @ residuals)
            longest = abs(step * bounded).max()
            whole = position.moved(parameters, step / max(1, longest / LONGEST_STEP))
            if longest < _LAST_STEP and (length < _LAST_STEP or whole.floats == position.floats):
                if (abs(residuals + jacobian @ step) > 1e-5 * (1 + abs(jacobian) @ bounded)).any():
                    break
                return [*iterates, whole]
            for halvings in range(30):
                trial = position.moved(parameters, step / max(1, longest / LONGEST_STEP) / 2**halvings)
                try:
                    residuals, jacobian = system(trial)
                except UndefinedLikelihood:
                    continue
                if np.linalg.norm(seen @ residuals) < length:
                    break
            else:
                break
            iterates.append(position := trial)
        else:
            raise SearchStalled(f"the limit of {most_steps} iterations was reached", position, 0)
        raise SearchStalled("no values of the parameters give the moments of the data", position, 0)

    def _of_model(self, point: ParameterPoint, arithmetic: Arithmetic) -> tuple[np.ndarray, np.ndarray]:
        """The moments of Y under the model, and their gradients."""
        count = self._count
        with precision(arithmetic.bits + 64 * (count - 1)):
            found = np.array(list(map(as_real, _moment_program(self._likelihood.formulas).on_balls(point))))
            raw = np.vstack(
                [
                    np.array([arb(1)] + [arb(0)] * count),
                    np.c_[found[:count], found[count:].reshape(count, -1)],
                ]
            )
            shift, unit = -rational(self._centre), rational(self._spread)
            lines = np.array(
                [
                    sum(raw[i] * (math.comb(n, i) * shift ** (n - i) / unit**n) for i in range(n + 1))
                    for n in range(1, count + 1)
                ]
            )
        return lines[:, 0], lines[:, 1:]

    def _of_sample(self, point: ParameterPoint, arithmetic: Arithmetic) -> tuple[np.ndarray, ...]:
        """The means over the units of E[Y^j | row], of its gradient, and of the products of two of them."""
        count = self._count
        orders, others = np.divmod(np.arange(count * count), count)

        def powers(z: np.ndarray) -> Bounded:
            y = Bounded(
                (z[None] - self._centre) / self._spread,
                abs(z[None]) * (4 * arithmetic.rounding / self._spread),
            )
            lines = [y]
            while len(lines) < count:
                lines.append(lines[-1].product(y))
            return stacked(lines)

        def with_scores(z: np.ndarray, jet: Bounded) -> Bounded:
            y, scores = powers(z), jet.at(np.s_[1 : count + 1])
            return stacked([y, scores, y.at(orders).product(scores.at(others))])

        def per_row(rows: Rows) -> Bounded:
            if rows.kind in ("exact", "atom"):
                means, slopes = (
                    powers(arithmetic.columns(rows)[0]),
                    arithmetic.zeros(count * count, len(rows)),
                )
            else:
                found = ConditionalExpectation(
                    self._likelihood, rows, point, arithmetic, self._spread
                ).expectation(with_scores)
                means = found.at(np.s_[:count])
                # The slope of a conditional mean is its conditional covariance with the score.
                slopes = found.at(np.s_[2 * count :]).minus(
                    means.at(orders).product(found.at(count + others))
                )
            return stacked([means, slopes, means.at(orders).product(means.at(others))])

        with arithmetic.working():
            totals = np.array(self._likelihood.add_up(per_row, arithmetic).balls()) / self._likelihood.size
        return totals[:count], *totals[count:].reshape(2, count, count)

    def equations(self, point: ParameterPoint, arithmetic: Arithmetic) -> Equations:
        """The equations on balls. The variances are those of the sandwich formula."""
        likelihood = self._likelihood
        (moments, own), (means, slopes, products) = (
            self._of_model(point, arithmetic),
            self._of_sample(point, arithmetic),
        )
        jacobian = (slopes - own).tolist()
        inverse = arb_mat(jacobian).inv()
        scatter = arb_mat((products - means * means[:, None]).tolist())
        covariance = inverse * scatter * inverse.transpose() / likelihood.size
        variances = [covariance[i, i] for i in range(self._count)] if self._has_variance else []
        units = [sum(map(abs, line), arb(0)) for line in inverse.tolist()]
        try:
            height = likelihood.total(point, arithmetic).balls()[0]
        except UndefinedLikelihood:
            # Matching moments can leave an observation outside the support.
            if not likelihood.formulas.moves:
                raise
            height = arb.neg_inf()
        return Equations(
            list(means - moments), jacobian, units, variances, height, covariance if variances else None
        )
