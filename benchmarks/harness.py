"""Time a job beside its peer, each in a fresh process, and check that their answers agree."""

from __future__ import annotations

import math
import multiprocessing
import resource
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

# A contender does its imports and set-up, then returns the call to time.
Contender = Callable[[], Callable[[], Any]]


@dataclass(frozen=True)
class Job:
    """One comparison. Both contenders must be picklable: module-level functions, or partials of them."""

    name: str
    ours: Contender
    peer: Contender | None = None
    peer_name: str = ""
    aim: str = ""
    # Turns a result into a number or a list of numbers, outside the timed part.
    answer: Callable[[Any], Any] | None = None
    # What our answer must be, for jobs whose peer gives none or does other work.
    expected: float | Sequence[float] | None = None
    same_answer: bool = True
    tolerance: float = 1e-9
    timeout: float = 30
    repeats: int = 3
    # A child process starts with its parent's peak, so its own cannot be read.
    in_child: bool = False


@dataclass(frozen=True)
class Run:
    """The best processor time of the repeats, and the peak memory of the process."""

    seconds: float = math.nan
    megabytes: float = math.nan
    answer: Any = None
    failure: str = ""


def _processor_time() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def _peak_megabytes() -> float:
    # On Linux, ru_maxrss would start from the peak of the process that launched this one.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def _forget() -> None:
    """Empty symrel's own caches, so that a repeat gains nothing from the one before."""
    for name, module in list(sys.modules.items()):
        for value in vars(module).values() if name.startswith("symrel.") else ():
            if not isinstance(value, type) and hasattr(value, "cache_clear"):
                value.cache_clear()


def _work(contender: Contender, job: Job, pipe: Connection) -> None:
    from sympy.core.cache import clear_cache

    try:
        best = math.inf
        for _ in range(job.repeats):
            _forget()
            call = contender()
            clear_cache()
            pipe.send(None)
            start = _processor_time()
            result = call()
            best = min(best, _processor_time() - start)
            if best > 2:
                break
        pipe.send(
            Run(
                best,
                math.nan if job.in_child else _peak_megabytes(),
                job.answer(result) if job.answer else result,
            )
        )
    except Exception as error:
        pipe.send(Run(failure=f"{type(error).__name__}: {error}"[:80]))


def measure(contender: Contender, job: Job) -> Run:
    """Run one contender. Its time limit starts after its set-up."""
    context = multiprocessing.get_context("spawn")
    reader, writer = context.Pipe(duplex=False)
    process = context.Process(target=_work, args=(contender, job, writer))
    process.start()
    writer.close()
    try:
        message = reader.recv()
        while message is None:
            if not reader.poll(job.timeout):
                return Run(failure=f"no answer in {job.timeout:g} s")
            message = reader.recv()
        return message
    except EOFError:
        return Run(failure="the process died")
    finally:
        process.kill()
        process.join()


def agree(first: Any, second: Any, tolerance: float) -> bool:
    """Whether two numbers, or two lists of numbers, match to a relative tolerance."""
    if isinstance(first, Sequence):
        return len(first) == len(second) and all(
            agree(a, b, tolerance) for a, b in zip(first, second, strict=True)
        )
    return abs(complex(first) - complex(second)) <= tolerance * abs(complex(second))
