"""Random structures, and their measures by listing every state of the parts."""

import math
from fractions import Fraction
from itertools import combinations

import sympy as sp

import symrel as sr


def states(names):
    """Every set of working parts."""
    return [frozenset(up) for size in range(len(names) + 1) for up in combinations(names, size)]


def chance(event, works):
    """P(event(the set of working parts)), where `works` gives each part's probability."""
    total = sum(
        math.prod(p if name in up else 1 - p for name, p in works.items())
        for up in states(works)
        if event(up)
    )
    return sp.sympify(total)


def minimal(sets):
    return {each for each in sets if not any(other < each for other in sets)}


def random_probabilities(rng, names):
    return {name: Fraction(rng.randint(1, 19), 20) for name in names}


def random_blocks(rng, parts, depth=3):
    """A coherent system over some of the Components `parts`, and its structure function."""
    if depth == 0 or (depth < 3 and rng.random() < 0.35):
        part = rng.choice(parts)
        return part, lambda up: part.name in up
    inner, rules = zip(*(random_blocks(rng, parts, depth - 1) for _ in range(rng.randint(2, 4))), strict=True)
    kind, k, n = rng.randrange(4), rng.randint(1, len(inner)), len(inner)
    if kind == 0:
        return sr.series(*inner), lambda up: all(rule(up) for rule in rules)
    if kind == 1:
        return sr.parallel(*inner), lambda up: any(rule(up) for rule in rules)
    if kind == 2:
        return sr.k_of_n(k, inner), lambda up: sum(rule(up) for rule in rules) >= k
    return sr.consecutive_k_of_n(k, inner), lambda up: all(
        any(rule(up) for rule in rules[start : start + k]) for start in range(n - k + 1)
    )


def random_tree(rng, events, kinds):
    """A fault tree with shared gates over some of `events`, and its structure function."""
    pool = list(events)
    for _ in range(rng.randint(2, 9)):
        kind = rng.choice(kinds)
        inputs = [pool[-1], *rng.choices(pool, k=0 if kind == "not" else rng.randint(1, 3))]
        if kind != "not" and rng.random() < 0.3:
            inputs[0] = rng.choice(events)
        pool.append(sr.Gate(kind, inputs, k=rng.randint(1, len(inputs)) if kind == "atleast" else None))
    top = sr.Gate(rng.choice(["and", "or"]), [pool[-1], rng.choice(pool)])

    def occurs(item, up):
        if isinstance(item, sr.Event):
            return item.part if isinstance(item.part, bool) else item.name not in up
        count = sum(occurs(each, up) for each in item.inputs)
        needed = {"and": len(item.inputs), "or": 1, "atleast": item.k}
        return count >= needed[item.kind] if item.kind in needed else count % 2 == (item.kind == "xor")

    table = {
        up: not occurs(top, up) for up in states([e.name for e in events if not isinstance(e.part, bool)])
    }
    return sr.FaultTree(top), table.__getitem__


def grid(size):
    """The edges of a square grid."""
    cells = [(i, j) for i in range(size) for j in range(size)]
    return [((i, j), end) for i, j in cells for end in ((i + 1, j), (i, j + 1)) if max(end) < size]


BRIDGE = [("s", "a"), ("s", "b"), ("a", "b"), ("a", "t"), ("b", "t")]
