"""From calibration points to a transfer function, against GTC and against Monte Carlo."""

import GTC
import numpy as np
import pytest

from labkit import Signal
from labkit.analysis import decay, regular
from labkit.calibration import Calibration, fit
from labkit.core.estimate import Z95, pool
from labkit.lab.derived import Derived

TIME = np.arange(4000) / 100
WAVE = 0.05 * np.exp(0j)
FORCES = {"aft": 900 * np.exp(0.3j), "fore": 500 * np.exp(1.2j)}
ARMS = {"aft": 0.9, "fore": -0.6}
REFERENCE, ARM_ERROR = 0.004, 0.003  # relative, 95 %


class Bench:
    """One sensor's calibration points, and what labkit makes of them."""

    def __init__(self, name, span, unit, standard, count=20):
        self.loads = np.linspace(-span, span, count)
        scatter = np.random.default_rng(len(name)).normal(0, 0.03, count)
        self.readings = 5 * self.loads / span + scatter
        self.standard = standard
        line = fit(
            self.loads, self.readings, unit=unit, reading_unit="V", reference_uncertainty=REFERENCE
        )
        self.calibration = Calibration.from_fit(name, line, standard=standard)

    def signal(self, values):
        entry = self.calibration
        return Signal(values, 100, entry.sensor, entry.unit, gain_errors=entry.gain_errors())

    def gtc_gain(self, standards):
        slope = GTC.type_a.line_fit(self.loads.tolist(), self.readings.tolist()).slope
        return slope.x / slope * standards[self.standard]

    def drawn_gain(self, standards, rng):
        """As in Supplement 1 of the GUM: a fitted slope follows Student's t."""
        (slope, _), covariance = np.polyfit(self.loads, self.readings, 1, cov=True)
        drawn = slope + np.sqrt(covariance[0, 0]) * rng.standard_t(len(self.loads) - 2, 100_000)
        return slope / drawn * standards[self.standard]


def benches(count=20):
    cells = {name: Bench(name, 2000, "N", "weights", count) for name in FORCES}
    return cells | {"probe": Bench("probe", 0.1, "m", "ruler", count)}


def by_labkit(sensors):
    turning = np.exp(2j * np.pi * 0.8 * TIME)
    forces = {name: sensors[name].signal((size * turning).real) for name, size in FORCES.items()}
    moment = Derived(name="M", unit="Nm", terms=ARMS, uncertainty=ARM_ERROR).compute(forces)
    response = regular(sensors["probe"].signal((WAVE * turning).real), [moment]).responses["M"]
    return sensors["aft"].calibration.factor, response.amplitude, response.rao


def by_hand(gains, arm, magnitude):
    moment = arm * magnitude(sum(ARMS[n] * complex(FORCES[n]) * gains[n] for n in FORCES))
    return gains["aft"], moment, moment / (float(abs(WAVE)) * gains["probe"])


def test_a_factor_a_moment_and_a_transfer_function_agree_with_gtc():
    sensors = benches()
    standards = {name: GTC.ureal(1, REFERENCE / Z95) for name in ("weights", "ruler")}
    gains = {name: bench.gtc_gain(standards) for name, bench in sensors.items()}
    expected = by_hand(gains, GTC.ureal(1, ARM_ERROR / Z95), GTC.magnitude)
    for ours, theirs in zip(by_labkit(sensors), expected, strict=True):
        relative = GTC.reporting.k_factor(theirs.df) * theirs.u / theirs.x
        assert ours.ci95 / ours.value == pytest.approx(relative, rel=0.05)


@pytest.mark.parametrize("count", [7, 20])
def test_they_agree_with_monte_carlo(count):
    sensors, rng = benches(count), np.random.default_rng(0)
    standards = {name: rng.normal(1, REFERENCE / Z95, 100_000) for name in ("weights", "ruler")}
    gains = {name: bench.drawn_gain(standards, rng) for name, bench in sensors.items()}
    expected = by_hand(gains, rng.normal(1, ARM_ERROR / Z95, 100_000), np.abs)
    for ours, drawn in zip(by_labkit(sensors), expected, strict=True):
        low, middle, high = np.percentile(drawn, [2.5, 50, 97.5])
        assert ours.ci95 / ours.value == pytest.approx((high - low) / 2 / middle, rel=0.05)


def test_the_budget_names_each_source_and_repeats_do_not_shrink_it():
    *_, rao = by_labkit(benches())
    today = benches()["aft"].calibration.id
    assert {f"aft ({today}): fit", "reference: ruler", "M: stated"} < set(rao.budget)
    assert np.hypot.reduce(list(rao.budget.values())) == pytest.approx(rao.ci95)
    assert pool([rao] * 9).ci95 == pytest.approx(rao.ci95, rel=0.01)


def test_a_factors_error_cancels_in_a_damping_ratio():
    ringing = np.exp(-0.2 * TIME) * np.cos(20 * TIME) + np.random.default_rng(0).normal(
        0, 1e-3, 4000
    )
    exact, doubtful = (Signal(ringing, 100, gain_errors=errors) for errors in ({}, {"fit": 0.1}))
    assert decay(doubtful).damping_ratio == decay(exact).damping_ratio
