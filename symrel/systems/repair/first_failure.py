"""The time until a system of repairable parts first fails."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy as sp

from symrel.algebra.steps import say
from symrel.distributions.base import Distribution
from symrel.distributions.families.exponential import Exponential
from symrel.errors import InputError
from symrel.processes.markov.chain import MarkovChain
from symrel.processes.markov.exploration import explore
from symrel.systems.assembly import Composite, rebuilt
from symrel.systems.bdd.formulas import conjunction
from symrel.systems.components import repair_model
from symrel.systems.repair.models import AlternatingRenewal
from symrel.systems.structure_function import StructureFunction

_MAX_STATES = 20_000


def first_failure(system: Composite, structure: StructureFunction) -> Distribution:
    """Repairs count until the system is down. A state of the chain says how many of each kind have failed."""
    models = {key: model for key, leaf in structure.distinct.items() if (model := repair_model(leaf.part))}
    lives = {key: model.first_life for key, model in models.items()}
    if all(lives.values()) and conjunction(structure.diagram, True) is not None:
        say("the parts are in series, so no repair comes before the first failure")
        return rebuilt(system, lives)
    kinds = _kinds(structure)

    def moves(state: Any) -> Iterator[tuple[Any, sp.Expr]]:
        for i, ((failure, repair, _), places) in enumerate(kinds.items()) if state != "down" else ():
            for change, rate in ((1, (len(places) - state[i]) * failure), (-1, state[i] * repair)):
                after = (*state[:i], state[i] + change, *state[i + 1 :])
                yield after if change < 0 or is_up(after) else "down", rate

    def is_up(state: tuple[int, ...]) -> bool:
        fails = [0] * len(structure.leaves)
        for count, places in zip(state, kinds.values(), strict=True):
            for place in places[:count]:
                fails[place] = 1
        return bool(structure.diagram.probability(True, [1 - each for each in fails], fails, 0, 1))

    too_many = (
        f"the time to the first failure needs a chain of more than {_MAX_STATES:,} states; "
        "for a reliable system, mean_up_time() is close to its mean"
    )
    states, rates = explore([(0,) * len(kinds)], moves, _MAX_STATES, too_many)
    joint = "" if all(len(places) < 10 for places in kinds.values()) else ","
    name = {state: state if state == "down" else joint.join(map(str, state)) for state in states}
    say("a state counts the failed parts" + " of each kind, in the order of the parts" * (len(kinds) > 1))
    chain = MarkovChain({(name[i], name[j]): rate for (i, j), rate in rates.items()}, states=name.values())
    return chain.time_to_failure([name[state] for state in states if state != "down"])


def _kinds(structure: StructureFunction) -> dict[tuple[sp.Expr, sp.Expr, Any], list[int]]:
    """The places of the parts that have the same rates and enter the same symmetric gates."""
    circuit, kinds = structure.circuit, {}  # type: ignore[var-annotated]
    parents = circuit.parents(structure.root)
    for place in sorted(structure.diagram.relevant):
        leaf = structure.leaves[place]
        model = repair_model(leaf.part)
        rates = model.rates if isinstance(model, AlternatingRenewal) else None
        if isinstance(leaf.part, Exponential):
            rates = leaf.part.rate, sp.S.Zero
        if rates is None:
            raise InputError(
                f"with repair, the time to the first failure needs constant failure and repair rates, which "
                f"{leaf.name!r} does not have; ask for availability, failure_frequency or mean_up_time"
            )
        users = parents[circuit.parts[place]]
        symmetric = all(isinstance(circuit.nodes[user >> 1].rule, str | int) for user in users)
        kinds.setdefault((*rates, tuple(users) if symmetric else place), []).append(place)
    return kinds
