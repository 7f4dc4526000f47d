"""What every stratified estimator needs: checked probabilities, and draws by stratum."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcbook.core import Moments, Run
from mcbook.core.checks import Array, check_draws, real_array

Counts = NDArray[np.int64]
StratumSampler = Callable[[Counts, np.random.Generator], Any]


def check_probabilities(probabilities: Any) -> Array:
    """Return the strata's probabilities: positive, and summing to 1 up to rounding."""
    p = real_array(probabilities, "probabilities holds")
    if p.ndim != 1 or p.size == 0:
        raise ValueError(f"probabilities must be a flat list, one a stratum; got shape {p.shape}")
    if p.min() <= 0:
        raise ValueError(f"probabilities must be positive; stratum {p.argmin()} has {p.min():g}")
    if abs(p.sum() - 1) > 1e-6:
        raise ValueError(f"probabilities must sum to 1; they sum to {p.sum():.9g}")
    return p / p.sum()


def round_shares(shares: Array, total: int) -> Counts:
    """Round nonnegative `shares` that sum to `total` systematically: floor their running sum."""
    # The nudge keeps a running sum such as 2.9999999999999996 from losing a draw.
    edges = np.minimum(np.floor(np.cumsum(shares) * (1 + 1e-12)), total).astype(np.int64)
    edges[-1] = total
    return np.diff(edges, prepend=0)


def draw_strata(run: Run, sampler: StratumSampler, counts: Counts) -> Moments:
    """Make ``counts[j]`` fresh, checked draws in stratum `j`; return moments stratum by stratum."""
    if not callable(sampler):
        found = type(sampler).__name__
        raise ValueError(f"sampler must be a function sampler(strata, rng); got {found}")
    return run.reduce(partial(_stratum_chunk, sampler, np.cumsum(counts)), int(counts.sum()))


def _stratum_chunk(
    sampler: StratumSampler, ends: Counts, start: int, size: int, rng: np.random.Generator
) -> Moments:
    counts: Any = np.diff(np.clip(ends - start, 0, size), prepend=0)
    labels = np.repeat(np.arange(len(counts)), counts)
    try:
        draws = sampler(labels, rng)
    except (TypeError, ValueError) as error:
        # A plain sampler(n, rng) fails here, with a message from deep inside NumPy.
        error.add_note(
            "A stratum sampler is called as sampler(strata, rng), with an array of labels and not "
            "a count. mcbook.quantile_strata and mcbook.normal_strata build such samplers."
        )
        raise
    return Moments.of_groups(check_draws(draws, size), counts)
