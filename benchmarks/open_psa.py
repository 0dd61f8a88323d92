"""Open-PSA models beside the values that their authors give: python -m benchmarks.open_psa DIR

DIR holds the files and expected.csv, with the columns file (several are joined by +), parameters (t=...)
and value. A value holds to its printed digits, or to the margin after it, as in "0.00457 (+-1e-5)".
"""

import argparse
import csv
import re
import sys
import time
import warnings
from decimal import Decimal
from pathlib import Path

import symrel as sr

MISSION_TIME = 8760


def outcome(folder, row):
    """A few words on the row, and whether its value holds; None if it has no value."""
    paths = [folder / name.strip() for name in row["file"].split("+")]
    expected = re.fullmatch(r"([\d.e+-]+)(?: \(\+-(.+)\))?", row["value"])
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            tree = sr.read_fault_tree(paths)
        result = tree.unreliability(row["parameters"].removeprefix("t=") or MISSION_TIME)
    except sr.SymrelError as error:
        return "refused: " + str(error).replace(f"{folder}/", ""), False if expected else None
    note = ", with a warning" * bool(caught)
    if result.free_symbols:
        return f"a formula in {len(result.free_symbols)} symbols{note}", False if expected else None
    value = float(sr.evaluate(result))
    if not expected:
        return f"{value:.7g}{note}", None
    printed = Decimal(expected[1])
    margin = float(expected[2] or (10.0 ** printed.as_tuple().exponent if printed % 1 else 1e-12))
    return f"{value:.7g}{note}", abs(value - float(printed)) <= margin


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.open_psa", description=__doc__)
    parser.add_argument("folder", type=Path, metavar="DIR")
    folder, verdicts = parser.parse_args().folder, []
    print("| model | expected | symrel | agrees | seconds |\n|---|---|---|---|---|")
    with open(folder / "expected.csv", encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            start = time.process_time()
            words, holds = outcome(folder, row)
            verdicts += [] if holds is None else [holds]
            verdict = {None: "", True: "yes", False: "NO"}[holds]
            seconds = time.process_time() - start
            print(f"| {row['file']} | {row['value']} | {words} | {verdict} | {seconds:.2f} |", flush=True)
    print(f"\n{sum(verdicts)} of {len(verdicts)} values agree.")
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    sys.exit(main())
