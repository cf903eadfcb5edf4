import datetime
import shutil

import numpy as np
import pytest
from support.virtual_runs import LAB, harmonics, ore_carrier, record, record_raw, rig_with

from labkit.calibration import read_history
from labkit.core.errors import InputError
from labkit.core.setup import Conditions
from labkit.lab.session import open_session
from labkit.lab.simulated import Truth, simulate_calibrations
from labkit.physics.dispersion import wavenumber

RIG = ore_carrier()
SESSION = open_session(LAB / "sessions" / "ballast")
MOMENT = 9810 * 1.51 * 8.4**2  # ρgBL², by which Storhaug makes moments nondimensional


def planned(name):
    return SESSION.planned(name).conditions("ballast")


def as_complex(response):
    return response.amplitude * np.exp(-1j * np.radians(response.phase_lag))


def at_reference(run, conditions, frequencies, start):
    """The complex wave amplitudes amidships, from the probe 8.2 m ahead."""
    k = wavenumber(1 / np.array(conditions.periods), 5.6)
    shift = np.exp(1j * k * 8.2 * np.cos(np.radians(conditions.heading)))
    return harmonics(run["WP3"], frequencies, start)[: len(k)] * shift


def test_the_example_has_storhaugs_modes_and_peaks():
    truth = Truth(RIG, planned("linear-springing"))
    modes = [truth.mode(f"{nodes}-node") for nodes in (2, 3, 4)]
    assert [2 * np.pi * mode.frequency for mode in modes] == pytest.approx([20, 48.8, 71], rel=0.04)
    assert [mode.damping_ratio for mode in modes] == [0.010, 0.014, 0.032]
    assert truth.rao("VBM3").amplitude / MOMENT == pytest.approx(0.065, rel=0.1)
    second_order = Truth(RIG, planned("second-order")).qtf("VBM3").amplitude
    assert second_order * 0.03 / MOMENT == pytest.approx(0.048, rel=0.1)
    assert truth.resistance == pytest.approx(55.4, rel=0.02)


@pytest.mark.parametrize("loading", RIG.loadings, ids=lambda loading: loading.name)
def test_each_mode_lies_in_its_band(loading):
    truth = Truth(RIG, Conditions(loading=loading.name))
    assert [m.band[0] < truth.mode(m.name).frequency < m.band[1] for m in loading.modes] == [
        True
    ] * 4


def test_the_matrix_hits_the_resonance_where_it_says_so():
    springing = Truth(RIG).mode("2-node").frequency
    names = ["linear-springing", "second-order", "two-waves-45-55", "two-waves-35-65"]
    for name, order in zip(names, (1, 2, 1, 1), strict=True):
        met = sum(1 / period for period in Truth(RIG, planned(name)).encounter_periods)
        assert order * met == pytest.approx(springing, rel=0.002)


def test_the_high_sea_slams_and_the_low_one_does_not():
    high, low = (
        Truth(RIG, planned(name)).slams(seed=1, number=1, duration=150)
        for name in ("sea-9m", "sea-3m")
    )
    assert sum(slam.impulse > 50 for slam in high) >= 3
    assert low == []


def test_no_channel_clips_in_the_highest_sea():
    _, run = record_raw(RIG, planned("sea-9m"), 60)
    assert max(np.abs(signal.values).max() for signal in run.values()) < 9


@pytest.mark.parametrize(
    "conditions",
    [
        Conditions("regular", "ballast", 1.3, 180, (2.3,), (0.04,)),
        Conditions("regular", "cargo", 0.8, 140, (1.6,), (0.02,)),
        Conditions("regular", "ballast", 2.4, 0, (1.2,), (0.02,)),  # the model overtakes it
    ],
    ids=["head", "bow", "following"],
)
def test_every_channel_has_its_true_transfer_function(conditions):
    rig = rig_with(effective_length=500)
    truth, run = Truth(rig, conditions), record(rig, conditions, 50)
    met = np.array([1, 2]) / truth.encounter_periods[0]
    k = wavenumber(1 / conditions.periods[0], 5.6)
    lead = 8.2 * np.cos(np.radians(conditions.heading)) * (-1 if conditions.heading == 0 else 1)
    wave = harmonics(run["WP3"], met, 35)[0] * np.exp(1j * k * lead)
    assert abs(wave) == pytest.approx(truth.wave_amplitudes[0], rel=1e-3)
    # Roll is not linear, and gauges near the surface leave the water.
    for name in set(run) - {"WP1", "WP2", "X", "U", "Roll", "P2", "P3"}:
        expected, signal = as_complex(truth.rao(name)) * wave, run[name]
        noise = signal.between(None, 0.1).values.std()
        assert abs(harmonics(signal, met, 35)[0] - expected) < 0.002 * abs(expected) + noise, name


@pytest.mark.parametrize(("name", "pairs"), [("second-order-above", 1), ("two-waves-40-60", 2)])
def test_the_sum_frequency_response_settles_at_the_true_qtf(name, pairs):
    conditions, rig = planned(name), rig_with("WP3", "FX3", "ACCZ8", "FY5_2")
    truth, run = Truth(rig, conditions), record(rig, conditions, 60)
    met = [1 / period for period in truth.encounter_periods]
    frequencies = [*met, met[0] + met[-1]]
    waves = at_reference(run, conditions, frequencies, 45)
    for channel in ("VBM3", "ACCZ8", "FY5_2"):
        measured = harmonics(run[channel], frequencies, 45)[-1] / (pairs * waves[0] * waves[-1])
        assert measured == pytest.approx(as_complex(truth.qtf(channel)), rel=0.002), channel


def test_calm_water_gives_the_true_resistance_sinkage_and_moment():
    rig = rig_with("TOW", "Heave", "FX3", "U")
    truth, run = Truth(rig, planned("calm")), record(rig, planned("calm"), 25)
    assert truth.calm_value("TOW") == pytest.approx(truth.resistance)
    assert truth.calm_value("Heave") < 0
    for name in ("TOW", "Heave", "VBM3", "U"):
        assert run[name].between(8).values.mean() == pytest.approx(truth.calm_value(name), rel=0.01)


@pytest.mark.parametrize(("name", "channel"), [("hammer-2-node", "FX3"), ("roll-decay", "Roll")])
def test_a_decay_obeys_the_true_equation_of_motion(name, channel):
    conditions, rig = planned(name), rig_with(channel)
    truth, y = Truth(rig, conditions), record(rig, conditions, 20)[channel]
    mode = truth.mode(conditions.mode)
    natural = 2 * np.pi * mode.frequency
    b = truth.roll_quadratic_damping("deg") if channel == "Roll" else 0
    span = 4 * mode.natural_period
    first, last = (abs(harmonics(y, [mode.frequency], t, t + span / 4)[0]) for t in (7, 7 + span))
    # By equivalent linearisation the amplitude obeys Ȧ = −ζωA − 4bωA²/(3π).
    linear, quadratic = mode.damping_ratio * natural, 4 * b * natural / (3 * np.pi)
    expected = 1 / ((1 / first + quadratic / linear) * np.exp(linear * span) - quadratic / linear)
    assert last == pytest.approx(expected, rel=0.01)


def test_the_truth_of_an_unknown_channel_or_wave_is_refused():
    with pytest.raises(InputError, match="did you mean 'VBM3'"):
        Truth(RIG, planned("second-order")).rao("VBM3x")
    with pytest.raises(InputError, match="no regular wave"):
        Truth(RIG, planned("calm")).qtf("VBM3")


def test_every_sensor_of_the_example_has_a_simulated_calibration_that_never_expires():
    assert len(RIG.channels) >= 50
    for channel in RIG.channels:
        (entry,) = read_history(LAB / "calibrations", channel.sensor)
        assert (entry.simulated, entry.valid_until, entry.unit) == (True, None, channel.unit)
        assert entry.gain * channel.settings["gain"] == pytest.approx(1, abs=0.005)


def test_simulated_factors_cover_the_true_ones(tmp_path):
    shutil.copytree(LAB / "rigs", tmp_path / "rigs")
    truth, covered = Truth(RIG), []
    for seed in range(3):
        date = datetime.date(2026, 1, 1)
        made = simulate_calibrations(tmp_path / "rigs" / "ore-carrier.toml", seed=seed, date=date)
        covered += [
            abs(entry.factor.value - truth.factor(channel.name)) < entry.factor.ci95
            for entry, channel in zip(made, RIG.channels, strict=True)
        ]
    assert 0.9 < np.mean(covered) < 0.995
    assert len(read_history(tmp_path / "calibrations", "wave-01")) == 3
