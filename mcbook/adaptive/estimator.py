"""The adaptive stratified estimator: allocate, draw, learn, and again."""

from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from typing import Any

import numpy as np

from mcbook.adaptive.allocation import FORCED, allocate
from mcbook.adaptive.intervals import Intervals, pooled_intervals, stepwise_intervals
from mcbook.core import Estimate, Moments, Run
from mcbook.core.checks import Array, check_alpha, check_choice, check_count
from mcbook.core.loop import Workers
from mcbook.variance_reduction.intervals import warn_no_variation
from mcbook.variance_reduction.samplers import check_strata
from mcbook.variance_reduction.strata import Counts, StratumSampler, draw_strata


@dataclass(frozen=True, kw_only=True, eq=False)
class AdaptiveEstimate(Estimate):
    """An `Estimate` that also tells where the draws went.

    Attributes
    ----------
    counts : array of shape (J,)
        Each stratum's draws, over all the steps.
    means : array of shape (J,)
        Their averages. The robust rule keeps the steps apart, so its `mean` is not made from these.
    stds : array of shape (J,)
        Their standard deviations, with divisor `counts`.
    history : tuple of AdaptiveEstimate
        The result at the end of each step. The entries have no history of their own.
    """

    counts: Counts
    means: Array
    stds: Array
    history: tuple["AdaptiveEstimate", ...] = field(default=(), repr=False)


def adaptive_stratified_mean(
    sampler: StratumSampler,
    probabilities: Any,
    *,
    steps: Any,
    rule: str = "robust",
    alpha: float = 0.05,
    rng: Any = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> AdaptiveEstimate:
    """Estimate a mean by stratified sampling, learning the optimal allocation step by step.

    The method is that of Etoré and Jourdain (2010). The interval is asymptotic under every rule:
    none can allow for an event so rare that the run hardly ever sees it.

    Parameters
    ----------
    sampler : callable
        ``sampler(strata, rng)`` returns one draw for each label in an integer array.
    probabilities : array of shape (J,)
        The strata's exact probabilities.
    steps : sequence of int
        The total number of draws at the end of each step. A step must add at least 2J draws, or J
        under the paper's rules. Three or four steps that grow about fivefold are enough.
    rule : {"robust", "neyman", "water-filling"}
        The last two are the paper's rules a and b, with its estimate and interval. They are the
        more efficient, but can miss in nearly every run if a stratum's first draws are all equal.
        "robust" keeps drawing from such strata, and its estimate is unbiased.
    alpha : float
        The chance that the interval may miss.
    rng, workers, progress : optional
        A seed or generator; a number of threads or an executor; whether to show a bar.

    Returns
    -------
    AdaptiveEstimate

    Examples
    --------
    >>> def sampler(strata, rng):
    ...     return rng.normal(strata, 1 + 3 * strata)
    >>> result = adaptive_stratified_mean(sampler, [0.5, 0.5], steps=[100, 10**4, 10**6], rng=1)
    >>> print(f"{result.mean:.1f}", (result.counts / result.n_samples).round(1))
    0.5 [0.2 0.8]
    """
    p, alpha = check_strata(sampler, probabilities), check_alpha(alpha)
    sizes, run = _step_sizes(steps, rule, len(p)), Run(rng, workers, progress)
    seen = Moments.of_groups(np.empty(0), np.zeros(len(p), dtype=np.int64))  # Nothing yet.
    drawn: list[Moments] = []
    for size in sizes:
        stds = seen.spread if drawn else np.ones(len(p))
        drawn.append(draw_strata(run, sampler, allocate(rule, p, stds, seen.n, size)))
        seen += drawn[-1]
    intervals = stepwise_intervals if rule == "robust" else pooled_intervals
    return _result(intervals(p, drawn, alpha), drawn, alpha)


def _step_sizes(steps: Any, rule: str, strata: int) -> list[int]:
    """Check the rule and the cumulative totals, and return the draws of each step."""
    check_choice("rule", rule, tuple(FORCED))
    listed = np.asarray(steps, dtype=object)
    if listed.ndim != 1 or listed.size == 0:
        raise ValueError(f"steps must be a list of totals, such as [1000, 10000]; got {steps!r}")
    totals = [check_count("each entry of steps", total) for total in listed]
    least = FORCED[rule] * strata
    for before, after in pairwise([0, *totals]):
        if after <= before:
            raise ValueError(
                f"steps are running totals and must increase; {after} follows {before}"
            )
        if after - before < least:
            raise ValueError(
                f"steps must each add at least {least} draws, {FORCED[rule]} for each of {strata} "
                f"strata under rule={rule!r}; the step to {after} adds {after - before}"
            )
    return [after - before for before, after in pairwise([0, *totals])]


def _result(intervals: Intervals, drawn: list[Moments], alpha: float) -> AdaptiveEstimate:
    history = tuple(
        AdaptiveEstimate(
            mean=mean,
            half_width=half_width,
            alpha=alpha,
            n_samples=seen.n.sum(),
            guarantee="asymptotic",
            counts=seen.n,
            means=seen.mean,
            stds=seen.spread,
        )
        for (mean, half_width), seen in zip(intervals, accumulate(drawn), strict=True)
    )
    if history[-1].half_width == 0:
        warn_no_variation("The draws within each stratum")
    return replace(history[-1], history=history)
