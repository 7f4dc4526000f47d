"""One stage of `guaranteed_mean`: choose a bound before drawing, then draw as it says."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from mcbook.core import Moments, Run, draw_moments
from mcbook.core.checks import check_alpha, check_count, check_real
from mcbook.fixed_width.catoni import catoni_mean, draw_batch_means
from mcbook.fixed_width.sizes import (
    n_berry_esseen,
    n_chebyshev,
    squared_ratio,
    supported_half_width,
)

# With this many batches, batching adds well under 1% to the draws at the usual levels.
BATCHES = 2048


@dataclass(frozen=True)
class Stage:
    """A plan for `n` draws that miss by more than `half_width` with chance at most `alpha`.

    Attributes
    ----------
    bound : {"chebyshev", "berry-esseen", "catoni"}
        The inequality that proves it.
    n : int
        The draws of the stage.
    half_width : float
        How far the stage's estimate may be from the mean.
    alpha : float
        The stage's share of the chance of a miss.
    batch_size : int
        The draws in each of Catoni's batches; 1 for the other bounds.
    """

    bound: str
    n: int
    half_width: float
    alpha: float
    batch_size: int = 1


def cheapest_stage(
    atol: float, sigma: float, alpha: float, kurtosis_max: float, at_least: int = 1
) -> Stage:
    """Return the stage that reaches `atol` with the fewest draws, if `sigma` bounds the spread.

    The stage makes `at_least` draws, even if fewer would do.

    Examples
    --------
    >>> stage = cheapest_stage(0.01, 1.0, 0.01, kurtosis_max=100)
    >>> stage.bound, stage.n
    ('catoni', 106548)
    """
    alpha, at_least = check_alpha(alpha), check_count("at_least", at_least)
    m3 = check_real("kurtosis_max", kurtosis_max, at_least=1) ** 0.75
    if sigma == 0:
        return Stage("chebyshev", at_least, check_real("atol", atol, at_least=0), alpha)
    ratio, twice_log = squared_ratio(sigma, atol), Fraction(2 * math.log(2 / alpha))
    size = math.ceil(max(twice_log * (ratio + 1), Fraction(at_least)) / BATCHES)
    batches = math.ceil(max(twice_log * (ratio / size + 1), Fraction(at_least, size)))
    stages = [
        Stage("chebyshev", max(n_chebyshev(atol, sigma, alpha), at_least), atol, alpha),
        Stage("berry-esseen", max(n_berry_esseen(atol, sigma, alpha, m3), at_least), atol, alpha),
        Stage("catoni", batches * size, atol, alpha, size),
    ]
    return min(stages, key=lambda stage: stage.n)


def narrowest_stage(n: int, sigma: float, alpha: float, kurtosis_max: float) -> Stage:
    """Return the stage of at most `n` draws that has the least half-width."""
    stages = [
        Stage("chebyshev", n, sigma / math.sqrt(alpha * n), alpha),
        Stage("berry-esseen", n, supported_half_width(n, sigma, alpha, kurtosis_max), alpha),
    ]
    size, twice_log = math.ceil(n / BATCHES), 2 * math.log(2 / alpha)
    if (batches := n // size) > twice_log:
        half_width = sigma * math.sqrt(twice_log / (size * (batches - twice_log)))
        stages.append(Stage("catoni", batches * size, half_width, alpha, size))
    # Where Berry-Esseen is of no help it repeats Chebyshev's width, which then gets the credit.
    return min(stages, key=lambda s: s.half_width * (1 - 1e-9 * (s.bound == "chebyshev")))


def draw_stage(
    run: Run, sampler: Any, stage: Stage, sigma: float, centre: float
) -> tuple[float, Moments]:
    """Carry out a stage; return its estimate and the moments of its draws.

    `centre` is a rough mean. It is taken out of the sums to save digits, and then put back.
    """
    if stage.bound != "catoni":
        draws = draw_moments(run, sampler, stage.n)
        return draws.mean, draws
    size = stage.batch_size
    means, draws = draw_batch_means(run, sampler, stage.n // size, size, centre)
    return centre + catoni_mean(means, sigma / math.sqrt(size), stage.half_width), draws
