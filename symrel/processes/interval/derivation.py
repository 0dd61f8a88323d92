"""How the bounds of an interval chain come about, written while `derive` listens."""

from __future__ import annotations

import sympy as sp

from symrel.algebra.steps import recording, say, unrecorded
from symrel.processes.interval.measures import StateProbability
from symrel.processes.markov import derivation
from symrel.processes.markov.measures import Reward
from symrel.processes.markov.notation import SHOWN_STATES, StateNotation, listing
from symrel.processes.solvers.flow import symbols_of


def bound_steps(event: StateProbability, reward: Reward, t: sp.Expr | None, method: str) -> None:
    """For a measure at a time, in the long run (t is oo), or integrated over all time (t is None)."""
    if not recording():
        return
    reward = reward._replace(states=event.states)
    if method == "fixed":
        _fixed(event, reward, t)
    elif method == "varying":
        say(
            "the rates may change at any time. Each bound then solves the backward equation in which a rate "
            "takes, at each moment, the end of its interval that moves the bound outwards. That equation has "
            "no closed form, and is integrated numerically"
        )
    else:
        for sense, side, other, letters in ((1, "lower", "upper", "x v"), (-1, "upper", "lower", "y w")):
            say(
                f"for the {side} bound, probability enters a state at the {side} end of each rate and leaves "
                f"it at the {other} end, so each probability below is itself bounded from that side"
            )
            with unrecorded():
                flow = event.bounding_flow(sense)
            bound = reward._replace(
                letter=f"{reward.letter}_{side[0]}", words=f"the {side} bound on {reward.words}"
            )
            derivation.transient_steps(flow, bound, t, letters=letters)


def _fixed(event: StateProbability, reward: Reward, t: sp.Expr | None) -> None:
    """Solve with a symbol for each unknown rate, and tell which way each one pushes the result."""
    flow = event.flow
    ends = (end for interval in event.ranges.values() for end in interval)
    notation = StateNotation(
        flow.names or range(flow.size), [x for x in symbols_of([*flow.values(), *ends]) if not x.is_Dummy]
    )
    letter, used = notation.letter("q k"), symbols_of(flow.links.values())
    names = {x: x for x in event.ranges if x in used}
    for (i, j), rate in flow.links.items():
        for x in (x for x in rate.free_symbols & names.keys() if x.is_Dummy):
            key = f"{letter}_{notation.labels[i]}_{notation.labels[j]}"
            names[x] = sp.Symbol(key + f"_{x.name[2:]}" * (rate != x), positive=True)
    if flow.size <= SHOWN_STATES and names:
        each = listing(len(names)).replace("{}", "{} between {} and {}")
        say(
            f"the rates are unknown constants, with {each}",
            *(y for x in names for y in (names[x], *event.ranges[x])),
        )
    flow = flow.map(lambda formula: formula.xreplace(names))
    if t is None:
        derivation.total_steps(flow, reward)
    elif t is sp.oo:
        derivation.long_run_steps(flow, reward)
    else:
        derivation.transient_steps(flow, reward, t)
    with unrecorded():
        directions = event.directions
    for trend, verb, end in ((1, "falls", "lower"), (-1, "rises", "upper")):
        if found := [names[x] for x in names if directions.get(x) == trend]:
            subject = (
                listing(len(found), "or") if len(found) <= SHOWN_STATES else f"one of {len(found)} rates"
            )
            say(
                f"coupling two copies of the chain shows that {reward.words} never {verb} when {subject} "
                f"grows, so the lower bound takes the {end} end there, and the upper bound the other",
                *(found if len(found) <= SHOWN_STATES else ()),
            )
    if names.keys() - directions.keys():
        say("over the rates that have no such direction, the extremes are found by branch and bound")
