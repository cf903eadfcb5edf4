import numpy as np
import pytest
from support.wave_records import reflected_sea, sea_lines, standing, wavenumber

import labkit
from labkit import InputError, Signal, analysis

THREE = [0, 0.3, 0.75]


@pytest.mark.parametrize("positions", [THREE, [0, 0.4], [2.1, 1.0, 1.45, 3.0]])
@pytest.mark.parametrize("make", [standing, reflected_sea])
def test_a_coefficient_of_018_is_found_within_001(make, positions):
    probes = make(np.random.default_rng(0), 0.18, positions)
    found = analysis.reflection(probes, positions=positions, depth=0.8)
    assert found.reflection_coefficient.value == pytest.approx(0.18, abs=0.01)
    assert (found.regular, found.warnings) == (make is standing, ())
    passing = np.mean([4 * probe.values.std() for probe in probes]) / np.hypot(1, 0.18)
    assert found.incident_hm0.value == pytest.approx(0.0849 if found.regular else passing, rel=0.03)


@pytest.mark.parametrize(("make", "hm0"), [(standing, 0.03 * 8**0.5), (reflected_sea, 0.1)])
def test_intervals_cover_the_truth(make, hm0):
    rng = np.random.default_rng(1)
    found = [
        analysis.reflection(make(rng, 0.18, THREE), positions=THREE, depth=0.8) for _ in range(50)
    ]
    assert np.mean([one.reflection_coefficient.covers(0.18) for one in found]) >= 0.88
    assert np.mean([one.incident_hm0.covers(hm0) for one in found]) >= 0.88
    assert np.mean([one.reflection_coefficient.ci95 for one in found]) < 0.01


@pytest.mark.parametrize("ratio", [0.05, 0.18, 0.9])
def test_the_window_waits_for_the_reflection(ratio):
    probes = standing(np.random.default_rng(0), ratio, THREE, arrives=25)
    found = analysis.reflection(probes, positions=THREE, depth=0.8)
    assert found.window[0] > 33
    assert found.reflection_coefficient.value == pytest.approx(ratio, abs=0.003)
    turns = sum(found.window) / 2 / 1.3
    assert np.cos(np.radians(found.incident_phase.value) + 2 * np.pi * turns) > 0.9999
    assert found.reflected_lag.value == pytest.approx(np.degrees(1.0), abs=1.5)
    assert labkit.plot(found).axes[1].get_xlabel() == "time [s]"


def test_singular_frequencies_are_left_out():
    probes = reflected_sea(np.random.default_rng(0), 0.18, [0, 1.0])
    found = analysis.reflection(probes, positions=[0, 1.0], depth=0.8)
    low, high = found.left_out[0]
    assert [wavenumber(f, 0.8) / np.pi for f in (low, high)] == pytest.approx([0.9, 1.1], abs=0.01)
    assert found.reflection_coefficient.value == pytest.approx(0.18, abs=0.01)
    assert found.incident_hm0.value == pytest.approx(4 * probes[0].values.std() / 1.016, rel=0.03)
    assert labkit.plot(found).axes[1].get_xlabel() == "frequency [Hz]"


def test_a_singular_spacing_is_refused_for_a_regular_wave():
    half = [0, np.pi / wavenumber(1 / 1.3, 0.8)]
    with pytest.raises(InputError, match="half wavelengths"):
        analysis.reflection(
            standing(np.random.default_rng(0), 0.18, half), positions=half, depth=0.8
        )


def test_calibration_errors_enter_as_a_changed_gain_would():
    probes = standing(np.random.default_rng(0), 0.18, [0, 0.4])

    def solved(**change):
        first = probes[0].with_values(probes[0].values * change.pop("gain", 1), **change)
        return analysis.reflection([first, probes[1]], positions=[0, 0.4], depth=0.8, trim=False)

    shift = (
        solved(gain=1.000001).reflection_coefficient.value - solved().reflection_coefficient.value
    )
    shared = solved(gain_errors={"probe": 1e-6}).reflection_coefficient.shared["probe"]
    assert shared == pytest.approx(1.96 * shift, rel=0.02)


def test_wrong_positions_are_told_and_units_are_matched():
    probes = standing(np.random.default_rng(0), 0.18, THREE)
    probes[1] = probes[1].with_values(probes[1].values * 1000, unit="mm")
    for positions, words in (([0, -0.3, -0.75], "More comes back"), ([0, 0.75, 0.3], "miss")):
        found = analysis.reflection(probes, positions=positions, depth=0.8)
        assert words in " ".join(found.warnings)
    assert analysis.reflection(probes, positions=THREE, depth=0.8).warnings == ()


@pytest.mark.parametrize(
    ("name", "window", "ratio", "incident"),
    [
        ("1061_1", (29, 38.26), 0.015, 11.88),
        ("1062_1", (35, 44.26), 0.013, 19.71),
        ("2062", (32, 38.95), 0.935, 19.17),
        ("3061_1", (34, 40.95), 0.724, 13.41),
        ("3102_4", (29, 37.97), 0.786, 19.81),
    ],
)
def test_the_flume(shared_data, name, window, ratio, incident):
    run = labkit.load(shared_data / "ntnu-flume-regular-waves" / f"{name}.csv")
    probes, flume = [run[f"WP_{n}"] for n in (2, 3, 4)], {"positions": [4.95, 5.2, 5.5], "depth": 1}
    given = analysis.reflection([probe.between(*window) for probe in probes], trim=False, **flume)
    assert given.reflection_coefficient.value == pytest.approx(ratio, abs=0.005)
    assert given.incident_amplitude.value * 1000 == pytest.approx(incident, rel=0.015)
    found = analysis.reflection(probes, **flume)
    assert found.reflection_coefficient.value == pytest.approx(ratio, abs=0.005 + 0.06 * ratio)


def test_the_three_probe_record(shared_data):
    run = labkit.load(shared_data / "three-probe-reflection" / "wavedata.csv", rate=100)
    flume = {"positions": [0, 0.6, 0.9], "depth": 0.25}
    first = analysis.reflection(list(run.values()), **flume)
    assert first.reflection_coefficient.value == pytest.approx(0.028, abs=0.002)
    assert first.incident_hm0.value == pytest.approx(0.0349, rel=0.005)
    broad = analysis.reflection(list(run.values()), band=(0.14, 1.51), **flume)
    assert broad.reflection_coefficient.value == pytest.approx(0.126, abs=0.005)


def _sea_along(path, rate=10):
    """One deep-water sea, summed directly at a position for each sample."""
    frequency, lines, _ = sea_lines(np.random.default_rng(0), 130, hm0=0.02, top=2.2)
    time = np.arange(len(path)) / rate
    k = (2 * np.pi * frequency) ** 2 / 9.81
    values = np.exp(1j * (2 * np.pi * np.outer(time, frequency) - np.outer(path, k))) @ lines
    return Signal(values.real, rate, "WP", "m")


@pytest.mark.parametrize(("speed", "distance"), [(0, 12.0), (0, -5.0), (1.3, 8.2)])
def test_a_wave_is_carried_to_another_point(speed, distance):
    path = -speed * np.arange(1000) / 10
    found = analysis.propagate_wave(_sea_along(path), distance, speed=speed)
    truth = _sea_along(path + distance).values
    assert np.nanstd(found.signal.values - truth) < 0.05 * truth.std()
    assert np.isnan(found.signal.values[0 if distance > 0 else -1])
    assert found.window[1] - found.window[0] > 70


def test_a_fixed_probes_wave_is_carried_to_a_towed_model():
    path = np.linspace(30, -10, 1000)
    found = analysis.propagate_wave(_sea_along(0 * path), Signal(path, 10, unit="m"))
    truth = _sea_along(path).values
    assert np.nanstd(found.signal.values - truth) < 0.05 * truth.std()
    assert len(labkit.plot(found).axes) == 2
    with pytest.raises(InputError, match="longer to cover"):
        analysis.propagate_wave(_sea_along(0 * path), 500)


def test_a_fast_rate_does_not_make_a_record_too_long_to_carry():
    time = np.arange(600_000) / 2000
    path, omega = 30 - 0.1 * time, 2 * np.pi / 1.2
    found = analysis.propagate_wave(Signal(np.sin(omega * time), 2000), Signal(path, 2000))
    error = found.signal.values - np.sin(omega * time - omega**2 / 9.81 * path)
    assert np.abs(error[(time > 60) & (time < 280)]).max() < 0.02


def test_hum_above_the_wave_is_not_taken_for_it():
    probes = standing(np.random.default_rng(0), 0.18, THREE, rate=200)
    humming = [p.with_values(p.values + 0.05 * np.sin(100 * np.pi * p.time)) for p in probes]
    found = analysis.reflection(humming, positions=THREE, depth=0.8)
    assert found.reflection_coefficient.value == pytest.approx(0.18, abs=0.003)
