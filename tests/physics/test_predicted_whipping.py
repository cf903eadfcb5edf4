import numpy as np
import pytest
import scipy

from labkit import InputError
from labkit.core.units import KNOT
from labkit.physics.pulses import pulse_response
from labkit.physics.springing_limit import mean_wave_height, springing_limit
from labkit.physics.stem_whipping import BoxShip, stem_whipping
from labkit.physics.water_entry import water_entry


@pytest.mark.parametrize(
    ("duration", "expected"), [(0.03, 0.106), (0.1, 0.351), (0.5, 1.356), (1.0, 1.474)]
)
def test_triangles_on_lius_ship(duration, expected):
    result = pulse_response("triangle", frequencies=[1 / 0.8857], duration=duration)
    assert result.amplification == pytest.approx(expected, abs=1e-3)


def test_textbook_shock_spectra():
    rectangle = pulse_response("rectangle", frequencies=[1.0], duration=0.2)
    closed_form = 2 * np.sin(np.pi * np.minimum(rectangle.durations, 0.5))
    assert rectangle.amplifications == pytest.approx(closed_form, abs=2e-3)
    sine = pulse_response("half-sine", frequencies=[2.0], duration=0.25)
    assert (sine.amplification, sine.worst_amplification) == pytest.approx(
        (np.pi / 2, 1.768), abs=2e-3
    )


def test_any_shape_on_two_damped_modes_against_scipy():
    times, forces = [2.0, 2.02, 2.1, 2.4], [0, 500, 100, 0]
    modes = [(3.2, 0.01, 1.2), (7.8, 0.05, -0.2)]
    frequencies, damping, shares = zip(*modes, strict=True)
    result = pulse_response(
        (times, forces), frequencies=frequencies, damping=damping, shares=shares
    )
    time = np.linspace(0, 1, 2001)
    load, expected = np.interp(time + 2, times, forces) / 500, 0
    for frequency, ratio, share in modes:
        w = 2 * np.pi * frequency
        expected += scipy.signal.lsim(([share * w**2], [1, 2 * ratio * w, w**2]), load, time)[1]
    assert np.interp(time, result.time, result.response) == pytest.approx(expected, abs=3e-3)


@pytest.mark.parametrize(("draft", "springing", "rigid"), [(11.33, 3.22, 0.54), (18, 2.56, 0.43)])
def test_storhaugs_table_3_1(draft, springing, rigid):
    result = stem_whipping(BoxShip(draft=draft), speed=7.8, height=1, period=8)
    found = 2 * np.pi * np.array([result.springing_frequency, result.rigid_frequency])
    assert found == pytest.approx([springing, rigid], abs=0.007)


def test_storhaugs_impact_is_200_kilonewtons_for_0_8_seconds():
    result = stem_whipping(speed=15 * KNOT, height=5, period=5.9)
    assert result.largest_force == pytest.approx(-200e3, rel=0.1)
    wet = np.mean(np.abs(result.force.values) > 1) * 3600 / result.impacts_per_hour
    assert wet == pytest.approx(0.8, rel=0.1)
    assert result.force.values.mean() < 0


def test_a_long_wave_bends_the_hull_as_statics_says():
    ship, k = BoxShip(draft=0.5, apex=26, inertia=68_000), 2 * np.pi / 294
    period = 2 * np.pi / np.sqrt(9.81 * k)
    result = stem_whipping(ship, speed=0, height=2, period=period)
    moment = 1025 * 9.81 * 53 * np.exp(-0.5 * k) * 294**2 / (2 * np.pi**2)
    assert result.wave_stress * 2**0.5 == pytest.approx(moment * 16.2 / 68_000 / 1e6, rel=0.04)


def test_springing_is_linear_until_the_stem_slams():
    low, twice, high = (
        stem_whipping(speed=15 * KNOT, height=hs, period=10, gamma=2, duration=600)
        for hs in (0.5, 1, 8)
    )
    assert twice.impacts_per_hour == 0
    assert twice.vibration_stress == pytest.approx(2 * low.vibration_stress)
    assert high.linear_springing_stress == pytest.approx(16 * low.vibration_stress)
    assert high.vibration_stress > 1.3 * high.linear_springing_stress


def test_mean_heights_by_period_against_sampling_the_joint_distribution():
    rng = np.random.default_rng(0)
    h = 1.05 * rng.weibull(2.39, 400_000)
    t = 0.12 * h**0.5 + np.minimum(0.78 * h + 0.26, 0.962) * rng.weibull(
        2 * np.arctan(2 * (h - 1.2)) + 5
    )
    heights = {}
    for period in (4.14, 6.6):  # that excite 3.33 rad/s at 15 knots, in first and second order
        heights[period] = 2.8582 * h[np.abs(t - period / (1.2416 * 7)) < 0.01].mean()
        assert mean_wave_height(period, 4, 7) == pytest.approx(heights[period], rel=0.02)
    limit = springing_limit(hs=4, tz=7, speed=15 * KNOT, frequency=0.53, linear=5, quadratic=1)
    assert limit == pytest.approx(np.hypot(5 * heights[4.14], heights[6.6] ** 2), rel=0.03)


def test_entry_impulse_is_the_added_mass_times_the_speed():
    result = water_entry("wedge", deadrise=20, velocity=2, half_width=0.2)
    assert result.impulse == pytest.approx(1000 * np.pi / 2 * 0.2**2 * 2)
    assert water_entry("wedge", deadrise=60, velocity=2, half_width=0.2).warnings


def test_bad_pulses_are_refused():
    with pytest.raises(InputError, match="duration"):
        pulse_response("triangle", frequencies=[3.0])
    with pytest.raises(InputError, match="share"):
        pulse_response("triangle", frequencies=[3.0, 8.0], duration=0.1)
    with pytest.raises(InputError, match="rising times"):
        pulse_response(([0, 0], [1, 1]), frequencies=[3.0])


@pytest.mark.parametrize("deadrise", [1, 4])
def test_a_flat_wedges_peak_is_as_brief_as_wagners_spray_root(deadrise):
    # At the root p/peak = 4r/(1 + r)², at x = jet/π · (5 − 2 ln r − 4r − r²) from it.
    spreading = np.pi / 2 * 2 / np.tan(np.radians(deadrise))
    jet = np.pi / 8 * 0.1 * (2 / spreading) ** 2
    r = np.roots([0.95, 1.9 - 4, 0.95])
    lasts = jet / np.pi * np.ptp(2 * np.log(r) + 4 * r + r**2) / spreading
    result = water_entry("wedge", deadrise=deadrise, velocity=2, half_width=0.2)
    assert result.least_rate == pytest.approx(1 / lasts, rel=0.02)


@pytest.mark.parametrize("change", [{"damping": 2}, {"neutral_axis": 40}, {"draft": 30}], ids=str)
def test_an_impossible_ship_is_refused(change):
    with pytest.raises(InputError, match="ship's"):
        BoxShip(**change)


def test_a_cone_that_never_leaves_the_water_is_told():
    result = stem_whipping(BoxShip(apex=5), speed=7, height=2, period=10)
    assert "wet in calm water" in result.warnings[0]
