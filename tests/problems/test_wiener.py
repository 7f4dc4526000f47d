import pickle

import numpy as np
import pytest
from scipy import stats

from mcbook.problems.wiener import WienerRange
from mcbook.variance_reduction import stratified_mean


def test_the_mean_at_both_extremes():
    assert WienerRange(d=1, maturity=4).mean == pytest.approx(stats.halfnorm(scale=2).mean())
    assert 0 < np.sqrt(8 * 4 / np.pi) - WienerRange(d=10**6, maturity=4).mean < 0.003


@pytest.mark.parametrize("d", [1, 7, 16])
def test_the_ranges_are_those_of_a_random_walk(d):
    problem, rng = WienerRange(d=d, maturity=2), np.random.default_rng(1)
    ranges = problem(50_000, rng)
    walks = np.cumsum(rng.normal(0, np.sqrt(2 / d), (50_000, d)), axis=1)
    assert stats.ks_2samp(ranges, np.ptp(np.insert(walks, 0, 0, axis=1), axis=1)).pvalue > 1e-7
    assert abs(ranges.mean() - problem.mean) < 5.5 * stats.sem(ranges)


def test_a_stratified_end_point_keeps_the_mean_and_cuts_the_variance():
    problem, p = WienerRange(d=16), np.full(50, 0.02)
    estimate = stratified_mean(pickle.loads(pickle.dumps(problem.strata(p))), p, n=10**5, rng=1)
    crude = 1.96 * stats.sem(problem(10**5, np.random.default_rng(1)))
    assert abs(estimate.mean - problem.mean) < 2.6 * estimate.half_width
    assert estimate.half_width < crude / 1.5


@pytest.mark.parametrize("name, value", [("d", 0), ("d", 2.5), ("maturity", 0)])
def test_bad_fields(name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        WienerRange(**{name: value})
