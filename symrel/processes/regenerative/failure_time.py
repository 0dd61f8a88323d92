"""The time until a regenerative process first leaves its up states."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import sympy as sp

from symrel.algebra.limits import substitute
from symrel.algebra.steps import say, unrecorded
from symrel.distributions.atoms import Atom, atoms_of_sum, merged
from symrel.distributions.interface import Measure, atoms
from symrel.errors import InputError
from symrel.numerics.transforms.inversion import InverseLaplace
from symrel.processes.markov.arguments import moment_in_time
from symrel.processes.markov.failure_time import FirstPassageTime, moment_name
from symrel.processes.markov.long_run import long_run
from symrel.processes.markov.measures import Reward
from symrel.processes.markov.notation import as_printed
from symrel.processes.regenerative import derivation, solution
from symrel.processes.regenerative.kernel import RenewalKernel
from symrel.processes.regenerative.race import AGE, InfiniteMean
from symrel.processes.solvers.flow import Flow, reach
from symrel.processes.solvers.nodes import total_time

if TYPE_CHECKING:
    from symrel.processes.regenerative.process import RegenerativeProcess

# Moments of a higher order are integrated, not solved for.
_MAX_ORDER = 16


class RegenerativeFailureTime(FirstPassageTime):
    """See `RegenerativeProcess.time_to_failure`."""

    def __init__(self, process: RegenerativeProcess, kernel: RenewalKernel) -> None:
        self._chain, self._kernel, self._up = process, kernel, tuple(sorted(kernel.alive))
        self._working = Reward("R", "the reliability", dict.fromkeys(self._up, sp.S.One))
        tables = (
            (i, table)
            for i in self._up
            for table in (kernel.exits[i].rates, *kernel.exits[i].clocks.values())
        )
        failures = {(i, j): sp.S.One for i, table in tables for j in table if j not in kernel.alive}
        self._failing = Reward("f", "the density", {}, failures)

    def _at(self, reward: Reward, t: sp.Expr, accumulated: bool = False) -> sp.Expr:
        time = moment_in_time(t, self.free_symbols) if t.is_Symbol else t
        return solution.at_time(self._kernel, reward, time, accumulated)

    def _reliability(self, t: sp.Expr) -> sp.Expr:
        return self._at(self._working, t)

    def _cdf(self, t: sp.Expr) -> sp.Expr:
        # Found directly, a small probability keeps its digits.
        failed = self._failing._replace(letter="F", words="the probability of failure")
        return self._failed_at_once + self._at(failed, t, accumulated=True)

    def _pdf(self, t: sp.Expr) -> sp.Expr:
        return self._at(self._failing, t)

    def _reliability_laplace(self, s: sp.Expr) -> sp.Expr:
        return solution.transform(self._kernel, self._working, s)

    def _laplace(self, s: sp.Expr) -> sp.Expr:
        return self._failed_at_once + solution.transform(self._kernel, self._failing, s)

    def _mgf(self, s: sp.Expr) -> sp.Expr:
        x = sp.Dummy("s", positive=True)
        with unrecorded():
            if s.free_symbols:
                return substitute(self._laplace(x), x, -s)
            if self._reliability(x).has(InverseLaplace):
                raise InputError(f"it is not known whether E exp({s}·T) is finite here; give a symbol for s")
        return super()._mgf(s)

    def _at_infinity(self, formula: Measure, usual: int) -> sp.Expr:
        if formula == self._pdf:
            return sp.S.Zero
        try:
            flow = self._kernel.jump_chain(self._kernel.cycles())
        except InfiniteMean:
            return super()._at_infinity(formula, usual)
        never = as_printed(long_run(flow, [self._working.states])[0])
        return 1 - never if usual else never

    def _moment(self, n: sp.Expr) -> sp.Expr:
        """The Taylor coefficients of the transform solve one system each, fed by those before."""
        if not n.is_Integer or n > _MAX_ORDER:
            return (
                sp.oo
                if self._moment(sp.S.One) is sp.oo and self._mass_at_infinity != 0
                else super()._moment(n)
            )
        kernel, order, size = self._kernel, int(n), len(self._kernel.names)
        try:
            one = kernel.jump_chain(kernel.cycles())
            if one.recurrent_classes():
                say("the process can stay for ever in its up states, so the moments are infinite")
                return sp.oo
            cycles = [kernel.cycles(power=k) for k in range(order)]
        except InfiniteMean:
            return sp.oo
        blocks = one
        for last in range(1, order):
            bridge = {
                ((last - k) * size + i, j): chance / math.factorial(k)
                for k in range(1, last + 1)
                for i, cycle in cycles[k].items()
                for j, chance in cycle.ends.items()
                if j in kernel.alive
            }
            blocks = blocks.followed_by(replace(one, start={}), bridge, {})
        weights = {
            (order - 1 - k) * size + i: cycle.length * (math.factorial(order) // math.factorial(k))
            for k in range(order)
            for i, cycle in cycles[k].items()
        }
        if n == 1:
            derivation.renewal_steps(kernel, Reward(*moment_name(n), self._working.states), sp.S.Zero)
        else:
            derivation.renewal_steps(kernel, self._working, None)
            say("the moment of order {} follows from the Taylor series of this transform at 0", n)
        return as_printed(total_time(blocks, weights))

    def _excess(self, t: sp.Expr) -> sp.Expr:
        mean = self._moment(sp.S.One)
        if mean is sp.oo or t.is_nonpositive:
            return mean - t
        return mean - self._at(
            self._working._replace(letter="U", words="the mean up time"), t, accumulated=True
        )

    def _atoms(self) -> tuple[Atom, ...]:
        """A failure comes at a fixed time if every cycle before it ends at an atom of a clock."""
        kernel, down = self._kernel, len(self._kernel.names)
        steps: dict[tuple[int, int], list[Atom]] = {}
        for i in kernel.members:
            for clock in (clocks := kernel.exits[i].clocks):
                for place, mass, runs in atoms(clock.duration):
                    mass *= sp.Mul(
                        *(rival.duration.reliability(place) for rival in clocks if rival is not clock)
                    )
                    for j, chance in kernel.during(i).items() if mass != 0 else ():
                        for target, p in kernel.exits[j].clocks[clock].items():
                            atom = Atom(place, p * mass * substitute(chance, AGE, place), runs)
                            steps.setdefault((i, target if target in kernel.alive else down), []).append(atom)
        graph = Flow(down + 1, {}, dict.fromkeys(steps))
        useful = set(reach(kernel.start, graph.successors)) & set(reach([down], graph.predecessors))
        arriving = {i: [Atom(sp.S.Zero, mass)] for i, mass in kernel.start.items()}
        for i, *others in (states for states in graph.classes if states[0] in useful):
            if others or (i, i) in steps:
                raise InputError(
                    "this time to failure has infinitely many atoms, since a fixed time can pass again and "
                    "again before it; only its reliability, moments and transforms are available"
                )
            for j in useful.intersection(graph.successors[i]):
                arriving.setdefault(j, []).extend(atoms_of_sum(arriving[i], steps[i, j]))
        return merged([Atom(sp.S.Zero, self._failed_at_once), *arriving.get(down, [])])
