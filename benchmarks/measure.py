"""Timing and memory, measured so that the things compared meet the same conditions."""

import statistics
import time
import tracemalloc
from collections.abc import Callable


def median_seconds(*jobs: Callable[[], object], rounds: int = 15) -> list[float]:
    """Time the jobs in turn, round after round, and return each one's median."""
    times: list[list[float]] = [[] for _ in jobs]
    for _ in range(rounds):
        for job, record in zip(jobs, times, strict=True):
            started = time.perf_counter()
            job()
            record.append(time.perf_counter() - started)
    return [statistics.median(record) for record in times]


def peak_megabytes(job: Callable[[], object]) -> float:
    """Return the most memory that a job holds at once in Python objects and NumPy arrays."""
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6
