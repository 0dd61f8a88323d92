"""Seeded random structures against a list of all their states."""

import math
import random
from itertools import combinations

import networkx as nx
import pytest
import sympy as sp
from structure_oracle import chance, minimal, random_blocks, random_probabilities, random_tree, states

import symrel as sr

NAMES = "abcdef"


def random_system(seed):
    """A system, its structure function, and the probabilities of the parts that it has."""
    rng = random.Random(seed)
    works = random_probabilities(rng, NAMES)
    if seed % 3 == 0:
        system, rule = random_blocks(rng, [sr.Component(name, p) for name, p in works.items()])
    else:
        events = [sr.Event(name, 1 - p) for name, p in works.items()]
        kinds = ["and", "or", "atleast"] + ["not", "xor"] * (seed % 3 == 2)
        system, rule = random_tree(rng, events + [sr.Event("house", rng.random() < 0.5)] * (seed % 2), kinds)
    return system, rule, {name: works[name] for name in system.components}


def cut_sets(rule, names):
    return minimal([frozenset(names) - up for up in states(names) if not rule(up)])


def is_coherent(rule, names):
    return all(rule(up) <= rule(up | {name}) for up in states(names) for name in names)


@pytest.mark.parametrize("seed", range(150))
def test_probabilities_and_minimal_sets(seed):
    system, rule, works = random_system(seed)
    assert system.reliability() == chance(rule, works) == 1 - system.unreliability()
    cuts, paths = cut_sets(rule, works), minimal([up for up in states(works) if rule(up)])
    assert set(system.minimal_cut_sets()) == cuts
    assert set(system.minimal_path_sets()) == paths
    assert (system.count_minimal_cut_sets(), system.count_minimal_path_sets()) == (len(cuts), len(paths))
    for order in range(4):
        short = {cut for cut in cuts if len(cut) <= order}
        assert sorted(system.minimal_cut_sets(order), key=sorted) == sorted(short, key=sorted)
        assert system.count_minimal_cut_sets(max_order=order) == len(short)


@pytest.mark.parametrize("seed", range(90))
@pytest.mark.parametrize("symbolic", [False, True])
def test_importance(seed, symbolic):
    system, rule, works = random_system(seed)
    risk, cuts, values = 1 - chance(rule, works), cut_sets(rule, works), {}
    if symbolic:
        values = {sr.symbols(name): part.part for name, part in system.components.items()}
        system = system.replace({symbol.name: symbol for symbol in values})
        assert system.unreliability().subs(values) == risk
    if risk == 0:
        with pytest.raises(sr.SymrelError, match="which is 0"):
            sr.FaultTree(sr.Gate("or", [system, sr.Event("never", 0)])).importances(measure="criticality")
        return
    expected = {}
    for name, p in works.items():
        failed, working = (1 - chance(rule, works | {name: end}) for end in (0, 1))
        holding = [cut for cut in cuts if name in cut]
        expected[name] = {
            "birnbaum": failed - working,
            "criticality": (failed - working) * (1 - p) / risk,
            "diagnostic": chance(lambda up, name=name: name not in up and not rule(up), works) / risk,
            "raw": failed / risk,
            "rrw": risk / working if working else sp.oo,
        }
        if is_coherent(rule, works):
            union = chance(lambda up, holding=holding: any(not cut & up for cut in holding), works)
            expected[name]["fussell_vesely"] = union / risk
    for measure in next(iter(expected.values()), ()):
        found = {name: value.subs(values) for name, value in system.importances(measure=measure).items()}
        assert found == {name: row[measure] for name, row in expected.items()}, measure
    if not is_coherent(rule, works):
        with pytest.raises(sr.SymrelError, match="coherent"):
            system.importances(measure="fussell_vesely")


@pytest.mark.parametrize("seed", range(30))
def test_survival_signature(seed):
    system, rule, works = random_system(seed)
    types = [group for group in (list(works)[::2], list(works)[1::2]) if group]
    for counts, value in system.survival_signature(types).items():
        matching = [up for up in states(works) if tuple(len(up & set(each)) for each in types) == counts]
        assert value == sp.Rational(sum(map(rule, matching)), len(matching))


@pytest.mark.parametrize("seed", range(24))
def test_intervals_give_the_range_over_all_corners(seed):
    system, rule, works = random_system(seed)
    loose = list(works)[:3]
    if not loose:
        return
    ends = sp.Rational(1, 5), sp.Rational(4, 5)
    found = system.replace(dict.fromkeys(loose, sr.Interval(*ends))).reliability()
    corners = [chance(rule, works | {name: ends[name in up] for name in loose}) for up in states(loose)]
    assert tuple(found) == (min(corners), max(corners))


@pytest.mark.parametrize("seed", range(160))
def test_networks(seed):
    rng = random.Random(seed)
    size, directed = rng.randint(3, 7), seed % 2 == 1
    edges = [
        (rng.randrange(size), rng.randrange(size)) for _ in range(rng.randint(4, 16 if directed else 11))
    ]
    edges += [(0, rng.randrange(size)), (rng.randrange(size), 1)]
    candidates = [*range(len(edges)), *{f"node {node}" for edge in edges for node in edge}]
    works = random_probabilities(rng, rng.sample(sorted(candidates, key=str), 7))

    def connected(up):
        graph = nx.DiGraph() if directed else nx.Graph()
        graph.add_nodes_from(range(size))
        graph.add_edges_from(edge for i, edge in enumerate(edges) if i in up or i not in works)
        graph.remove_nodes_from(n for n in range(size) if f"node {n}" in works.keys() - up)
        return 0 in graph and 1 in graph and nx.has_path(graph, 0, 1)

    nodes = {n: works[f"node {n}"] for n in range(size) if f"node {n}" in works}
    system = sr.network([(*edge, works.get(i)) for i, edge in enumerate(edges)], 0, 1, directed, nodes)
    assert system.reliability() == chance(connected, works)


@pytest.mark.parametrize("rule", ["fail", "work"])
@pytest.mark.parametrize("circular", [False, True])
def test_consecutive(rule, circular):
    for n in range(1, 7):
        works = random_probabilities(random.Random(n), range(n))
        for k in range(1, n + 1):
            runs = [{(s + i) % n for i in range(k)} for s in range(n if circular else n - k + 1)]

            def alive(up, runs=runs):
                return all(run & up for run in runs) if rule == "fail" else any(run <= up for run in runs)

            assert sr.consecutive_k_of_n(k, works.values(), rule, circular).reliability() == chance(
                alive, works
            )


def test_k_of_n_is_the_union_of_its_paths():
    parts = [sr.Component(i, sp.Rational(i, 10)) for i in range(1, 9)]
    system = sr.from_paths(combinations(parts, 4))
    assert system.reliability() == sr.k_of_n(4, parts).reliability()
    assert system.count_minimal_cut_sets() == math.comb(8, 5)
