"""Does an interval cover? An experiment, and a test that holds for any seed."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.stats import beta

from mcbook.core import Estimate
from mcbook.core.checks import check_count, check_real

FALSE_ALARM = 1e-6


@dataclass(frozen=True)
class Coverage:
    """How many of some independent runs covered the truth.

    Attributes
    ----------
    hits : int
        The runs whose interval held the truth.
    runs : int
        All the runs.
    estimates : tuple of Estimate
        The runs themselves, if they came from `coverage_experiment`.

    Examples
    --------
    >>> Coverage(hits=940, runs=1000).require_at_least(0.95)
    >>> Coverage(hits=880, runs=1000).require_below(0.95)
    """

    hits: int
    runs: int
    estimates: tuple[Estimate, ...] = ()

    def __post_init__(self) -> None:
        if check_count("hits", self.hits, at_least=0) > check_count("runs", self.runs):
            raise ValueError(f"hits must be at most runs; got {self.hits} of {self.runs}")

    @property
    def rate(self) -> float:
        """The share of runs that covered."""
        return self.hits / self.runs

    def bounds(self, false_alarm: float = FALSE_ALARM) -> tuple[float, float]:
        """Return exact binomial limits for the coverage, each wrong with chance `false_alarm`."""
        misses = self.runs - self.hits
        low = beta.ppf(false_alarm, self.hits, misses + 1) if self.hits else 0.0
        high = beta.isf(false_alarm, self.hits + 1, misses) if misses else 1.0
        return float(low), float(high)

    def require_at_least(self, level: float) -> None:
        """Raise ``AssertionError`` if the runs prove the coverage to be below `level`."""
        if self.bounds()[1] < check_real("level", level, above=0, below=1):
            raise AssertionError(f"{self}, too few for a coverage of {level:g}")

    def require_below(self, level: float) -> None:
        """Raise ``AssertionError`` unless the runs prove the coverage to be below `level`."""
        if self.bounds()[1] >= check_real("level", level, above=0, below=1):
            raise AssertionError(f"{self}, which does not prove a coverage below {level:g}")

    def values(self, field: str) -> np.ndarray:
        """Return one field of every run, such as "mean", "half_width" or "n_samples"."""
        return np.array([getattr(estimate, field) for estimate in self.estimates])

    def __repr__(self) -> str:
        return f"{self.hits:,} of {self.runs:,} runs covered ({self.rate:.1%})"


def coverage_experiment(
    estimator: Callable[[np.random.Generator], Estimate],
    truth: float,
    *,
    runs: int,
    rng: Any = None,
) -> Coverage:
    """Run an estimator many times, and count the intervals that contain the truth.

    Parameters
    ----------
    estimator : callable
        ``estimator(rng)`` returns an `Estimate`. Each run gets an independent generator.
    truth : float
        The exact mean.
    runs : int
        How many times to run it.
    rng : seed or numpy.random.Generator, optional
        The source of the runs' generators.

    Returns
    -------
    Coverage
        The count, with every run's estimate.

    Examples
    --------
    >>> def one_draw(rng):
    ...     return Estimate(mean=rng.normal(), half_width=1.96, alpha=0.05, n_samples=1,
    ...                     guarantee="finite-sample")
    >>> coverage_experiment(one_draw, 0.0, runs=1000, rng=1).require_at_least(0.95)
    """
    truth, runs = check_real("truth", truth), check_count("runs", runs)
    root = np.random.SeedSequence(np.random.default_rng(rng).integers(2**32, size=4))
    estimates = tuple(estimator(np.random.default_rng(seed)) for seed in root.spawn(runs))
    hits = sum(bool(e.interval[0] <= truth <= e.interval[1]) for e in estimates)
    return Coverage(hits, runs, estimates)
