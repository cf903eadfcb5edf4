import numpy as np
import pytest
from support.plain_records import FAULTS, SHAPES, sound, spoilt

from labkit import InputError, Run, Signal
from labkit.analysis import signal_faults

TIME = np.arange(6000) / 200
NOISE = np.random.default_rng(5).standard_normal(len(TIME))
WAVE = np.sin(2 * np.pi * 0.83 * TIME) + 0.01 * NOISE


def kinds(values, rate=200, name="signal", unit=""):
    return [finding.kind for finding in signal_faults(Signal(values, rate, name, unit))]


@pytest.mark.parametrize("shape", SHAPES)
def test_sound_records_raise_under_two_percent_of_alarms(shape):
    rng = np.random.default_rng(11)
    assert sum(bool(kinds(*sound(rng, shape))) for _ in range(60)) <= 1


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_is_found_under_its_own_kind_only(fault):
    rng, right = np.random.default_rng(12), 0
    for shape in 8 * ("sine", "stokes", "irregular"):
        values, rate = sound(rng, shape, rate=rng.choice([100, 128, 200, 1000]))
        values, kind = spoilt(rng, values, rate, fault)
        right += kinds(values, rate) == [kind]
    assert right >= 23


def test_several_faults_of_one_channel_are_each_told_with_their_time():
    values = np.clip(WAVE, -0.7, 0.7)
    values[1085] += 5
    values[3000:3100] = 0
    found = {f.kind: f for f in signal_faults(Signal(values, 200, "WP", "m", start=100))}
    assert set(found) == {"clipped", "spike", "dropout"}
    assert found["spike"].time == 105.425
    assert found["dropout"].spans == ((115.0, 115.495),)
    assert "-0.7 m and 0.7 m" in found["clipped"].message


def test_a_whole_run_may_be_given_but_not_two_signals_of_one_name():
    dead, clipped = np.zeros(len(WAVE)), np.minimum(WAVE, 0.7)
    run = Run([Signal(dead, 200, "A"), Signal(clipped, 200, "B")])
    assert [(f.channel, f.kind) for f in signal_faults(run)] == [("A", "dead"), ("B", "clipped")]
    with pytest.raises(InputError, match="its own name"):
        signal_faults([Signal(dead, 200), Signal(clipped, 200)])


def test_the_samples_are_left_alone():
    values = WAVE.copy()
    values[500], values[900:1000] = 9, np.nan
    before = values.copy()
    assert sorted(kinds(values)) == ["dropout", "spike"]
    np.testing.assert_array_equal(values, before)


@pytest.mark.parametrize("decay", [1.5, 3, 10])
def test_a_slam_that_rises_within_one_sample_is_no_spike(decay):
    since = np.arange(len(TIME)) % 700 - 350
    assert kinds(np.exp(-np.abs(since) / decay) * (since >= 0) + 0.003 * NOISE) == []


def test_a_hammer_pulse_is_told_from_a_spike_by_the_ringing_it_starts():
    force = Signal(0.001 * NOISE + (TIME == 10), 200, "force")
    ringing = np.sin(2 * np.pi * 21 * TIME) * np.exp(-np.abs(TIME - 10)) * (TIME > 10)
    assert [f.kind for f in signal_faults(force)] == ["spike"]
    assert signal_faults([force, Signal(ringing + 0.001 * NOISE[::-1], 200, "response")]) == ()


@pytest.mark.parametrize("noise", [0, 0.002])
def test_the_flat_troughs_of_a_gauge_that_emerges_are_no_clipping(noise):
    assert kinds(np.maximum(np.sin(2 * np.pi * 0.83 * TIME) + 0.3, 0) + noise * NOISE) == []


@pytest.mark.parametrize(("turn", "unit"), [(2 * np.pi, "rad"), (360, "deg"), (2 * np.pi, "")])
@pytest.mark.parametrize("low", [0, -0.5])
def test_an_angle_that_wraps_is_no_fault(turn, unit, low):
    yaw = turn * (low + (0.002 * WAVE + 0.0002 * NOISE[::-1] + 0.0022) % 1)
    assert np.ptp(yaw) > 0.99 * turn
    assert kinds(yaw, unit=unit) == []


def test_a_logged_set_speed_may_be_constant_but_a_probe_may_not():
    assert kinds(np.full(500, 1.3), name="U", unit="m/s") == []
    assert kinds(np.full(500, 1.3), name="WP", unit="m") == ["dead"]
    assert kinds(np.full(500, np.nan)) == ["dead"]


@pytest.mark.parametrize(("rate", "mains", "seen"), [(100, 60, 40), (80, 50, 30), (64, 50, 14)])
def test_aliased_hum_is_named_by_its_true_frequency(rate, mains, seen):
    time = np.arange(len(TIME)) / rate
    hum = 0.1 * np.sqrt(2) * np.sin(2 * np.pi * mains * time)
    (finding,) = signal_faults(Signal(WAVE + hum, rate))
    assert f"{mains} Hz mains hum, which this sample rate shows at {seen} Hz" in finding.message
    assert float(finding.message.split()[2]) == pytest.approx(0.1, rel=0.03)


def test_a_mode_that_rings_at_the_mains_frequency_is_no_hum():
    ringing = np.sin(2 * np.pi * 50 * TIME) * np.exp(-0.5 * np.abs(TIME - 10)) * (TIME > 10)
    assert kinds(ringing + 0.001 * NOISE) == []


def test_short_records_of_noise_show_no_hum():
    rng = np.random.default_rng(13)
    noise = [Signal(row, 100, str(n)) for n, row in enumerate(rng.standard_normal((2000, 200)))]
    assert signal_faults(noise) == ()


def test_too_few_samples_a_cycle():
    assert kinds(np.sin(2 * np.pi * 77.7 * TIME) + 0.01 * NOISE) == ["low_rate"]


def test_one_high_crest_that_is_clipped_for_long_is_no_plateau():
    time = np.arange(2000) / 100
    wave = np.sin(2.6 * time) * (1 + 2 * np.exp(-(((time - 10.3) / 1.2) ** 2)))
    wave += 0.001 * np.random.default_rng(1).standard_normal(len(time))
    assert [f.kind for f in signal_faults(Signal(np.minimum(wave, 1.5), 100))] == ["clipped"]


def test_a_spike_of_nine_standard_deviations_in_plain_noise():
    rows = 1.3 + 0.01 * np.random.default_rng(2).standard_normal((40, 2000))
    assert signal_faults(Signal(row, 100, f"U{n}") for n, row in enumerate(rows)) == ()
    rows[:, 900] += 0.09
    findings = signal_faults(Signal(row, 100, f"U{n}") for n, row in enumerate(rows))
    assert sum(finding.kind == "spike" for finding in findings) >= 38
