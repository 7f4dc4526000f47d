"""Ready stratum samplers: a distribution cut at its quantiles, and a normal vector cut in slabs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from mcbook.core.checks import Array, real_array
from mcbook.variance_reduction.strata import Counts, StratumSampler, check_probabilities


def quantile_strata(distribution: Any, probabilities: Any, f: Any = None) -> StratumSampler:
    """Return a stratum sampler whose strata are consecutive quantile slices of a distribution.

    Parameters
    ----------
    distribution : SciPy distribution
        One-dimensional, old style (``stats.gamma(2)``) or new (``stats.Normal()``).
    probabilities : array of shape (J,)
        The slices' probabilities, from left to right.
    f : callable, optional
        A draw is ``f(x)``, or else `x` itself.

    Examples
    --------
    >>> from scipy import stats
    >>> sampler = quantile_strata(stats.uniform(0, 4), [0.25, 0.25, 0.5], f=np.floor)
    >>> sampler(np.array([0, 1, 1]), np.random.default_rng(1))
    array([0., 1., 1.])
    """
    for names in ("ppf", "isf"), ("icdf", "iccdf"):
        if all(hasattr(distribution, name) for name in names):
            from_left, from_right = (getattr(distribution, name) for name in names)
            median = from_left(0.5)
            if np.ndim(median) == 0 and np.isfinite(median):
                return _slices(from_left, from_right, probabilities, f)
    raise ValueError(
        "distribution must be a one-dimensional SciPy distribution with valid parameters; "
        f"got {distribution!r}"
    )


def normal_strata(direction: Any, probabilities: Any, f: Any = None) -> StratumSampler:
    """Return a stratum sampler for a standard normal vector, stratified along one direction.

    Parameters
    ----------
    direction : array of shape (d,)
        Of any length but zero.
    probabilities : array of shape (J,)
        The probabilities of the slabs across `direction`, from the most negative on.
    f : callable, optional
        A draw is ``f(x)``, or else `x` itself, where `x` has shape (n, d).

    Examples
    --------
    >>> sampler = normal_strata([1, 1], [0.5, 0.5], f=lambda x: np.sign(x.sum(axis=1)))
    >>> sampler(np.array([0, 0, 1]), np.random.default_rng(1))
    array([-1., -1.,  1.])
    """
    direction = real_array(direction, "direction holds")
    if direction.ndim != 1 or not direction.any():
        raise ValueError(f"direction must be a flat vector that is not zero; got {direction!r}")
    direction = direction / np.abs(direction).max()  # Or its square might underflow.
    unit = direction / np.sqrt(np.sum(direction**2))
    return _slices(ndtri, _normal_from_right, probabilities, f, unit)


def draw_in_slices(slices: "Slices", strata: Counts, rng: np.random.Generator) -> Array:
    """Draw from the given quantile slices, measuring each draw from the nearer tail."""
    v = (rng.integers(2**52, size=strata.shape) + 0.5) / 2**52  # Never 0 or 1.
    p = slices.probabilities[strata]
    left, right = slices.below[strata] + p * v, slices.above[strata] + p * (1 - v)
    tail, is_left = np.maximum(np.minimum(left, right), slices.least_tail), left < right
    x = np.empty(strata.shape)
    x[is_left], x[~is_left] = slices.from_left(tail[is_left]), slices.from_right(tail[~is_left])
    return x


def complete_normal(along: Array, unit: Array, rng: np.random.Generator) -> Array:
    """Draw standard normal vectors, given their components `along` the vector `unit`."""
    z = rng.standard_normal((len(along), len(unit)))
    z += np.outer(along - np.einsum("ij,j->i", z, unit), unit)
    return z


@dataclass(frozen=True, eq=False, repr=False)
class Slices:
    """The sampler itself: a class, so that a process pool can pickle it."""

    probabilities: Array
    below: Array
    above: Array
    from_left: Callable
    from_right: Callable
    least_tail: float
    f: Callable | None
    unit: Array | None

    def __call__(self, strata: Any, rng: np.random.Generator) -> Any:
        """Return one draw for each label in `strata`."""
        strata, count = np.asarray(strata), len(self.probabilities)
        if strata.dtype.kind not in "iu" or np.any((strata < 0) | (strata >= count)):
            raise ValueError(f"strata must be whole numbers from 0 to {count - 1}; got {strata!r}")
        x = draw_in_slices(self, strata, rng)
        x = x if self.unit is None else complete_normal(x, self.unit, rng)
        return x if self.f is None else self.f(x)


def _slices(
    from_left: Callable, from_right: Callable, probabilities: Any, f: Any, unit: Array | None = None
) -> Slices:
    p = check_probabilities(probabilities)
    if not (f is None or callable(f)):
        raise ValueError(f"f must be a function or None; got {type(f).__name__}")
    # Summed from each end, as 1 - cumsum(p) would lose a tiny stratum on the right.
    below, above = np.append(0, np.cumsum(p)[:-1]), np.append(np.cumsum(p[::-1])[-2::-1], 0)
    return Slices(p, below, above, from_left, from_right, 5e-324, f, unit)


def _normal_from_right(tail: Array) -> Array:
    return -ndtri(tail)
