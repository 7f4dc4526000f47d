"""`guaranteed_mean` against QMCPy's `CubMCG`, at the same guarantee, on one thread."""

from collections.abc import Callable
from typing import Any

import qmcpy

from benchmarks.measure import median_seconds, peak_megabytes
from mcbook import Estimate, guaranteed_mean
from mcbook.problems import ArithmeticAsian, Keister


def their_asian(points: Any) -> Any:
    """Return QMCPy's form of ``ArithmeticAsian(volatility=0.3)``."""
    terms = {"start_price": 50, "strike_price": 50, "volatility": 0.3, "interest_rate": 0.05}
    return qmcpy.FinancialOption(points, asian_mean_quadrature_rule="RIGHT", **terms)


def compare(name: str, problem: Any, d: int, integrand_on: Callable, atol: float) -> None:
    """Print the ratios for one problem."""
    integrand = integrand_on(qmcpy.IIDStdUniform(d, seed=1))
    # This pilot gives QMCPy a kurtosis bound of 100, which is our default.
    rule = qmcpy.CubMCG(integrand, abs_tol=atol, alpha=0.01, inflate=1.1, n_init=654065)

    def ours(sampler: Any = problem) -> Estimate:
        return guaranteed_mean(sampler, atol=atol, alpha=0.01, rng=1)

    def ours_with_their_integrand() -> Estimate:
        return ours(lambda n, rng: integrand.f(rng.random((n, d))))

    result, (answer, data) = ours(), rule.integrate()
    assert abs(rule.kurtmax - 100) < 0.1 and abs(result.mean - answer) < 2 * atol
    mine, mixed, theirs = median_seconds(ours, ours_with_their_integrand, rule.integrate)
    my_peak, their_peak = peak_megabytes(ours), peak_megabytes(rule.integrate)
    sobol = qmcpy.CubQMCNetG(integrand_on(qmcpy.DigitalNetB2(d, seed=1)), abs_tol=atol).integrate()
    fewer = data.n_total / result.n_samples

    print(f"{name}: ours {result.mean:.4f}, theirs {float(answer):.4f}")
    print(f"  draws: {result.n_samples:,} against {int(data.n_total):,}, {fewer:.1f} times fewer")
    print(f"  time: {mine:.3f} s against {theirs:.3f} s, {theirs / mine:.1f} times faster")
    print(f"    with their integrand as our sampler: {theirs / mixed:.1f} times faster")
    print(f"    each draw is {theirs / mine / fewer:.1f} times cheaper")
    print(f"  memory: {my_peak:.1f} MB against {their_peak:.0f} MB, 1/{their_peak / my_peak:.0f}")
    print(f"  quasi-Monte Carlo, without this guarantee: {int(sobol[1].n_total):,} points")


def main() -> None:
    """Compare on Keister's integral and on an Asian call."""
    print(f"QMCPy {qmcpy.__version__}")
    compare("Keister", Keister(3), 3, qmcpy.Keister, 5e-3)
    compare("Asian call", ArithmeticAsian(volatility=0.3), 16, their_asian, 0.05)
