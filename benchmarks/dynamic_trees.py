"""Dynamic fault trees beside stormpy: `python -m benchmarks.dynamic_trees DIR`.

The trees are not part of the project. DIR holds Galileo files and two tables: `expected.csv` (file,
question, parameters, value) and `stormpy_parametric.csv` (tree, and how many of its distinct rates become
symbols). Times are processor seconds, from the file to the result, the best of a few with empty caches.
Each symbolic job and its peer run in processes of their own.
"""

from __future__ import annotations

import argparse
import csv
import math
import re
import statistics
import sys
import tempfile
import time
import warnings
from fractions import Fraction
from functools import partial
from pathlib import Path

from benchmarks.harness import Job, _forget, measure

_RATE = re.compile(r"lambda=([\d.eE+-]+)")


def timed(call):
    from sympy.core.cache import clear_cache

    best = math.inf
    for _ in range(3):
        _forget()
        clear_cache()
        start = time.process_time()
        result = call()
        best = min(best, time.process_time() - start)
    return result, best


def storm(path, query, symbolic=False, symmetry=True):
    import stormpy
    import stormpy.dft as dft

    load = dft.load_dft_galileo_file[stormpy.RationalFunction if symbolic else float]
    settings, asked = dft.DftEnvironment(), stormpy.parse_properties(query)
    settings.model_builder_environment.use_symmetry_reduction = symmetry
    return lambda: dft.analyze_dft(dft.prepare_for_analysis(load(path)), asked, environment=settings)[0]


def our_mttf(path):
    import symrel as sr

    read = sr.read_fault_tree
    return lambda: read(path).mttf()


def close(first, second):
    return first == second or math.isclose(first, second, rel_tol=1e-6)


def values(folder):
    """Each stated value, and for an unreliability the time beside stormpy's."""
    import symrel as sr

    print("| tree | question | symrel | seconds | stormpy's seconds | check |\n|---|---|---|---|---|---|")
    holds, slowest = True, 0.0
    with open(folder / "expected.csv", newline="") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        path, question, theirs = folder / row["file"], row["question"], ""
        read = partial(sr.read_fault_tree, path)
        if "formula" in question:
            value, seconds = timed(lambda read=read: read().mttf())
            stated = sr.parse(row["value"], symbols=list(value.free_symbols))
            check = "agrees" if sr.verify(value, stated).status == "proved" else "WRONG"
        else:
            name = {"MTTF": "mttf", "unreliability": "unreliability"}.get(question, "unavailability")
            at = [row["parameters"].removeprefix("t=")] * (name == "unreliability")
            value, seconds = timed(lambda: float(sr.evaluate(getattr(read(), name)(*at))))  # noqa: B023
            stated = math.inf if row["value"] == "inf" else float(Fraction(row["value"]))
            check = "agrees" if close(value, stated) else "WRONG"
            if at:
                query = f'Pmin=? [F<={at[0]} "failed"]'
                peer = timed(storm(path, query))[1]
                theirs, slowest = f"{peer:.3g}", max(slowest, seconds)
                if check == "WRONG" and close(value, storm(path, query, symmetry=False)()):
                    check = f"agrees with stormpy without its symmetry reduction, and not with {stated:.6g}"
                check += "" if seconds <= max(2, 3 * peer) else "; SLOW"
        holds &= check.startswith("agrees")
        print(f"| {row['file']} | {question} | {value} | {seconds:.3g} | {theirs} | {check} |", flush=True)
    print(f"\n{len(rows)} values; the slowest unreliability took {slowest:.3g} s.\n")
    return holds


def with_symbols(text, count):
    """The tree with its first distinct rates as parameters, and their values."""
    rates = [rate for rate in dict.fromkeys(map(Fraction, _RATE.findall(text))) if rate][:count]
    names = {rate: f"r{number}" for number, rate in enumerate(rates)}
    text = _RATE.sub(lambda match: f"lambda={names.get(Fraction(match[1]), match[1])}", text)
    return "".join(f"param {name};\n" for name in names.values()) + text, {n: x for x, n in names.items()}


def formulas(folder, scratch, peers):
    """The MTTF with symbolic rates. It is checked at the file's own rates, against the numeric tree."""
    import symrel as sr

    print("| tree | symbols | seconds | stormpy's seconds | ratio | check |\n|---|---|---|---|---|---|")
    holds, ratios = True, []
    with open(folder / "stormpy_parametric.csv", newline="") as file:
        rows = [list(row.values())[:3] for row in csv.DictReader(file)]
    for name, share, before in rows:
        if (source := next(folder.rglob(Path(name).name), None)) is None:
            print(f"| {name} | {share} | | | | not in the folder |")
            continue
        text, point = with_symbols(source.read_text(), 0 if share == "own" else int(share.split("/")[0]))
        (path := scratch / source.name).write_text(text)
        # The limit is in wall time, so a job that is known to end gets room for a busy machine.
        limit = 10 if before.startswith("over") else 60
        mttf, job = (
            our_mttf(path)(),
            Job(name, partial(our_mttf, path), answer=bool, timeout=limit, repeats=5),
        )
        seconds = measure(job.ours, job).seconds
        point = point or {symbol.name: Fraction(3, 7) for symbol in mttf.free_symbols}
        right = sr.evaluate(mttf, point) == sr.evaluate(sr.read_fault_tree(path, parameters=point).mttf())
        holds &= right
        theirs = ratio = ""
        if peers:
            run = measure(partial(storm, path, 'Tmin=? [F "failed"]', True), job)
            theirs = run.failure or f"{run.seconds:.3g}"
            if not run.failure:
                ratios.append(run.seconds / seconds)
                ratio = f"{ratios[-1]:.3g}"
        check = "agrees" if right else "WRONG"
        print(f"| {source.name} | {share} | {seconds:.3g} | {theirs} | {ratio} | {check} |", flush=True)
    if ratios:
        mean = statistics.geometric_mean(ratios)
        print(f"\nOver the {len(ratios)} that both finish: {mean:.3g} in geometric mean; the aim is 10.")
    return holds


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.dynamic_trees", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument("--only", choices=["values", "formulas"], help="run one of the two tables")
    parser.add_argument("--no-peers", action="store_true", help="time symrel's formulas alone")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    holds = options.only == "formulas" or values(options.folder)
    with tempfile.TemporaryDirectory() as scratch:
        holds &= options.only == "values" or formulas(options.folder, Path(scratch), not options.no_peers)
    return 0 if holds else 1


if __name__ == "__main__":
    sys.exit(main())
