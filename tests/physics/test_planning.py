import math

import numpy as np
import pytest
from support.wave_records import wavenumber

from labkit import InputError
from labkit.physics.planning import Towing, retune, springing_wave, wave_pairs
from labkit.physics.tank_limits import run_window, steady_after, width_needed

SHIP = Towing(resonance=3.33 / (2 * math.pi), speed=15 * 1852 / 3600)
MODEL = Towing(resonance=20 / (2 * math.pi), speed=1.3)


@pytest.mark.parametrize(("order", "period"), list(enumerate([4.14, 6.60, 8.83, 10.95, 13.02], 1)))
def test_storhaugs_five_periods(order, period):
    assert springing_wave(SHIP, order).wave_period == pytest.approx(period, abs=0.006)


def test_storhaugs_sensitivity_and_build_up():
    wave = springing_wave(SHIP)
    assert (wave.period_tolerance, wave.speed_tolerance) == pytest.approx((0.006, 0.018), abs=6e-4)
    model = springing_wave(MODEL, effective_length=27)
    assert (model.build_up_distance, model.distance_needed) == pytest.approx((30, 34), abs=0.3)
    assert "sound for 27 m" in model.warnings[0]
    assert springing_wave(MODEL, effective_length=47).warnings == ()


@pytest.mark.parametrize("order", [1, 2, 4])
def test_the_tolerances_bring_the_response_to_half_power_at_any_depth(order):
    shallow = {"resonance": 3.2, "depth": 0.6}
    wave = springing_wave(Towing(speed=1.3, **shallow), order)
    met = 1 / wave.wave_period + wavenumber(1 / wave.wave_period, 0.6) * 1.3 / (2 * math.pi)
    assert order * met == pytest.approx(3.2)
    for speed, period in ((1, 1 + wave.period_tolerance), (1 + wave.speed_tolerance, 1)):
        after = retune(Towing(speed=1.3 * speed, **shallow), wave.wave_period * period)
        assert (after.order, after.response_share) == pytest.approx((order, 0.707), abs=0.01)
        assert retune(
            Towing(speed=1.3 * speed, **shallow), after.wave_period
        ).detuning == pytest.approx(0, abs=1e-9)


def test_pairs_are_met_at_storhaugs_8_and_12_rad_per_second():
    omega = 2 * np.pi / np.array(wave_pairs(MODEL, [0.4]).pairs[0].wave_periods)
    assert omega + omega**2 * 1.3 / 9.81 == pytest.approx([8, 12])
    assert wave_pairs(MODEL).warnings == ()
    assert "harmonic 3" in wave_pairs(MODEL, [1 / 3]).warnings[0]
    with pytest.raises(InputError, match="one wave"):
        wave_pairs(MODEL, [0.5])


def test_following_seas_name_the_other_waves():
    wave = springing_wave(Towing(resonance=0.2, speed=1.3, heading=0))
    assert len(wave.other_periods) == 2
    assert "following seas" in wave.warnings[0]


@pytest.mark.parametrize(("period", "distance"), [(0.7, 60), (2.0, 20), (2.0, 150)])
def test_a_simulated_front_has_passed_when_the_window_opens(period, distance):
    time = np.arange(2**14) / 10
    ramp = np.sin(np.pi / 2 * np.clip(np.minimum(time, 800 - time) / (3 * period), 0, 1)) ** 2
    k = (2 * np.pi * np.fft.fftfreq(len(time), 0.1)) ** 2 / 9.81
    lines = np.fft.fft(ramp * np.exp(2j * np.pi * time / period))
    envelope = np.abs(np.fft.ifft(lines * np.exp(-1j * k * distance)))
    opens = steady_after(period, distance)
    assert np.abs(envelope[(time > opens) & (time < opens + 200)] - 1).max() < 0.08
    assert envelope[time < 0.6 * opens].max() < 0.9


def test_the_window_ends_with_the_reflection_or_the_tank():
    pace = 9.81 * 2.5 / (4 * np.pi)
    rest = run_window(2.5, start=40, tank_length=100)
    assert (rest.window[1], rest.ended_by) == (pytest.approx(160 / pace), "the reflection")
    towed = run_window(2.5, start=70, tank_length=100, speed=0.5)
    opens, closes = towed.window
    assert 200 - pace * closes == pytest.approx(70 - 0.5 * (closes - opens))
    fast = run_window(1.0, start=80, tank_length=260, speed=1.3)
    assert (fast.distance_run, fast.ended_by) == (pytest.approx(70), "the end of the tank")
    assert "shorter" in run_window(3.0, start=20, tank_length=260, depth=2).warnings[0]


def test_side_walls():
    def needed(brard):
        return width_needed(1.0, 1.0, brard * 9.81 / (2 * math.pi))

    # Brard's waves reach abeam up to √(2/27).
    assert needed(0.2) == needed(math.sqrt(2 / 27) - 0.001) == math.inf
    assert math.inf > needed(math.sqrt(2 / 27) + 0.001) > 20
    assert needed(0.4) > needed(0.8) > needed(2.0)
    tank = {"start": 100, "tank_length": 260, "tank_width": 10.5, "model_length": 8.4}
    assert run_window(3.3, speed=1.3, **tank).side_wall_interference
    assert not run_window(1.1, speed=1.3, **tank).side_wall_interference


def test_a_reflection_that_is_back_before_the_start_leaves_no_window():
    found = run_window(1.1, start=250, tank_length=260, speed=1.3)
    assert (found.cycles, found.ended_by) == (0, "the reflection")


def test_a_model_at_rest_needs_no_margin():
    assert run_window(1.0, start=1, tank_length=8).window[1] == pytest.approx(15 / 0.7807, rel=1e-3)


def test_what_no_tank_has_is_refused():
    with pytest.raises(InputError, match="wave period"):
        run_window(1e300, start=20, tank_length=100)
    with pytest.raises(InputError, match="model's length"):
        run_window(1.0, start=20, tank_length=100, tank_width=5)
    with pytest.raises(InputError, match="resonance"):
        Towing(resonance=1e-300, speed=1)
