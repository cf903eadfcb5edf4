import numpy as np
import pytest
import scipy
from support.vibrations import sea

from labkit.core.errors import InputError
from labkit.physics.roll import Roll, roll_response, wave_slope

BARGE = Roll.from_moments(2.08e11, 3.21e10, 3.92e9, 2.17e11)  # Weiby (2018), Table 5.1


def simulated(roll, heel, step):
    """The equation of motion by the midpoint rule; `heel` is given every half step."""
    omega, y, v, angles = 2 * np.pi / roll.natural_period, 0.0, 0.0, []

    def acceleration(y, v, heel):
        drag = 2 * roll.linear_damping * omega + roll.quadratic_damping * abs(v)
        return omega**2 * (heel - y) - drag * v

    for now, midway in heel.reshape(-1, 2).tolist():
        half = y + v * step / 2, v + acceleration(y, v, now) * step / 2
        y, v = y + half[1] * step, v + acceleration(*half, midway) * step
        angles.append(y)
    return np.degrees(angles)


def test_weibys_damping_ratios():
    assert BARGE.natural_period == pytest.approx(15.99, abs=0.01)
    assert BARGE.linear_damping == pytest.approx(0.024, abs=5e-4)
    per_degree = (BARGE.regular_damping(np.radians(1)) - BARGE.linear_damping) * 3 * np.pi / 8
    assert per_degree == pytest.approx(0.0091, abs=5e-5)
    added = BARGE.stochastic_damping(np.radians(0.6753) * 0.434) - BARGE.linear_damping
    assert added * 2 * np.sqrt(2.08e11 * 3.21e10) == pytest.approx(1.77e9, rel=0.005)


@pytest.mark.parametrize("tuning", [0.8, 1.0, 1.1])
def test_the_iterated_transfer_function_matches_a_simulation(tuning):
    result = roll_response(BARGE, wave_heights=[3.0])
    frequency, step = tuning / BARGE.natural_period, 0.1
    slope = 1.5 * (2 * np.pi * frequency) ** 2 / 9.81
    angles = simulated(BARGE, slope * np.sin(np.pi * frequency * step * np.arange(20000)), step)
    rao = np.interp(frequency, result.frequency, result.regular[0].rao)
    assert 1.5 * rao == pytest.approx(angles[-1000:].max(), rel=0.02)


def test_pure_quadratic_damping_at_resonance_has_a_closed_form():
    result = roll_response(Roll(10, 0, 0.5), wave_heights=[2], excitation=lambda f: 0.01 + 0 * f)
    exact = np.sqrt(3 * np.pi * 0.01 / (8 * 0.5))
    assert result.regular[0].resonant_amplitude == pytest.approx(np.degrees(exact))


@pytest.mark.parametrize(("roll", "hm0"), [(BARGE, 2), (BARGE, 8), (Roll(16, 0.002, 0.5), 4)])
def test_stochastic_linearisation_is_within_a_tenth_of_a_simulation(roll, hm0):
    step, excitation = 0.25, wave_slope(0.8, draft=10)
    waves = hm0 / 4 * sea(np.random.default_rng(0), 1 / 15, duration=40000, rate=2 / step)
    frequency = np.fft.rfftfreq(len(waves), step / 2)
    k = (2 * np.pi * frequency) ** 2 / 9.81
    angles = simulated(
        roll, scipy.fft.irfft(scipy.fft.rfft(waves) * 0.8 * k * np.exp(-5 * k)), step
    )
    predicted = roll_response(roll, hm0=hm0, tp=15, excitation=excitation).sea_state
    assert predicted.std == pytest.approx(angles.std(), rel=0.1)
    crossings = np.sum(np.diff(angles > 0)) / 2
    assert predicted.tz == pytest.approx(40000 / crossings, rel=0.03)
    factor = np.sqrt(2 * np.log(10800 / predicted.tz))
    assert predicted.most_probable_max == pytest.approx(factor * predicted.std)


def test_the_slope_in_shallow_water_follows_the_vertical_motion():
    k = 0.1
    frequency = np.sqrt(9.81 * k * np.tanh(k * 12)) / (2 * np.pi)
    expected = k * np.sinh(k * 9) / np.sinh(k * 12)
    assert wave_slope(draft=6, depth=12)(np.array([frequency])) == pytest.approx([expected])


def test_large_angles_warn_and_impossible_input_is_refused():
    assert "no longer linear" in roll_response(Roll(8, 0.01, 0), wave_heights=[3]).warnings[0]
    with pytest.raises(InputError, match="both Hm0 and Tp"):
        roll_response(BARGE, hm0=3)
    with pytest.raises(InputError, match="damping"):
        Roll(10, 0, 0)
