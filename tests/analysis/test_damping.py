import re

import numpy as np
import pytest
from support.vibrations import driven, sea

from labkit.analysis import damping
from labkit.core.errors import InputError, InsufficientDataError
from labkit.core.signal import Signal

BAND, HERTZ, RATE = (2.5, 4.0), 10 / np.pi, 20
TIME = np.arange(360 * RATE) / RATE


def springing(seed, **options):
    return driven(np.random.default_rng(seed), rate=RATE, **options)


def test_bias_scatter_and_coverage_over_200_six_minute_records():
    results = [damping(Signal(springing(seed, slope=4), RATE), band=BAND) for seed in range(200)]
    ratios = np.array([result.damping_ratio.value for result in results]) / 0.01
    assert abs(ratios.mean() - 1) < 0.05
    assert ratios.std() < 0.15
    assert 0.90 <= np.mean([result.damping_ratio.covers(0.01) for result in results]) <= 0.99
    assert 0.90 <= np.mean([result.frequency.covers(HERTZ) for result in results]) <= 0.99
    assert np.mean([bool(result.warnings) for result in results]) < 0.03
    for name in ("half_power_damping", "random_decrement_damping"):
        assert np.mean([getattr(r, name).value for r in results]) == pytest.approx(0.01, rel=0.12)
    assert np.mean([r.excitation_slope.value for r in results]) == pytest.approx(-4, abs=0.2)


def test_waves_noise_and_drift_do_not_widen_the_peak():
    rng, long = np.random.default_rng(0), {"duration": 7200, "rate": RATE}
    values = driven(rng, **long) + 5 * sea(rng, 0.7, **long) + rng.standard_normal(7200 * RATE)
    result = damping(Signal(1e-9 * (values + np.linspace(90, 99, len(values))), RATE), band=BAND)
    assert result.damping_ratio.value == pytest.approx(0.01, rel=0.08)
    assert result.warnings == ()


def test_short_runs_at_different_levels_pool_without_the_bias_of_leakage():
    runs = [Signal((1 + seed % 3) * springing(seed, duration=25), RATE) for seed in range(60)]
    result = damping(runs, band=BAND)
    assert result.damping_ratio.value == pytest.approx(0.01, rel=0.12)
    assert result.half_power_damping.value > 0.013
    assert (result.records, result.duration, result.warnings) == (60, 1500, ())


def test_a_band_of_only_six_half_widths_to_either_side_is_enough():
    results = [damping(Signal(springing(seed), RATE), band=(3.0, 3.4)) for seed in range(15)]
    assert np.mean([r.damping_ratio.value for r in results]) == pytest.approx(0.01, rel=0.1)


def test_the_length_advised_for_a_short_record_is_well_beyond_its_own():
    (warning,) = damping(Signal(springing(0, duration=100), RATE), band=BAND).warnings
    assert float(re.search(r"15% takes about (\d+) s", warning)[1]) > 170


def test_calm_water_in_the_record_widens_the_interval():
    whole, half = springing(3), springing(3) * np.clip((TIME - 170) / 10, 0, 1)
    steady, late = (damping(Signal(y, RATE), band=BAND).damping_ratio for y in (whole, half))
    assert late.ci95 / late.value > 1.25 * steady.ci95 / steady.value


@pytest.mark.parametrize(
    ("values", "words"),
    [
        (springing(0, duration=60), "too short"),
        (np.interp(TIME + 0.02 * (TIME**2 / 360 - TIME), TIME, springing(0)), "wanders"),
        (springing(0) + 0.5 * springing(1, omega=23), "single peak"),
    ],
)
def test_doubts_are_spoken(values, words):
    assert any(words in warning for warning in damping(Signal(values, RATE), band=BAND).warnings)


@pytest.mark.parametrize(
    "values",
    [
        np.zeros(len(TIME)),
        np.sin(20 * TIME),
        1e6 * np.sign(np.sin(6 * TIME)),
        sea(np.random.default_rng(0), 1.0, duration=360, rate=RATE),
        springing(0, omega=14),
        springing(0, duration=5),
    ],
    ids=["noise", "regular wave", "square wave", "waves alone", "peak outside", "a few cycles"],
)
def test_a_band_without_a_resolved_resonance_is_refused(values):
    noise = 0.02 * np.random.default_rng(5).standard_normal(len(values))
    with pytest.raises(InsufficientDataError):
        damping(Signal(values + noise, RATE), band=BAND)


def test_a_band_beyond_the_rate_is_refused():
    with pytest.raises(InputError, match="holds nothing above"):
        damping(Signal(springing(0), RATE), band=(15, 25))
