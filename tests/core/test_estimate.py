import dataclasses
import pickle

import numpy as np
import pytest
from IPython.core.formatters import DisplayFormatter

from mcbook import Estimate, guaranteed_mean


def estimate(mean, half_width, **fields):
    defaults = {"alpha": 0.05, "n_samples": 10, "guarantee": "asymptotic"}
    return Estimate(mean=mean, half_width=half_width, **defaults | fields)


@pytest.mark.parametrize(
    ("mean", "half_width", "text"),
    [
        (2.168309, 0.005, "2.1683 ± 0.0050"),
        (2.168309, 0.0991, "2.17 ± 0.10"),
        (-1e-5, 0.1, "0.00 ± 0.10"),
        (1234.4, 25, "1234 ± 25"),
        (123456.0, 2500, "(1.235 ± 0.025)e+05"),
        (1.23456e-250, 1e-252, "(1.235 ± 0.010)e-250"),
        (1e9 + 1.0004, 0.01, "1000000001.000 ± 0.010"),
        (0.1, 0.0, "0.1 ± 0"),
        (0.1, np.inf, "0.1 ± inf"),
        (1.0, 1e-40, "1.0 ± 1.0e-40"),
    ],
)
def test_prints_the_digits_that_the_half_width_supports(mean, half_width, text):
    assert str(estimate(mean, half_width)) == f"{text} (95% confidence, asymptotic, 10 draws)"


def test_prints_an_extreme_level_and_a_spent_budget():
    text = str(estimate(0, 1, alpha=1e-9, converged=False))
    assert "99.9999999%" in text and "tolerance not met" in text


def test_is_frozen_plain_and_picklable():
    result = estimate(np.float32(1), np.float64(0.5), n_samples=np.int64(3))
    assert result.interval == (0.5, 1.5)
    assert (type(result.mean), type(result.n_samples)) == (float, int)
    assert pickle.loads(pickle.dumps(result)) == result
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.mean = 2


def test_a_notebook_shows_the_readable_line_for_a_subclass_too():
    result = guaranteed_mean(lambda n, rng: rng.random(n), atol=0.1, rng=1)
    assert DisplayFormatter().format(result)[0]["text/plain"] == str(result)
