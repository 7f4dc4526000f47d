"""What the two-stage rule costs (Theorem 6 of the paper), and the tuning that costs least."""

import math

import numpy as np
from scipy.optimize import minimize_scalar

from mcbook.core.checks import check_real
from mcbook.fixed_width.pilot import Tuning, complete_tuning, pilot_size, stage_alpha
from mcbook.fixed_width.sizes import n_guaranteed


def cost_bound(
    atol: float,
    sigma: float,
    *,
    alpha: float = 0.05,
    gamma: float = 0.01,
    kurtosis_max: float | None = None,
    inflation: float | None = None,
    n_sigma: int | None = None,
    floor: bool = True,
) -> int:
    """Return a number of draws that `two_stage_mean` exceeds with probability at most `gamma`.

    The bound holds for every law within the kurtosis bound whose standard deviation is at most
    `sigma`. The other arguments are those of `two_stage_mean`.

    Examples
    --------
    >>> cost_bound(0.01, 1.0, alpha=0.01, kurtosis_max=10)
    388935
    """
    level, gamma = stage_alpha(alpha), check_real("gamma", gamma, above=0, below=1)
    n_sigma, inflation, kurtosis_max = complete_tuning(n_sigma, inflation, kurtosis_max, level)
    odds = level * (1 - gamma) / ((1 - level) * gamma)
    overshoot = math.sqrt(inflation**2 + (inflation**2 - 1) * math.sqrt(odds))
    sigma_hat = overshoot * check_real("sigma", sigma, at_least=0)
    n_mu = n_guaranteed(atol, sigma_hat, level, kurtosis_max)
    return n_sigma + max(n_mu, n_sigma if floor else 1)


def optimal_tuning(
    atol: float,
    sigma: float,
    *,
    alpha: float = 0.05,
    gamma: float = 0.01,
    kurtosis_max: float = 100,
    floor: bool = True,
) -> Tuning:
    """Return the pilot size and inflation that minimise `cost_bound`, by a numerical search.

    Examples
    --------
    >>> round(optimal_tuning(0.001, 1.0, alpha=0.01, kurtosis_max=10).inflation, 2)
    1.03
    """
    level = stage_alpha(alpha)

    def log_cost(log_n: float) -> float:
        options: dict = {"alpha": alpha, "gamma": gamma, "kurtosis_max": kurtosis_max}
        n_sigma = round(math.exp(log_n))
        return math.log(cost_bound(atol, sigma, n_sigma=n_sigma, floor=floor, **options))

    # The best pilot is no smaller than a huge inflation needs, and no larger than any total cost.
    smallest = math.log(pilot_size(kurtosis_max, 1000, level))
    grid = np.linspace(smallest, log_cost(smallest + 1), 40)
    # The cost has a kink where the Berry-Esseen bounds swap, so look everywhere before refining.
    start, step = min(grid, key=log_cost), grid[1] - grid[0]
    best = minimize_scalar(log_cost, bounds=(max(start - step, smallest), start + step))
    return complete_tuning(round(math.exp(best.x)), None, kurtosis_max, level)
