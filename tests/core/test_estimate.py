import math

import numpy as np
import pytest

from labkit import Estimate, Signal
from labkit.core.estimate import Z95, pool, propagate


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (Estimate(3.18309, 0.0123, "Hz"), "3.183 ± 0.012 Hz"),
        (Estimate(742830.3, 3041.0, "N/V"), "742800 ± 3000 N/V"),
        (Estimate(0.0101, 0.0004, "1"), "0.01010 ± 0.00040"),
        (Estimate(7.3206e-7, 3.2e-10, "m"), "7.3206e-7 ± 0.0032e-7 m"),
        (Estimate(2.0, None, ""), "2 a.u. (no interval)"),
        (Estimate.from_interval(2.0, 1.5, 3.1, "s"), "2.00 (1.50 to 3.10) s"),
    ],
)
def test_text_shows_the_digits_that_the_interval_supports(estimate, text):
    assert estimate.text() == text


def test_json_has_no_nan():
    assert Estimate(math.nan, math.inf, "m").to_dict() == {"value": None, "ci95": None, "unit": "m"}


def test_students_t_for_six_repeats():
    assert Estimate.from_std(0, 1, "m", dof=5).ci95 == pytest.approx(2.57, abs=0.005)


def test_a_shared_gain_error_cancels_in_a_ratio_and_doubles_in_a_square():
    signal = Signal([0.0, 1.0], 1, gain_errors={"probe": 0.01})
    exact = Estimate(2.0, 0.0, "1")
    assert exact.with_gain_errors((signal, 1), (signal, -1)).ci95 == 0
    assert exact.with_gain_errors((signal, 2)).ci95 == pytest.approx(2 * 0.02 * Z95)
    top, bottom = (Estimate(v, 0.0, "m").with_gain_errors((signal, 1)) for v in (6.0, 3.0))
    assert propagate(2.0, "1", (top, 1 / 3), (bottom, -6 / 9)).ci95 == pytest.approx(0, abs=1e-12)


def test_pooling_averages_scatter_but_not_shared_errors():
    pooled = pool([Estimate(10.0, 0.4, "m").with_shared({"probe": 0.3})] * 16)
    assert pooled.budget == pytest.approx({"probe": 0.3, "scatter in the data": 0.1})


@pytest.mark.parametrize("unexplained", [0.0, 3.0])
def test_pooled_interval_covers_the_truth(unexplained):
    rng = np.random.default_rng(1)
    draws = rng.normal(0, math.hypot(1, unexplained), (1000, 5))
    hits = [pool([Estimate.from_std(x, 1, "m") for x in row]).covers(0) for row in draws]
    assert 0.91 < np.mean(hits) < 0.98


def test_scaling_by_a_negative_factor_keeps_the_interval_in_order():
    assert Estimate.from_interval(2, 1, 4, "m").scaled(-2).interval == (-8, -2)


def test_views():
    estimate = Estimate(2.0, 0.5, "m")
    assert estimate.to_pandas()["low"] == 1.5
    assert float(estimate.to_xarray().high) == 2.5
