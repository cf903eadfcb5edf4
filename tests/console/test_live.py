import base64
import dataclasses

import numpy as np
import pytest

from labkit.console.live import Glimpse
from labkit.core.setup import Conditions
from labkit.drivers.protocol import Cue
from labkit.lab.example import init
from labkit.lab.recorded import RecordedRun
from labkit.recording.recorder import Recorder


@pytest.fixture
def recorder(tmp_path):
    with Recorder(init(tmp_path).session, paced=False, memory=30, seed=1) as recorder:
        yield recorder


def glimpse(recorder, seconds, zero=None):
    return Glimpse(recorder.acquisition, recorder.calibrations, zero, seconds)


def meters(recorder):
    return {meter["name"]: meter for meter in glimpse(recorder, 2).meters()}


def test_live_values_are_those_of_the_run_file(recorder):
    zero = recorder.zero()
    run = RecordedRun(recorder.record("second-order", duration=8, zero=zero).run).to_run()
    names = ["VBM3", "Heave", "X", "P4"]  # derived, turned, not zeroed, and at another rate
    for name, trace in zip(names, glimpse(recorder, 8, zero).traces(names, 4000), strict=True):
        drawn, stored = np.frombuffer(base64.b64decode(trace["y"]), "<f4"), run[name].values
        assert trace["unit"] == run[name].unit
        assert drawn[-len(stored) :] == pytest.approx(stored, rel=1e-6, abs=1e-9)


def test_a_meter_shows_value_and_share_of_range_and_clipping(recorder):
    tank = recorder.acquisition.drivers["tank"]
    tank.apply("WP1", 0.2)  # 25.1 V/m on a range of 10 V
    tank.apply("WP2", 5.0)
    recorder.acquisition.take(3)
    found = meters(recorder)
    assert found["WP1"]["value"] == pytest.approx(0.2, abs=0.002)
    assert found["WP1"]["share"] == pytest.approx(0.502, abs=0.02)
    assert [name for name, meter in found.items() if meter.get("clipped")] == ["WP2"]


def test_a_channel_without_a_factor_reads_raw_and_nothing_is_derived_from_it(recorder):
    del recorder.calibrations["axial-02"]
    recorder.acquisition.take(1)
    found = meters(recorder)
    assert (found["FX3"]["unit"], found["VBM2"]["unit"]) == ("V", "Nm")
    assert found["VBM3"] == {"name": "VBM3", "silent": True}


def test_the_water_is_calm_until_there_are_waves(recorder):
    asked = Conditions(kind="regular", speed=0.0, periods=(1.0,), heights=(0.006,))
    assert glimpse(recorder, 8).water(asked) is None  # no samples yet
    recorder.acquisition.take(8)
    assert glimpse(recorder, 8).water(asked)["calm"]
    tank = recorder.acquisition.drivers["tank"]
    tank.prepare(Cue(1, asked, 60))
    tank.begin()
    recorder.acquisition.take(25)
    water = glimpse(recorder, 8).water(asked)
    assert (water["calm"], water["ripple"]) == (False, pytest.approx(0.003, rel=0.15))
    assert glimpse(recorder, 8).water(dataclasses.replace(asked, heights=(0.5,)))["calm"]
