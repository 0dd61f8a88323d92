"""The Aralia fault trees, from the file to the top event's probability, beside relibmss.

The trees are not part of the project. Pass their folder with --aralia; an `expected.csv` in it, with the
columns tree, published and recomputed, gives the values to check against, and then a tree with none is
left out. That is nus9601, which stops at the node limit.
"""

from __future__ import annotations

import csv
import sys
from functools import partial
from xml.etree import ElementTree

from benchmarks.harness import Job


def ours(path):
    import oxidd.bcdd  # noqa: F401

    import symrel as sr

    read, evaluate = sr.read_fault_tree, sr.evaluate
    return lambda: float(evaluate(read(path).unreliability()))


def relibmss(path):
    import relibmss

    sys.setrecursionlimit(100_000)

    def run():
        root = ElementTree.parse(path).getroot()
        gates = {gate.get("name"): gate[0] for gate in root.iter("define-gate")}
        chances = {
            event.get("name"): float(event[0].get("value")) for event in root.iter("define-basic-event")
        }
        (top,) = gates.keys() - {gate.get("name") for gate in root.iter("gate")}
        manager, built = relibmss.BDD(), {}

        # Variables are ordered as a depth-first walk meets them.
        def build(element):
            name = element.get("name")
            if name is not None:
                if name not in built:
                    built[name] = build(gates[name]) if name in gates else manager.defvar(name)
                return built[name]
            inputs = [build(child) for child in element]
            if element.tag == "atleast":
                return manager.kofn(int(element.get("min")), inputs)
            if element.tag in ("not", "xor"):
                return manager.Not(inputs[0]) if element.tag == "not" else inputs[0] ^ inputs[1]
            return manager.And(inputs) if element.tag == "and" else manager.Or(inputs)

        return build(gates[top]).prob(chances, [True])

    return run


def known_values(folder):
    if not (folder / "expected.csv").exists():
        return {}
    with open(folder / "expected.csv", newline="") as file:
        values = {row["tree"]: row["recomputed"] or row["published"] for row in csv.DictReader(file)}
    return {tree: float(value) for tree, value in values.items() if value}


def jobs(options):
    if options.aralia is None:
        return []
    known = known_values(options.aralia)
    return [
        Job(
            f"Aralia {path.stem}",
            partial(ours, path),
            partial(relibmss, path),
            "relibmss",
            aim="5 times faster in total",
            expected=known.get(path.stem),
            # The known values have six digits.
            tolerance=1e-5,
            timeout=40,
        )
        for path in sorted(options.aralia.glob("*.xml"))
        if path.stem in known or not known
    ]
