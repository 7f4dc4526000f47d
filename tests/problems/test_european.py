import mpmath
import numpy as np
import pytest
from scipy import stats

from mcbook.problems.european import EuropeanCall


@pytest.mark.parametrize("strike", [20, 40, 90])
def test_the_price_is_the_integral_of_the_payoff(strike):
    call = EuropeanCall(spot=42, strike=strike, maturity=0.5, rate=-0.01, volatility=0.3)
    drift, std = (-0.01 - 0.3**2 / 2) * 0.5, 0.3 * 0.5**0.5
    kink = (np.log(strike / 42) - drift) / std
    integral = mpmath.quad(
        lambda z: (42 * mpmath.exp(drift + std * z) - strike) * mpmath.npdf(z),
        np.linspace(kink, 15, 8),
    )
    assert call.mean == pytest.approx(np.exp(0.005) * float(integral), rel=1e-10)


def test_the_draws_have_the_stated_means():
    call = EuropeanCall(strike=110, maturity=2)
    payoffs, prices = call.with_control(10**6, np.random.default_rng(1))
    assert np.array_equal(payoffs, call(10**6, np.random.default_rng(1)))
    assert abs(payoffs.mean() - call.mean) < 5 * stats.sem(payoffs)
    assert abs(prices.mean() - call.control_mean) < 5 * stats.sem(prices)


@pytest.mark.parametrize(
    "name, value",
    [("spot", 0), ("strike", -1), ("maturity", 0), ("rate", np.nan), ("volatility", "high")],
)
def test_bad_fields(name, value):
    with pytest.raises(ValueError, match=f"^{name} "):
        EuropeanCall(**{name: value})
