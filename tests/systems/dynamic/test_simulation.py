"""Seeded random dynamic trees against a simulation that shares no code with the solver."""

import math
import random

import pytest

import symrel as sr

RUNS, TIME = 1500, 1.2


def random_tree(seed):
    """Events {name: (rate, dormancy)}, gates {name: (kind, inputs)} from the bottom up, and constraints."""
    draw = random.Random(seed)
    events = {f"e{i}": (draw.choice([1, 1, 2]), draw.choice([0, 0.5, 1])) for i in range(draw.randint(5, 8))}
    free, gates, spares, shareable = list(events), {}, [], []
    while len(free) > 1:
        kind = draw.choice(["and", "or", "or", "vote", "pand", "por", "spare", "spare"])
        draw.shuffle(free)
        inputs = [free.pop() for _ in range(min(len(free), draw.choice([2, 2, 3])))]
        if kind == "spare":
            inputs += draw.sample(spares, min(len(spares), draw.randint(0, 1)))
            spares += [name for name in inputs[1:] if name in events and name not in spares]
        gates[f"g{len(gates)}"] = kind, inputs
        free.append(f"g{len(gates) - 1}")
    waiting = {name for kind, inputs in gates.values() if kind == "spare" for name in inputs}
    for name, (kind, inputs) in reversed(gates.items()):
        if name in waiting:
            waiting.update(inputs)
        elif kind != "spare":
            shareable += [(name, each) for each in inputs if each in events]
    if len(shareable) > 1:
        (gate, _), (_, event) = draw.sample(shareable, 2)
        gates[gate][1].extend({event} - set(gates[gate][1]))
    kinds = draw.choices(["fdep", "pdep", "seq", "mutex"], [3, 2, 1, 1], k=draw.randint(0, 2))
    return events, gates, [(kind, draw.sample(list(events), 3 if "dep" in kind else 2)) for kind in kinds]


def built(events, gates, constraints):
    made = {name: sr.Event(name, sr.Exponential(rate=x), dormancy=d) for name, (x, d) in events.items()}
    for name, (kind, inputs) in gates.items():
        kind, k = ("atleast", 2) if kind == "vote" else (kind, None)
        made[name] = sr.Gate(kind, [made[each] for each in inputs], k, name)
    rules = [
        sr.Gate(kind, [made[each] for each in inputs], probability=0.5 if kind == "pdep" else None)
        for kind, inputs in constraints
    ]
    return sr.FaultTree(made[name], rules)


def fails_in_time(events, gates, constraints, draw):
    """One history. Each failure has a date, and simultaneous dependents fail in a random order."""
    date, now, top = {}, 0, list(gates)[-1]
    using = {name: inputs[0] for name, (kind, inputs) in gates.items() if kind == "spare"}
    acts = [rule for rule in constraints if rule[0] == "fdep" or (rule[0] == "pdep" and draw.random() < 0.5)]

    def allowed(event):
        for kind, (first, second, *_) in constraints:
            if kind == "seq" and event == second and first not in date:
                return False
            if kind == "mutex" and event in (first, second) and (first in date or second in date):
                return False
        return event not in date

    for step in range(len(events)):
        due = [each for _, (trigger, *rest) in acts if trigger in date for each in rest if allowed(each)]
        if not due:
            active = {top}
            for name, (kind, inputs) in reversed(gates.items()):
                active.update(([using[name]] if kind == "spare" else inputs) if name in active else ())
            rates = {e: x * (1 if e in active else d) for e, (x, d) in events.items() if allowed(e)}
            if not any(rates.values()) or (now := now + draw.expovariate(sum(rates.values()))) > TIME:
                return False
            due = draw.choices(list(rates), list(rates.values()))
        date[draw.choice(due)] = step
        for name, (kind, inputs) in gates.items():
            dates = [date.get(each, math.inf) for each in inputs]
            count = sum(each < math.inf for each in dates)
            if kind == "spare":
                later = inputs[inputs.index(using[name]) + 1 :] if using[name] in date else []
                using[name] = next(
                    (s for s in later if s not in date and s not in using.values()), using[name]
                )
                failed = using[name] in date
            elif kind in ("pand", "por"):
                in_order = dates == sorted(dates) if kind == "pand" else dates[0] == min(dates)
                failed = in_order and dates[-1 if kind == "pand" else 0] < math.inf
            else:
                failed = count >= {"or": 1, "vote": 2, "and": len(inputs)}[kind]
            if failed:
                date.setdefault(name, step)
        if top in date:
            return True
    return False


def check(seed, runs):
    model = random_tree(seed)
    try:
        exact = float(sr.evaluate(built(*model).unreliability(TIME)))
    except sr.SymrelError as error:
        assert "same instant" in str(error)
        return False
    draw = random.Random(seed)
    share = sum(fails_in_time(*model, draw) for _ in range(runs)) / runs
    assert abs(share - exact) <= 4 * math.sqrt(exact * (1 - exact) / runs) + 1 / runs
    return True


@pytest.mark.parametrize("first", range(0, 24, 6))
def test_random_trees_agree_with_simulation(first):
    assert sum(check(seed, RUNS) for seed in range(first, first + 6)) >= 4
