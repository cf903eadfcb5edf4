import numpy as np
import pytest
from support.wave_records import sea

import labkit
from labkit import InputError, Signal, analysis
from labkit.core.setup import Conditions
from labkit.physics.wave_maker import GainCurve

TIME = np.arange(0, 60, 0.02)
SEA = Conditions(hm0=0.1, tp=1.5, gamma=3.3)


def _met(*waves, speed=0.0):
    """Waves of (period, height in mm), as a probe in head seas meets them."""
    values = 0.1 * np.random.default_rng(0).normal(size=len(TIME))
    for period, height in waves:
        omega = 2 * np.pi / period
        values += height / 2 * np.cos((omega + omega**2 * speed / 9.81) * TIME)
    return Signal(values, 50, "WP", "mm")


def test_a_low_wave_asks_for_more_gain_on_top_of_the_last():
    found = analysis.wave_calibration(
        _met((1.25, 48), speed=1.3),
        Conditions(periods=(1.25,), heights=(0.06,)),
        speed=1.3,
        correction=GainCurve((0.4, 0.8, 1.5), (1.0, 1.1, 1.3)),
    )
    assert [check.verdict for check in found.checks] == ["outside", "within"]
    assert not found.accepted
    assert "-20.0%" in found.warnings[0]
    assert found.correction.frequency == (0.4, 0.8, 1.5)
    assert found.correction.gain == pytest.approx((1.0, 1.1 * 1.25, 1.3), rel=1e-3)
    assert len(labkit.plot(found).axes) == 2


def test_two_waves_get_a_gain_each():
    asked = Conditions(periods=(0.97, 1.29), heights=(0.02, 0.03))
    found = analysis.wave_calibration(_met((0.97, 19.6), (1.29, 30.6)), asked)
    assert (found.accepted, found.warnings) == (True, ())
    assert found.correction.at([1 / 0.97, 1 / 1.29]) == pytest.approx(
        [1 / 0.98, 1 / 1.02], rel=1e-3
    )


def test_a_seas_gain_follows_the_wave_makers_droop():
    signal, _ = sea(np.random.default_rng(0), 2400, 10)
    frequency = np.fft.rfftfreq(len(signal), 0.1)
    made = np.fft.irfft(np.fft.rfft(signal.values) / (0.6 + 0.8 * frequency))
    found = analysis.wave_calibration(signal.with_values(made), SEA)
    assert found.correction.gain == pytest.approx(0.6 + 0.8 * np.array(found.frequency), rel=0.08)
    assert len(labkit.plot(found).axes) == 2


def test_chance_is_not_chased_band_by_band():
    rng = np.random.default_rng(0)
    found = [analysis.wave_calibration(sea(rng, 200, 10)[0], SEA) for _ in range(25)]
    assert np.mean([factor.covers(1) for one in found for factor in one.factors]) > 0.9
    raw = np.mean([np.std([factor.value for factor in one.factors]) for one in found])
    assert np.mean([np.std(one.correction.gain) for one in found]) < raw / 3
    assert not any(check.verdict == "outside" for one in found for check in one.checks)


def test_what_cannot_be_calibrated():
    wave = _met((1.25, 60))
    with pytest.raises(InputError, match="not known"):
        analysis.wave_calibration(wave, Conditions())
    with pytest.raises(InputError, match="not a length"):
        analysis.wave_calibration(wave.with_values(wave.values, unit="V"), SEA)
    with pytest.raises(InputError, match="regular wave"):
        analysis.wave_calibration(wave, SEA)
    short = sea(np.random.default_rng(0), 30, 20)[0]  # with other doubts too
    with pytest.raises(InputError, match="following seas"):
        analysis.wave_calibration(short, Conditions(hm0=0.1, tp=1.5, heading=0), speed=1.3)
    asked = Conditions(periods=(1.25,), heights=(0.06,))
    with pytest.raises(InputError, match="tolerance of period"):
        analysis.wave_calibration(wave, asked, period_tolerance=0)
    far_off = analysis.wave_calibration(wave, Conditions(periods=(1.25,), heights=(60.0,)))
    assert far_off.correction.gain == (2.0,)
