import pickle

import numpy as np
import pytest
from support.wave_runs import RAMPS, RATE, RESONANCE, amplification, oscillator, springing_run

from labkit import Estimate, Signal, analysis
from labkit.analysis._channels import Channels
from labkit.analysis.transfer._components import WaveFit
from labkit.core.errors import InputError, InsufficientDataError

MODE = {"resonance": RESONANCE, "damping": 0.01}


def truth(omegas, damping=0.01):
    return 500 * amplification(omegas[0] + omegas[-1], damping)


def analysed(omegas, seed=0, mode=MODE, **run):
    result = analysis.qtf(*springing_run(omegas, seed, **run), **mode)
    return result, result.responses["VBM"]


@pytest.mark.parametrize("omegas", [(10,), (10.1,), (9.8,), (8, 12), (8, 12.2), (7, 12.7)], ids=str)
def test_nine_seconds_of_waves_give_the_steady_value(omegas):
    for seed in range(3):
        result, vbm = analysed(omegas, seed)
        assert vbm.sum.value == pytest.approx(abs(truth(omegas)), rel=0.03)
        assert vbm.sum_phase_lag.value == pytest.approx(-np.angle(truth(omegas), deg=True), abs=2)
        assert vbm.excitation.value == pytest.approx(500, rel=0.03)
        assert not result.warnings
    found = [2 * np.pi * component.frequency.value for component in result.components]
    assert found == pytest.approx(omegas, rel=1e-3)
    assert result.detuning.value == pytest.approx((omegas[0] + omegas[-1]) / 20 - 1, abs=5e-4)
    assert vbm.sum.unit == "Nm/m^2"


def test_a_plain_fit_reads_low_and_the_build_up_is_reported():
    _, vbm = analysed((10,), ramp="step", noise=0)
    assert vbm.plain_sum < 0.6 * vbm.sum.value
    assert vbm.built_up == pytest.approx(1 - np.exp(-0.2 * 9), abs=0.01)


@pytest.mark.parametrize("ramp", RAMPS)
@pytest.mark.parametrize("omegas", [(10,), (8, 12)], ids=str)
def test_the_ramps_shape_does_not_matter(omegas, ramp):
    _, vbm = analysed(omegas, ramp=ramp, ramp_seconds=4, noise=0.002)
    assert vbm.sum.value == pytest.approx(25_000, rel=0.01)


@pytest.mark.parametrize("omegas", [(10,), (8, 12)], ids=str)
@pytest.mark.parametrize("run", [{}, {"delay": 1}, {"delay": 3, "seconds": 12}], ids=str)
def test_a_hundred_times_larger_linear_response_and_a_late_arrival_do_not_matter(omegas, run):
    _, vbm = analysed(omegas, linear=1e5, **run)
    assert vbm.sum.value == pytest.approx(25_000, rel=0.03)
    assert vbm.lines["f1"].transfer.value == pytest.approx(1e5, rel=0.01)


def test_intervals_cover_the_truth_under_coloured_noise():
    covered = []
    for seed in range(100):
        omegas = (10.1,) if seed % 2 else (8, 12)
        _, vbm = analysed(omegas, seed, noise=0.02)
        lag = -np.angle(truth(omegas), deg=True)
        covered.append([vbm.sum.covers(abs(truth(omegas))), vbm.sum_phase_lag.covers(lag)])
    shares = np.mean(covered, axis=0)
    assert np.all((shares >= 0.90) & (shares <= 0.99)), shares


def test_one_wave_and_two_share_the_symmetric_form_but_not_storhaugs():
    one, two = analysed((10,), noise=0)[1], analysed((8, 12), noise=0)[1]
    assert one.sum.value == pytest.approx(two.sum.value, rel=1e-3)
    assert one.sum_storhaug.value == pytest.approx(one.sum_amplitude.value / 0.015**2, rel=1e-3)
    assert two.sum_storhaug.value == pytest.approx(two.sum_amplitude.value / 0.03 / 0.02, rel=1e-3)
    assert one.difference is None
    assert two.difference.value == pytest.approx(500 * abs(amplification(4)), rel=0.002)
    assert two.difference_phase_lag.value == pytest.approx(0.24, abs=0.1)
    assert two.lines["2f2"].transfer.value == pytest.approx(500 * abs(amplification(24)), rel=0.002)


@pytest.mark.parametrize("given", [{}, {"resonance": RESONANCE}, {"damping": 0.015}], ids=str)
def test_what_is_not_given_is_fitted_from_the_record(given):
    result, vbm = analysed((10.05,), mode=given, damping=0.015, noise=0.003, seconds=12)
    assert result.mode_source == "record"
    assert result.resonance.value == pytest.approx(RESONANCE, rel=1e-3)
    assert result.damping.value == pytest.approx(0.015, rel=0.03)
    assert vbm.sum.value == pytest.approx(abs(truth((10.05,), 0.015)), rel=0.02)
    assert vbm.sum_at_reference_damping.value == pytest.approx(abs(truth((10.05,))), rel=0.02)
    assert not result.warnings


def test_a_steady_record_needs_no_mode():
    wave, moment = (signal.between(60, None) for signal in springing_run((10,), seconds=80))
    result = analysis.qtf(wave, moment)
    assert result.responses["VBM"].sum.value == pytest.approx(25_000, rel=0.01)
    assert (result.mode_source, result.warnings) == (None, ())


def test_a_build_up_that_does_not_show_its_end_is_warned_of():
    result, _ = analysed((10,), mode={}, damping=0.002, seconds=6, noise=0.02)
    assert "decay test" in result.warnings[0]


def test_a_damping_that_the_record_contradicts_is_warned_of():
    result, _ = analysed((10,), damping=0.02)
    assert "not the 3.183 Hz and 1.00% given" in result.warnings[0]


def test_the_decay_tests_uncertainty_enters_the_result():
    unsure = {"resonance": RESONANCE, "damping": Estimate(0.01, 0.0002, "1")}
    vbm = analysed((10,), mode=unsure, noise=0)[1]
    moved = analysed((10,), mode={**MODE, "damping": 0.0102}, noise=0)[1]
    assert vbm.sum.shared["damping"] == pytest.approx(moved.sum.value - vbm.sum.value, rel=0.05)


@pytest.mark.parametrize("mode", [MODE, {}], ids=str)
def test_third_order_builds_up_in_the_same_way(mode):
    _, vbm = analysed((20 / 3,), mode=mode, order=3, seconds=14, noise=0.002, linear=50)
    third = vbm.lines["3f1"]
    assert third.transfer.value == pytest.approx(1000 / 4 * 50, rel=0.02)
    assert third.transfer.unit == "Nm/m^3"


def test_the_first_order_line_gives_steady_linear_springing():
    time = np.arange(12_000) / 1000
    wave = np.clip(time / 3, 0, 1) * np.cos(20 * time)
    signals = Signal(wave[::10], RATE, "wave"), Signal(oscillator(wave, 1000)[::10], RATE, "VBM")
    line = analysis.qtf(*signals, **MODE).responses["VBM"].lines["f1"]
    assert line.transfer.value == pytest.approx(50, rel=0.005)


def test_phases_refer_to_the_reference_point():
    time, speed, ahead = np.arange(3000) / RATE, 1.3, 4.0
    omegas = np.array([[4.5], [6.0]])
    k = omegas**2 / 9.81
    angles = (omegas + k * speed) * time
    probe = Signal(0.02 * np.cos(angles + k * ahead).sum(axis=0), RATE, "wave", "m")
    response = np.cos(angles[1] + angles[0] - 0.5) + np.cos(angles[1] - angles[0] + 1.0)
    result = analysis.qtf(probe, Signal(response, RATE, "y"), speed=speed, probe_offset=ahead)
    assert result.responses["y"].sum_phase_lag.value == pytest.approx(np.degrees(0.5), abs=0.01)
    lag = result.responses["y"].difference_phase_lag
    assert lag.value == pytest.approx(np.degrees(-1.0), abs=0.01)
    assert result.components[1].wave_frequency.value == pytest.approx(6 / (2 * np.pi), rel=1e-5)


def test_close_components_are_found_and_warned_of_when_the_run_is_too_short():
    long, vbm = analysed((9.7, 10.3), seconds=30)
    assert vbm.sum.value == pytest.approx(25_000, rel=0.01)
    assert not long.warnings
    assert "cannot tell" in analysed((9.7, 10.3))[0].warnings[0]


def test_a_second_order_line_on_a_linear_one_is_warned_of():
    result, vbm = analysed((20 / 3, 40 / 3))
    assert "f2-f1 from f1, or 2f1 from f2" in result.warnings[0]
    assert np.isnan(vbm.difference.value)


def test_a_free_harmonic_in_the_wave_is_warned_of_but_a_bound_one_is_not():
    assert "could explain" in analysed((10,), harmonic=0.03, excitation=0)[0].warnings[0]
    time = np.arange(3000) / RATE
    stokes = 0.03 * np.cos(8 * time) + 64 / 9.81 * 0.03**2 / 2 * np.cos(16 * time)
    wave, response = Signal(stokes, RATE, "wave", "m"), Signal(np.cos(16 * time), RATE, "y")
    assert not analysis.qtf(wave, response, speed=0.0).warnings


def test_a_linear_system_shows_none():
    vbm = [analysed((8, 12), seed, excitation=0)[1].sum for seed in range(5)]
    assert all(each.value < 2 * each.ci95 < 1000 for each in vbm)


def test_a_dead_channel_and_a_noisy_one_do_not_disturb_the_rest():
    wave, moment = springing_run((10,), seconds=14)
    dead = moment.with_values(np.zeros(len(moment)), name="dead")
    noise = moment.with_values(np.random.default_rng(0).normal(size=len(moment)), name="noise")
    result = pickle.loads(pickle.dumps(analysis.qtf(wave, [dead, noise, wave, moment])))
    assert result.responses["VBM"].sum.value == pytest.approx(25_000, rel=0.03)
    assert result.to_dict()["responses"]["dead"]["sum"]["value"] is None
    assert len(result.warnings) == 1
    for signal, noise_level in ((wave, 3e-4), (moment, 0.225)):
        fitted = result.fitted(signal.name)
        left = signal.between(fitted.start, fitted.end).values - fitted.values
        assert left.std() == pytest.approx(noise_level, rel=0.2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"damping": 1.0}, "0.01 for 1 %"),
        ({"resonance": 80}, "cannot hold"),
        ({"resonance": -1}, "above zero"),
        ({"components": 2}, "one wave component"),
        ({"components": 3}, "give 1 or 2"),
        ({"incident": [0.1, 0.1]}, "one for each"),
        ({"window": (0, 2.9)}, "no regular wave"),
    ],
)
def test_bad_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        analysis.qtf(*springing_run((10,)), **options)


def at_heights(exponent):
    return [
        analysed((10,), seed, amplitudes=(a,), excitation=1000 * (a / 0.02) ** (exponent - 2))[0]
        for seed, a in enumerate((0.01, 0.02, 0.04))
    ]


def test_wave_heights_tell_a_quadratic_response_from_another():
    runs = at_heights(2)
    square, flatter = analysis.quadratic_check(runs), analysis.quadratic_check(at_heights(1.6))
    assert (square.quadratic, square.warnings) == (True, ())
    assert square.transfer.value == pytest.approx(500, rel=0.01)
    assert flatter.quadratic is False
    assert flatter.exponent.value == pytest.approx(1.6, abs=0.03)
    with pytest.raises(InsufficientDataError, match="two wave heights"):
        analysis.quadratic_check([runs[0], runs[0]])


@pytest.mark.parametrize("hertz", [(1.45, 1.75), (0.76, 1.24), (0.5, 0.75)], ids=str)
def test_two_waves_of_few_beats_or_periods_are_not_taken_for_one(hertz):
    time, rng = np.arange(360) / 40, np.random.default_rng(4)
    for ramp in np.linspace(0.01, 2, 12):
        lines = np.cos(2 * np.pi * (np.outer(time, hertz) + rng.random(2))) @ [1, 0.6]
        lines *= RAMPS["cosine"](time / ramp)
        wave = Signal(lines + 0.02 * rng.normal(size=360), 40, "wave")
        found = analysis.qtf(wave, Signal(lines**2, 40, "square")).components
        assert [each.amplitude.value for each in found] == pytest.approx([1, 0.6], abs=0.02)


def test_two_close_lines_that_cancel_are_no_good_fit():
    time = np.arange(216) / 40
    wave = Signal(np.cos(2 * np.pi * 1.45 * time) + 0.6 * np.cos(2 * np.pi * 1.75 * time), 40)
    cancelling = WaveFit.of(Channels.of([wave]), [1.392, 1.394], steps=1)
    assert cancelling.amplitudes.min() > 5
    assert cancelling.misfit > 0.2


@pytest.mark.parametrize("phase", range(6))
def test_a_steady_record_of_one_beat_is_used_whole(phase):
    time = np.arange(360) / 40
    lines = np.cos(2 * np.pi * 1.55 * time) + np.cos(2 * np.pi * 1.68 * time + phase)
    wave = Signal(lines + 0.03 * np.random.default_rng(phase).normal(size=360), 40, "wave")
    result = analysis.qtf(wave, Signal(lines**2, 40, "square"))
    assert result.wave_window == pytest.approx((0, 9), abs=0.05)
    assert result.responses["square"].sum.value == pytest.approx(0.5, rel=0.03)
