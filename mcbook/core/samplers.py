"""Samplers: what counts as one, and how a stage of its draws becomes a summary."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mcbook.core.checks import Array, check_draws
from mcbook.core.loop import CHUNK, Run, Summary
from mcbook.core.moments import Moments

Sampler = Callable[[int, np.random.Generator], Any]


def as_sampler(sampler: Any) -> Sampler:
    """Accept a function ``sampler(n, rng)`` or a SciPy distribution, old style or new."""
    if hasattr(sampler, "rvs") or (hasattr(sampler, "sample") and hasattr(sampler, "icdf")):
        return partial(_from_scipy, sampler)
    if not callable(sampler):
        raise ValueError(
            "sampler must be a function sampler(n, rng) or a SciPy distribution; "
            f"got {type(sampler).__name__}"
        )
    return sampler


def draw_moments(run: Run, sampler: Any, n: int) -> Moments:
    """Make `n` fresh, checked draws and return their moments.

    Examples
    --------
    >>> moments = draw_moments(Run(rng=1), lambda n, rng: rng.random(n), 10**6)
    >>> print(f"{moments.mean:.2f} {moments.std:.2f}")
    0.50 0.29
    """
    return draw_summary(run, sampler, n, Moments.of)


def draw_summary(
    run: Run, sampler: Any, n: int, summarise: Callable[[Array], Summary], chunk: int = CHUNK
) -> Summary:
    """Make `n` fresh, checked draws and add up ``summarise(chunk)`` over the chunks."""
    return run.reduce(partial(_summarise_chunk, as_sampler(sampler), summarise), n, chunk)


def _summarise_chunk(
    sampler: Sampler, summarise: Callable, start: int, size: int, rng: np.random.Generator
) -> Any:
    return summarise(check_draws(sampler(size, rng), size))


def _from_scipy(distribution: Any, n: int, rng: np.random.Generator) -> Any:
    if hasattr(distribution, "rvs"):
        return np.atleast_1d(distribution.rvs(size=n, random_state=rng))
    return distribution.sample(n, rng=rng)
