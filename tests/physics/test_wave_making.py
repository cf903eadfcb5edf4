import functools

import numpy as np
import pytest
import scipy.signal
import waveresponse
from support.wave_records import wavenumber

from labkit import InputError
from labkit.physics import spectra, wave_signals
from labkit.physics.wave_maker import GainCurve, WaveMaker

FLAP = WaveMaker(kind="flap", depth=3.0, hinge_depth=2.0)


@pytest.mark.parametrize(("hs", "tp"), [(3.5, 7.0), (3.5, 14.0), (9.0, 12.0), (2.0, 20.0)])
def test_torsethaugen_agrees_with_waveresponse_and_scales(hs, tp):
    frequency = np.linspace(0.03, 0.6, 300)
    _, peer = waveresponse.Torsethaugen(frequency, freq_hz=True)(hs, tp)
    ours = spectra.torsethaugen(frequency, hs, tp)
    assert ours == pytest.approx(peer, rel=2e-3, abs=1e-9)
    model = spectra.torsethaugen(frequency * 6, hs / 36, tp / 6, scale=36)
    assert model * 36**2 * 6 == pytest.approx(ours)


def test_pierson_moskowitz_agrees_with_waveresponse():
    frequency = np.linspace(0.04, 0.6, 100)
    _, peer = waveresponse.ModifiedPiersonMoskowitz(frequency, freq_hz=True)(3.5, 9.0)
    assert spectra.pierson_moskowitz(frequency, 3.5, 9.0) == pytest.approx(peer)


@pytest.mark.parametrize("frequency", [0.05, 0.4, 1.0, 2.0])
@pytest.mark.parametrize(
    ("maker", "shape"),
    [
        (WaveMaker(kind="piston", depth=3.0), np.ones_like),
        (WaveMaker(kind="flap", depth=3.0), lambda z: 1 + z / 3),
        (FLAP, lambda z: np.maximum(1 + z / 2, 0)),
        (WaveMaker(kind="flap", depth=3.0, drive_height=4.0), lambda z: (3 + z) / 4),
    ],
)
def test_the_transfer_function_is_the_paddles_part_in_the_travelling_mode(maker, shape, frequency):
    k, z = wavenumber(frequency, 3.0), np.linspace(-3, 0, 20001)
    mode = np.cosh(k * (z + 3))
    expected = np.sinh(3 * k) * np.trapezoid(shape(z) * mode, z) / np.trapezoid(mode**2, z)
    assert maker.transfer(frequency) == pytest.approx(expected, rel=1e-4)


def test_a_regular_stroke_lags_its_wave_a_quarter_and_rests_at_both_ends():
    maker = WaveMaker(
        kind="piston", depth=50, volts_per_metre=-20, correction=GainCurve((1,), (1.1,))
    )
    made = wave_signals.paddle_signal(wave_signals.regular_waves([1.25], [0.08], 40), maker)
    middle = made.stroke.between(10, 30)
    expected = -1.1 * 0.04 / 2 * np.cos(2 * np.pi * middle.time / 1.25)
    assert middle.values == pytest.approx(expected, abs=2e-5)
    assert np.abs(made.stroke.values[[0, 1, -2, -1]]).max() < 1e-6
    assert made.volts.values == pytest.approx(-20 * made.stroke.values)


def test_a_seeded_sea_has_its_spectrum_at_any_rate():
    make = functools.partial(wave_signals.irregular_sea, 0.1, 1.8, 1800)
    values = make(seed=7, rate=20).elevation.values
    assert 4 * values.std() == pytest.approx(0.1, rel=0.005)
    assert make(seed=7, rate=40).elevation.values[::2] == pytest.approx(values, abs=2e-4)
    assert abs(np.corrcoef(values, make(seed=8, rate=20).elevation.values)[0, 1]) < 0.2
    frequency, density = scipy.signal.welch(values, 20, nperseg=1024)
    _, peer = waveresponse.JONSWAP(frequency[1:], freq_hz=True)(0.1, 1.8, gamma=3.3)
    assert np.abs(density[1:] - peer).sum() < 0.12 * peer.sum()


def test_a_focused_group_meets_where_and_when_it_says():
    train = wave_signals.focused_group(0.1, 1.5, 15.0, rate=50)
    count = 4 * len(train.elevation)
    k = (2 * np.pi * np.fft.rfftfreq(count, 0.02)) ** 2 / 9.81
    there = np.fft.irfft(np.fft.rfft(train.elevation.values, count) * np.exp(-15j * k))
    assert there.max() == pytest.approx(0.1, rel=0.005)
    assert f"after {there.argmax() / 50:g} s" in train.description


def test_a_sweep_keeps_its_height_and_shortens():
    surface = wave_signals.sweep((2.0, 1.0), 0.06, 100).elevation
    analytic = scipy.signal.hilbert(surface.values)
    frequency = np.gradient(np.unwrap(np.angle(analytic))) * 100 / (2 * np.pi)
    assert np.abs(analytic[1000:9000]) == pytest.approx(0.03, rel=0.01)
    assert frequency[[2000, 8000]] == pytest.approx([0.6, 0.9], rel=0.01)


def test_limits():
    steep = wave_signals.regular_waves([1.0], [0.25], 30)
    with pytest.raises(InputError, match="113% of the breaking limit"):
        wave_signals.paddle_signal(steep, FLAP)
    assert wave_signals.paddle_signal(steep, FLAP, allow_breaking=True).warnings
    long = wave_signals.regular_waves([4.0], [0.2], 60)
    for limit, words in (({"most_stroke": 0.1}, "stroke of"), ({"most_speed": 0.1}, "speed of")):
        with pytest.raises(InputError, match=words):
            wave_signals.paddle_signal(long, WaveMaker(kind="flap", depth=3.0, **limit))
    with pytest.raises(InputError, match="samples"):
        wave_signals.regular_waves([1.0], [0.1], 1e9)
    with pytest.raises(InputError, match="ramps"):
        wave_signals.regular_waves([1.0], [0.1], 5)
