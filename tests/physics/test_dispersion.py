import numpy as np
import pytest

from labkit.physics.dispersion import (
    encounter_frequency,
    group_velocity,
    turning_frequency,
    wave_frequencies,
    wave_frequency,
    wavenumber,
)
from labkit.physics.spectra import jonswap


@pytest.mark.parametrize("depth", [0.05, 1.0, 500.0])
def test_wavenumber_solves_the_dispersion_relation(depth):
    frequency = np.geomspace(0.01, 10, 200)
    k = wavenumber(frequency, depth)
    assert 9.81 * k * np.tanh(k * depth) == pytest.approx((2 * np.pi * frequency) ** 2, rel=1e-12)
    slope = 2 * np.pi * 1e-7 / (wavenumber(frequency + 1e-7, depth) - k)
    assert group_velocity(frequency, depth) == pytest.approx(slope, rel=1e-4)


@pytest.mark.parametrize(("heading", "period"), [(150, 4.59), (120, 5.57)])
def test_kapsenbergs_encounter_periods(heading, period):
    met = encounter_frequency(1 / 7.9, 20 * 1852 / 3600, heading)
    assert 1 / met == pytest.approx(period, abs=0.01)


def test_jonswap_has_its_height_and_weibys_period_ratio():
    frequency = np.linspace(0, 40, 80001)
    density = jonswap(frequency, 0.1, 1.5)
    m0, m2 = (np.trapezoid(density * frequency**n, frequency) for n in (0, 2))
    assert 4 * np.sqrt(m0) == pytest.approx(0.1, rel=1e-4)
    assert np.sqrt(m0 / m2) / 1.5 == pytest.approx(0.777, abs=0.001)


@pytest.mark.parametrize("depth", [None, 0.1, 1.0, 10.0])
@pytest.mark.parametrize(("speed", "heading"), [(0, 180), (1.3, 180), (8, 135), (2, 90), (-1, 0)])
def test_head_and_beam_seas_invert_uniquely(depth, speed, heading):
    frequency = np.append(0, np.geomspace(0.01, 8, 50))
    met = encounter_frequency(frequency, speed, heading, depth)
    assert wave_frequency(met, speed, heading, depth) == pytest.approx(frequency, rel=1e-10)
    assert np.isnan(wave_frequencies(met, speed, heading, depth)[1:]).all()


def test_following_seas_have_three_waves_for_one_encounter_frequency():
    quadratic = 2 * np.pi * 1.3 / 9.81  # deep water: fe = f - quadratic·f²
    ahead, behind = np.roots([quadratic, -1, 0.2]), np.roots([quadratic, -1, -0.2])
    assert wave_frequencies(0.2, 1.3, 0) == pytest.approx([*sorted(ahead), max(behind)])
    assert turning_frequency(1.3, 0) == pytest.approx(1 / (2 * quadratic))
    assert np.isnan(wave_frequency(1.01 / (4 * quadratic), 1.3, 0))


@pytest.mark.parametrize(("depth", "count"), [(1.0, 3), (0.1, 1)])
def test_following_seas_in_shallow_water(depth, count):
    roots = wave_frequencies(0.1, 1.3, 20, depth)
    roots = roots[np.isfinite(roots)]
    assert np.abs(encounter_frequency(roots, 1.3, 20, depth)) == pytest.approx([0.1] * count)
