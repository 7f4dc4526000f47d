"""Latin hypercube sampling: stratify every input at once, with one point a slice."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mcbook.core import Estimate, Moments, Run
from mcbook.core.checks import Array, check_alpha, check_count, check_draws
from mcbook.core.loop import Workers
from mcbook.variance_reduction.intervals import t_half_width, warn_no_variation


def latin_hypercube(n: int, d: int, rng: Any = None) -> Array:
    """Return `n` points of the open unit cube, one in each of the `n` slices of each of `d` axes.

    Examples
    --------
    >>> np.sort(np.floor(4 * latin_hypercube(4, 2, rng=1)), axis=0).T
    array([[0., 1., 2., 3.],
           [0., 1., 2., 3.]])
    """
    n, d, rng = check_count("n", n), check_count("d", d), np.random.default_rng(rng)
    points = rng.random((d, n)) + np.arange(n)
    rng.permuted(points, axis=1, out=points)
    points /= n
    # Rounding could reach a face of the cube, where a quantile function is infinite.
    return np.clip(points, 2.0**-1022, 1 - 2.0**-53, out=points).T


def latin_hypercube_mean(
    f: Callable,
    d: int,
    *,
    n: int,
    replicates: int = 10,
    alpha: float = 0.05,
    rng: Any = None,
    workers: Workers = 1,
    progress: bool | None = None,
) -> Estimate:
    """Integrate `f` over the unit cube with replicated Latin hypercubes.

    Parameters
    ----------
    f : callable
        Maps points of shape (n, d) to values of shape (n,).
    d : int
        The dimension.
    n : int
        The size of one design. A worker holds one in memory: for a long run add replicates.
    replicates : int
        The number of designs, at least 2. The cost is ``n * replicates`` draws.
    alpha, rng, workers, progress
        The chance of a miss, and the arguments of `mcbook.core.Run`.

    Examples
    --------
    >>> estimate = latin_hypercube_mean(lambda x: np.exp(x).sum(axis=1), 5, n=1000, rng=1)
    >>> print(f"{estimate.mean:.2f}", estimate.n_samples)
    8.59 10000
    """
    if not callable(f):
        raise ValueError(f"f must be a function of points of shape (n, d); got {f!r:.60}")
    d, n, alpha = check_count("d", d), check_count("n", n), check_alpha(alpha)
    replicates = check_count("replicates", replicates, at_least=2)
    run = Run(rng, workers, progress)
    designs = run.reduce(partial(_one_design, f, d), n * replicates, chunk=n)
    (mean, spread_within), (std, _) = designs.mean, designs.std
    if std <= 2.0**-52 * (16 * spread_within + abs(mean) / np.sqrt(n)):  # Only rounding error.
        warn_no_variation("The designs' averages")
    return Estimate(
        mean=mean,
        half_width=t_half_width(std / np.sqrt(replicates), replicates - 1, alpha),
        alpha=alpha,
        n_samples=n * replicates,
        guarantee="asymptotic",
    )


def _one_design(f: Callable, d: int, start: int, n: int, rng: np.random.Generator) -> Moments:
    """Treat a design, whose points are dependent, as one draw of the pair (average, spread)."""
    values = Moments.of(check_draws(f(latin_hypercube(n, d, rng)), n, "f returned"))
    return Moments(1, np.array([values.origin, values.spread]), np.array([values.shift, 0]), 0.0)
