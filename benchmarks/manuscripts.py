"""How well `check` does on manuscripts that others wrote: python -m benchmarks.manuscripts FOLDER.

The folder holds the documents in real/ and labelled/, with equations.jsonl, claims.json and labels.json.
"""

import json
import re
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import symrel as sr

SUFFIXES = (".tex", ".md", ".Rmd", ".qmd", ".Rnw", ".rst", ".Rd")
WORST_FIRST = ("refuted", "agrees", "proved", "unchecked", "given")


def findings_by_file(folder):
    """Each document is checked once, from its main file, which brings in those that it includes."""
    found, seconds = {}, {}
    paths = [path for path in folder.rglob("*") if path.suffix in SUFFIXES]
    for path in sorted(paths, key=lambda p: (r"\documentclass" not in p.read_text(errors="replace"), p)):
        if path.relative_to(folder).as_posix() not in found:
            start = time.process_time()
            for finding in sr.check(path).findings:
                found.setdefault(Path(finding.file).relative_to(folder).as_posix(), []).append(finding)
            seconds[path] = time.process_time() - start
            print(f"{path.name}: {seconds[path]:.1f} s", file=sys.stderr)
    return found, seconds


def within(findings, first, last):
    return [finding for finding in findings if first <= finding.line <= last]


def verdict(findings):
    """A display is as bad as its worst statement, and is confirmed if one is and none is refuted."""
    status = min((finding.status for finding in findings), key=WORST_FIRST.index, default="unchecked")
    return "confirmed" if status in ("proved", "agrees") else status


def displays(folder, found):
    rows = [json.loads(line) for line in (folder / "equations.jsonl").read_text().splitlines()]
    read = total = 0
    for row in (row for row in rows if row["checkable"]):
        # In reStructuredText, the row's line is that of the directive or the blank line before the formula.
        last = row["line"] + row["latex"].count("\n") + 2 * row["file"].endswith(".rst")
        own = within(found.get(row["file"], []), row["line"], last)
        total += 1
        read += bool(own) and not any("was not read" in finding.reason for finding in own)
    print(f"displays read: {read} of {total} ({read / total:.0%})")


def claims(folder, found):
    counts, errors = Counter(), 0
    for claim in json.loads((folder / "claims.json").read_text()):
        lines = (folder / "real" / claim["file"]).read_text(errors="replace").split("\n")
        own = about(claim, lines, found.get(claim["file"], []))
        status = verdict(own)
        outcome = (
            "open"
            if status not in ("confirmed", "refuted")
            else "right"
            if (status == "confirmed") == claim["true"]
            else "wrong"
        )
        counts[outcome] += 1
        errors += outcome == "right" and not claim["true"]
        if outcome != "right":
            print(f"  {outcome}: {claim['file']}:{claim['line']} ({claim['kind']})")
    print(f"claims: {dict(counts)}; errors found: {errors}")


def about(claim, lines, findings):
    """The findings on a claim: those in its display, or on the next table. A kind picks among several."""
    first = claim["line"]
    if claim["kind"] == "table":
        return [finding for finding in within(findings, first, first + 30) if "table" in finding.reason]
    own = "\n".join(lines[first - 1 :])
    end = re.search(
        r"\\end\{(?:align|equation|eqnarray|array|subequations)\*?\}|\\\]|(?<=[^$])\$\$|\n\s*\n(?!\s{4})",
        own.replace("::\n\n", "::\n "),
    )
    found = within(findings, first, first + own[: end.start() if end else None].count("\n"))
    heads = {"pdf": "f", "cdf": "F", "quantile": r"Q|\W*(?:rm )?(?:ES|VaR)"}.get(claim["kind"])
    if "variance" in claim["against"] or "cumulant" in claim["against"]:
        heads = r"\\kappa_2" if "variance" in claim["against"] else r"\\kappa_3"
    if not claim["true"] and "cumulant" not in claim["against"]:
        # A conflict may be reported at either of its two equations.
        return found
    return [finding for finding in found if heads and re.match(heads, finding.text)] or found


def labelled(folder):
    found, _ = findings_by_file(folder / "labelled")
    counts = Counter()
    for label in json.loads((folder / "labelled" / "labels.json").read_text()):
        counts[
            label["truth"], verdict(within(found[label["file"]], label["first_line"], label["last_line"]))
        ] += 1
    for (truth, status), count in sorted(counts.items()):
        print(f"labelled {truth}, {status}: {count}")


def scaling(folder):
    """A labelled manuscript, repeated with other letters so that no cache answers for it."""
    text = (folder / "labelled" / "m1.tex").read_text()
    body = text[text.index(r"\section") : text.index(r"\end{document}")]
    with tempfile.TemporaryDirectory() as scratch:
        for copies in (2, 20):
            path = Path(scratch, f"{copies}.tex")
            path.write_text(
                "".join(
                    re.sub(r"\\(alpha|theta)(?![a-z_])", rf"{{\\\1_{{{copies + i}}}}}", body)
                    for i in range(copies)
                )
            )
            start = time.process_time()
            counts = sr.check(path).counts
            count = copies * body.count(r"\begin{equation")
            print(f"{count} displays: {time.process_time() - start:.1f} s; {counts}")


def main(folder):
    labelled(folder)
    found, seconds = findings_by_file(folder / "real")
    displays(folder, found)
    claims(folder, found)
    everything = [finding for findings in found.values() for finding in findings]
    print(f"real: {dict(Counter(finding.status for finding in everything))}")
    print(f"{len(seconds)} documents in {sum(seconds.values()):.0f} s; at most {max(seconds.values()):.0f} s")
    for finding in everything:
        if finding.status == "refuted":
            print(" ", str(finding).removeprefix(f"{folder}/real/"))
    scaling(folder)


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
