import json
import pickle

import numpy as np
import pytest
import scipy.signal
import waveresponse
from support.wave_records import sea

import labkit
from labkit import InputError, Signal, analysis


@pytest.fixture(scope="module")
def clean():
    return sea(np.random.default_rng(3), 400, 50, top=8)[0]


@pytest.mark.parametrize(
    ("name", "hm0", "tz", "h13", "hmax", "skewness"),
    [
        ("r2d470", 6.570, 0.827, 6.488, 11.918, 0.138),
        ("r2d350", 6.363, 0.834, 6.226, 11.167, 0.185),
        ("r2d100", 5.846, 0.669, 6.022, 8.861, 0.809),
    ],
)
def test_mase_and_kirbys_waves(shared_data, name, hm0, tz, h13, hmax, skewness):
    values = np.loadtxt(shared_data / "mase-kirby-irregular-waves" / f"{name}.dat")
    found = analysis.spectrum(Signal(values, 20))
    measured = [found.hm0.value, found.tz.value, found.h13.value, found.hmax]
    assert measured == pytest.approx([hm0, tz, h13, hmax], rel=0.01)
    assert found.skewness == pytest.approx(skewness, abs=0.01)
    assert found.tp.value == pytest.approx(1.03, abs=0.045)
    assert found.warnings == ()

    frequency, density = scipy.signal.welch(values, 20, nperseg=512)
    peer = waveresponse.WaveBinSpectrum(frequency, [0.0], density[:, None], freq_hz=True)
    assert [found.hm0.value, found.tz.value] == pytest.approx([peer.hs, peer.tz], rel=0.01)


@pytest.mark.parametrize(
    ("path", "channel"),
    [
        ("three-probe-reflection/wavedata.csv", "Probe 1"),
        *(
            (f"ntnu-flume-regular-waves/{name}.csv", "WP_2")
            for name in ("1061_1", "1062_1", "2062", "3061_1", "3102_4")
        ),
    ],
)
def test_the_regular_records_agree_over_the_same_window_and_band(shared_data, path, channel):
    signal = labkit.load(shared_data / path, rate=100 if "three" in path else None)[channel]
    found = analysis.spectrum(signal)
    # A wave train is not steady, so the peer gets one segment that weighs all of it alike.
    values = signal.between(*found.window).values
    frequency, density = scipy.signal.periodogram(values, signal.rate, ("tukey", 0.03))
    kept = frequency <= found.band[1]
    peer = waveresponse.WaveBinSpectrum(frequency[kept], [0.0], density[kept, None], freq_hz=True)
    assert [found.hm0.value, found.tz.value] == pytest.approx([peer.hs, peer.tz], rel=0.01)


@pytest.mark.parametrize(
    "case",
    [
        {"duration": 200, "rate": 10, "gamma": 3.3},
        {"duration": 90, "rate": 40, "gamma": 2.0, "speed": 1.3, "noise": 0.001},
    ],
)
def test_intervals_cover_the_sea_state(case):
    rng = np.random.default_rng(0)
    hits, thirds = [], []
    for _ in range(80):
        signal, tz = sea(rng, **case)
        found = analysis.spectrum(signal, speed=case.get("speed"))
        pairs = (found.hm0, 0.1), (found.tz, tz), (found.tp, 1.5), (found.gamma, case["gamma"])
        hits.append([estimate.covers(truth) for estimate, truth in pairs])
        thirds.append(found.h13)
    usual = np.mean([third.value for third in thirds])
    assert np.mean([third.covers(usual) for third in thirds]) >= 0.88
    assert np.all(np.mean(hits, axis=0) >= 0.88)
    assert np.mean(hits) <= 0.985


@pytest.mark.parametrize("method", ["smoothed", "welch"])
def test_the_band_around_the_density_holds_the_truth(method):
    signal, _ = sea(np.random.default_rng(1), 3000, 10, gamma=1.0)
    found = analysis.spectrum(signal, method=method, resolution=0.01)
    near = (found.frequency > 0.55) & (found.frequency < 2.4)
    ratio = found.frequency[near] * 1.5
    truth = 5 / 16 * 0.1**2 * 1.5 * ratio**-5 * np.exp(-1.25 / ratio**4)
    inside = (found.density_low[near] < truth) & (truth < found.density_high[near])
    assert 0.91 < inside.mean() < 0.985


@pytest.mark.parametrize(
    "spoil",
    [
        lambda t, rng: 50 + 0.001 * t,
        lambda t, rng: 0.2 * np.exp(-t / 80),
        lambda t, rng: 0.01 * np.sin(2 * np.pi * 23 * t),
        lambda t, rng: 0.06 * np.sin(2 * np.pi * 23 * t),
        lambda t, rng: 0.004 * rng.normal(size=len(t)),
    ],
    ids=["offset and drift", "warming up", "hum", "hum above the waves", "noise"],
)
def test_what_is_no_wave_leaves_the_result_alone(clean, spoil):
    spoilt = clean.with_values(clean.values + spoil(clean.time, np.random.default_rng(0)))
    before, after = analysis.spectrum(clean), analysis.spectrum(spoilt)
    for name in ("hm0", "tz", "tp", "h13"):
        assert getattr(after, name).value == pytest.approx(getattr(before, name).value, rel=0.012)
    assert after.warnings == ()


def test_still_water_at_the_ends_is_left_out(clean):
    running = np.clip((clean.time - 80) / 6, 0, 1) * np.clip((360 - clean.time) / 6, 0, 1)
    signal = clean.with_values(clean.values * running, start=1000.0)
    found = analysis.spectrum(signal)
    assert found.window == pytest.approx((1086, 1354), abs=15)
    assert found.hm0.value == pytest.approx(4 * clean.between(86, 354).values.std(), rel=0.03)
    assert analysis.spectrum(signal, trim=False).window == (signal.start, signal.end)


@pytest.mark.parametrize("crossing", ["up", "down"])
def test_single_waves_of_a_sine(crossing):
    time = np.arange(0, 60.3, 0.125)
    signal = Signal(50 * np.sin(2 * np.pi * time / 1.3 + 1), 8, unit="mm")
    found = analysis.spectrum(signal, crossing=crossing)
    waves = found.waves
    assert waves.height[2:-2] == pytest.approx(100, rel=0.015)
    assert waves.period[2:-2] == pytest.approx(1.3, rel=0.003)
    assert waves.steepness[2:-2] == pytest.approx(0.1 / (1.5613 * 1.3**2), rel=0.02)
    assert np.cos(2 * np.pi * waves.start / 1.3 + 1) == pytest.approx(
        1 if crossing == "up" else -1, abs=0.01
    )
    assert (found.regular, found.gamma.ci95) == (True, None)
    assert found.tp.covers(1.3)


def test_a_measured_speed_limits_the_record_to_where_it_is_steady():
    signal, _ = sea(np.random.default_rng(0), 200, 25, speed=1.3)
    speed = Signal(130 * np.clip((signal.time - 30) / 5, 0, 1), 25, unit="cm/s")
    found = analysis.spectrum(signal, speed=speed)
    assert (found.speed, found.window[0]) == pytest.approx((1.3, 35), rel=0.02)
    assert found.tp.covers(1.5)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda v, t: v * np.where(t < 200, 1, 0.4), {}, "not steady"),
        (lambda v, t: v + 0.003 * np.sin(2 * np.pi * 7 * t), {}, "line at 7 Hz"),
        (lambda v, t: v + 0.5 * np.exp(-(((t - 100) / 0.1) ** 2)), {}, "spike near 100"),
        (lambda v, t: np.sin(5 * t) + np.sin(7 * t), {}, "JONSWAP misses"),
        (lambda v, t: v[:1200], {}, "are few"),
        (lambda v, t: v, {"speed": 1.3, "heading": 0}, "left as the probe met them"),
        (lambda v, t: v, {"speed": 5, "heading": 0, "depth": 1}, "outruns every wave"),
        (lambda v, t: v, {"speed": 0.2, "heading": 0}, "the longest was assumed"),
    ],
)
def test_doubts_are_spoken(clean, change, options, words):
    found = analysis.spectrum(clean.with_values(change(clean.values, clean.time)), **options)
    assert words in " ".join(found.warnings)


def test_noise_of_any_colour_gives_no_confident_sea():
    rng = np.random.default_rng(0)
    for pole in (0, 0.9, 0.99, 1):
        for count in (500, 5000, 5001):
            noise = scipy.signal.lfilter([1], [1, -pole], rng.normal(size=count))
            try:
                warnings = analysis.spectrum(Signal(noise, 50)).warnings
            except InputError:
                continue
            assert warnings


def test_the_result_is_whole(clean):
    found = analysis.spectrum(clean.with_values(clean.values, gain_errors={"probe": 0.01}))
    assert found.hm0.budget["probe"] == pytest.approx(0.0196 * found.hm0.value, rel=1e-3)
    assert not found.tz.shared
    assert json.dumps(pickle.loads(pickle.dumps(found)).to_dict(), allow_nan=False)
    assert labkit.plot(found).axes[0].get_ylabel() == "density [m²/Hz]"


def test_a_fast_rate_gives_the_same_sea(clean):
    slow = clean.between(0, 60)
    fast = Signal(scipy.signal.resample_poly(slow.values, 40, 1, window=("kaiser", 10)), 2000)
    fast = fast.between(0, 60)
    before, after = analysis.spectrum(slow), analysis.spectrum(fast)
    assert after.window == pytest.approx((0, 60))
    for name in ("hm0", "tz", "tp", "h13", "hmax"):
        assert float(getattr(after, name)) == pytest.approx(float(getattr(before, name)), rel=0.003)


def test_a_resolution_wider_than_the_band_is_refused(clean):
    with pytest.raises(InputError, match="resolution"):
        analysis.spectrum(clean, resolution=100)
