"""Run each job beside its peer, check the answers, and print a Markdown table for each topic."""

from __future__ import annotations

import argparse
import importlib
import math
import statistics
import sys
from pathlib import Path

from benchmarks.harness import Job, Run, agree, measure

TOPICS = sorted(
    path.stem for path in Path(__file__).parent.glob("[a-z]*.py") if "\ndef jobs(" in path.read_text("utf-8")
)


def _cell(run: Run | None) -> str:
    if run is None:
        return ""
    memory = "" if math.isnan(run.megabytes) else f", {run.megabytes:.0f} MB"
    return run.failure or f"{run.seconds:.3g} s{memory}"


def _check(job: Job, ours: Run, peer: Run | None) -> tuple[bool, str]:
    """Whether our answer holds, and a few words on it."""
    if ours.failure:
        return False, "FAILED"
    compared = job.same_answer and peer is not None and not peer.failure
    same = compared and agree(ours.answer, peer.answer, job.tolerance)
    if job.expected is not None:
        if not agree(ours.answer, job.expected, job.tolerance):
            return False, f"WRONG: {ours.answer}"
        return True, "agree" if same else "ours is right, the peer's is not" if compared else "ours is right"
    if not compared:
        return True, "not compared"
    return same, "agree" if same else f"DIFFER: {ours.answer} and {peer.answer}"


def _run_topic(topic: str, options: argparse.Namespace) -> bool:
    print(f"\n## {topic}\n")
    print("| job | symrel | peer | peer's time / ours | aim | answers |\n|---|---|---|---|---|---|")
    all_hold, pairs = True, []
    for job in importlib.import_module(f"benchmarks.{topic}").jobs(options):
        if options.only.lower() not in job.name.lower():
            continue
        ours = measure(job.ours, job)
        peer = measure(job.peer, job) if job.peer and not options.no_peers else None
        holds, answers = _check(job, ours, peer)
        all_hold &= holds
        ratio = ""
        if peer and not (peer.failure or ours.failure):
            pairs.append((peer.seconds, ours.seconds))
            ratio = f"{peer.seconds / ours.seconds:.3g}"
        theirs = f"{job.peer_name}: {_cell(peer)}" if peer else ""
        print(f"| {job.name} | {_cell(ours)} | {theirs} | {ratio} | {job.aim} | {answers} |", flush=True)
    if pairs:
        mean = statistics.geometric_mean(theirs / ours for theirs, ours in pairs)
        total = sum(theirs for theirs, _ in pairs) / sum(ours for _, ours in pairs)
        print(f"\nOver the {len(pairs)} jobs that both finish: geometric mean {mean:.3g}, total {total:.3g}.")
    return all_hold


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "topics", nargs="*", metavar="TOPIC", help=f"any of {', '.join(TOPICS)}; all by default"
    )
    parser.add_argument("--only", default="", metavar="TEXT", help="run the jobs whose name holds this text")
    parser.add_argument("--aralia", type=Path, metavar="DIR", help="the folder of the Aralia fault trees")
    parser.add_argument("--no-peers", action="store_true", help="time symrel alone")
    options = parser.parse_args()
    if unknown := set(options.topics) - set(TOPICS):
        parser.error(f"unknown topic {', '.join(sorted(unknown))}")
    results = [_run_topic(topic, options) for topic in options.topics or TOPICS]
    return 0 if all(results) else 1


if __name__ == "__main__":
    sys.exit(main())
