"""An estimator takes clipped and zeroed readings for real ones, so its command must warn."""

import numpy as np
import pytest
from support.irregular_seas import Sea, oscillator
from support.vibrations import driven

RATE = 50
TIME = np.arange(120 * RATE) / RATE


def _regular(rng):
    wave = 0.05 * np.cos(4.4 * TIME)
    moment = 900 * np.cos(4.4 * TIME - 1) + 60 * np.cos(8.8 * TIME)
    return wave + rng.normal(0, 2e-4, len(TIME)), moment + rng.normal(0, 3, len(TIME))


def _two_probes(rng):
    return [0.05 * np.cos(4.4 * TIME - at) + rng.normal(0, 2e-4, len(TIME)) for at in (0, 1.2)]


def _irregular(_):
    sea = Sea(0, 300, rate=RATE, speed=1.3)
    mode = oscillator(3.2, 0.01)
    moment = 0.3 * sea.linear(mode) + sea.quadratic(np.ones_like, mode) + sea.noise(1e-4)
    return sea.linear() + sea.noise(2e-4), moment


def _springing(rng):
    values = driven(rng, rate=RATE)
    return values, values + rng.normal(0, 0.01 * values.std(), len(values))


def _decay(rng):
    ringing = np.exp(-0.03 * TIME) * np.cos(3 * TIME) + rng.normal(0, 1e-3, len(TIME))
    return ringing, ringing


def _sound(values):
    return values


def _clipped(values):
    return np.minimum(values, np.quantile(values, 0.97))


def _zeroed(values):
    lost = np.abs(np.arange(len(values)) / RATE - 40) < 0.5
    return np.where(lost, 0, values)


CASES = {
    "regular": (_regular, "--wave", "A", "--from", 10, "--to", 110),
    "qtf": (_regular, "--wave", "A", "--from", 10, "--to", 110),
    "calm": (_regular, "--from", 10, "--to", 110),
    "wavelet": (_two_probes, "--channel", "B"),
    "reflection": (_two_probes, "--positions", "0,0.6", "--depth", 5, "--from", 10, "--to", 110),
    "spectrum": (_irregular, "--channel", "B"),
    "propagate": (_irregular, "--channel", "B", "--distance", 1, "--band", 0.4, 1.2),
    "rao": (_irregular, "--wave", "A"),
    "springing": (_irregular, "--wave", "A", "--speed", 1.3),
    "damping": (_springing, "--channel", "B", "--band", 2.5, 4),
    "modes": (_springing, "--band", 2.5, 4),
    "decay": (_decay, "--channel", "B"),
    "split": (_irregular, "--channel", "B", "--split", 2.2),
    "whipping": (_springing, "--channel", "B", "--band", 2.5, 4),
    "fatigue": (_irregular, "--channel", "B", "--sn", "3,12"),
    "extremes": (_irregular, "--channel", "B", "--exposure", 1000),
}


@pytest.fixture
def told(cli, tmp_path):
    def warnings(command, spoil, *more):
        make, *options = CASES[command]
        first, second = make(np.random.default_rng(1))
        columns = [np.arange(len(first)) / RATE, first, spoil(second)]
        path, header = tmp_path / "run.csv", "time [s],A [m],B [m]"
        np.savetxt(path, np.transpose(columns), "%.7g", ",", header=header, comments="")
        found = cli("analyze", command, path, *options, *more, "--json").json
        return " ".join(found["warnings"])

    return warnings


@pytest.mark.parametrize("command", CASES)
def test_only_a_spoilt_channel_is_warned_of(told, command):
    assert "'B' reads exactly zero" in told(command, _zeroed)
    assert ("'B' is clipped" in told(command, _clipped)) == (command != "decay")  # it skips them
    sound = told(command, _sound)
    assert "clipped" not in sound
    assert "exactly zero" not in sound


@pytest.mark.parametrize("command", ["regular", "spectrum", "rao", "damping"])
def test_a_dropout_outside_the_stretch_is_no_concern(told, command):
    assert "exactly zero" not in told(command, _zeroed, "--from", 45)
