import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ni_server
from support.device_bench import Taken, device_request

from labkit.core.errors import DeviceError, InputError
from labkit.core.setup import Conditions
from labkit.core.signal import Signal
from labkit.drivers import build_driver
from labkit.drivers.ni.settings import Output
from labkit.drivers.ni.waveform import fade_out, volts_to_play
from labkit.drivers.protocol import Cue

OUTPUT = {"channel": "cDAQ1Mod4/ao0", "limit": 5, "slew_limit": 40, "gain": 20, "ramp": 0.2}
TIME = np.arange(6001) / 100


def stroke(seconds, amplitude=0.1, unit="m"):
    return Signal(amplitude * np.cos(2 * np.pi * TIME[seconds >= TIME]), 100, "paddle", unit)


def cue(signal):
    return Cue(1, Conditions(), None, signal)


@pytest.fixture
def rack():
    with ni_server.StandIn() as rack:
        yield rack
        assert rack.tasks == {}


@pytest.fixture
def driver(rack):
    settings = {"rate": 1000, "server": rack.server, "output": OUTPUT}
    request = device_request(settings, {"a": "cDAQ1Mod2/ai0"})
    with closing(build_driver("nidaqmx", request)) as driver:
        driver.open()
        yield driver


def assert_safe(played, peak=2):
    assert played[0] == played[-1] == 0
    assert np.abs(played).max() == pytest.approx(peak, rel=0.01)
    assert np.abs(np.diff(played)).max() * 1000 <= 40 * (1 + 1e-9)


def test_a_signal_is_played_exactly_between_its_ramps(rack, driver):
    taken = Taken(driver)
    driver.prepare(cue(stroke(1.0, 100, "mm")))
    driver.begin()
    taken.until(lambda: rack.played)
    driver.end()
    assert_safe(rack.played)
    expected = 2 * np.cos(2 * np.pi * np.arange(1001) / 1000)
    np.testing.assert_allclose(rack.played[200:1201], expected, atol=1e-4)
    assert taken.said("after a ramp of 0.200 s")


def test_nothing_is_played_unless_asked_and_begun(rack, driver):
    for signal in (None, stroke(5)):
        driver.prepare(cue(signal))
        assert len(rack.tasks) == 1 + (signal is not None)
        driver.end()
    assert rack.played == []


@pytest.mark.parametrize("stop", ["end", "close"])
def test_a_stop_fades_to_zero(rack, driver, stop):
    driver.prepare(cue(stroke(60)))
    driver.begin()
    getattr(driver, stop)()
    assert_safe(rack.played)
    assert len(rack.played) < 5000


def test_a_script_that_crashes_still_fades_to_zero(rack):
    script = f"""
import numpy as np
from labkit.core.signal import Signal
from labkit.drivers.ni import NiDriver
from labkit.drivers.protocol import Cue, DeviceRequest, InputRequest
settings = dict(rate=1000, server={rack.server!r}, output={OUTPUT!r})
driver = NiDriver(DeviceRequest("daq", settings, [InputRequest("a", "cDAQ1Mod2/ai0")]))
driver.open()
driver.prepare(Cue(1, None, None, Signal(np.full(600, 2.0), 10, unit="V")))
driver.begin()
raise KeyboardInterrupt
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=50)
    assert b"KeyboardInterrupt" in done.stderr
    assert_safe(rack.played)
    rack.tasks.clear()


def test_after_an_underrun_the_held_value_is_ramped_down_and_the_run_ends(rack, driver):
    taken = Taken(driver)
    driver.prepare(cue(stroke(60)))
    driver.begin()
    list(rack.tasks.values())[-1].began -= 5  # as if the computer had stalled
    with pytest.raises(DeviceError, match=r"ran out of samples.*ramped to zero"):
        taken.samples(10**6)
    assert_safe(rack.played)


def test_an_output_out_of_reach_is_not_said_to_be_safe(rack, driver, caplog):
    driver.prepare(cue(stroke(60)))
    driver.begin()
    rack.unplugged = True
    driver.end()
    assert "stop the wave maker by hand" in caplog.text


@pytest.mark.parametrize(
    ("signal", "words"),
    [
        (stroke(2, 0.26), "reaches 5.2 V.*'limit' of 5 V"),
        (Signal(np.sin(2 * np.pi * 8 * TIME), 100, unit="V"), "'slew_limit' of 40 V/s"),
        (Signal([0, np.nan, 0], 100), "has gaps"),
        (stroke(2, unit="N"), "is in N"),
    ],
)
def test_a_signal_past_the_limits_is_refused(rack, driver, signal, words):
    with pytest.raises(InputError, match=words):
        driver.prepare(cue(signal))
    assert len(rack.tasks) == 1


@given(st.integers(0, 2500), st.floats(0.001, 3))
def test_a_fade_from_anywhere_keeps_within_the_limits(cut, ramp):
    output = Output(**OUTPUT | {"ramp": ramp})
    at_limits = Signal(4.99 * np.sin(8 * TIME[:250] + 1), 100, unit="V")
    volts, _ = volts_to_play(at_limits, output, 1000)
    assert_safe(np.r_[volts[:cut], fade_out(volts[cut:], output, 1000), 0, *volts], peak=4.99)
