import datetime
import io

import numpy as np
import pytest
from support.calibration_bench import ScriptedSensor, write_rig

from labkit import InputError
from labkit.calibration import Calibration
from labkit.core.errors import DeviceError
from labkit.lab.example import init
from labkit.lab.sensors import open_sensors
from labkit.lab.simulated import Truth
from labkit.recording import acquisition
from labkit.recording.guided import guided_calibration


@pytest.fixture
def sensor(monkeypatch):
    scripted = ScriptedSensor()
    monkeypatch.setattr(acquisition, "build_driver", lambda *_: scripted)
    return scripted


@pytest.fixture
def sensors(tmp_path):
    return open_sensors(write_rig(tmp_path))


def load_all(guide, sensor):
    while (load := guide.next_load) is not None:
        sensor.hang(load)
        guide.take()


@pytest.mark.parametrize(
    "transient",
    [lambda t: -np.exp(-t / 1.5), lambda t: np.exp(-t / 3) * np.cos(4 * t)],
    ids=["creeping", "swinging"],
)
def test_a_point_is_taken_once_the_value_has_settled(sensor, sensors, transient):
    sensor.transient = transient
    with guided_calibration(sensors, ["fx"], [0, 200, 400], cycles=2) as guide:
        assert guide.steps == (0, 200, 400, 200, 0, 200, 400, 200, 0)
        load_all(guide, sensor)
    for point in guide.points:
        assert point.readings["FX"].mean == pytest.approx(0.01 * point.reference, abs=3e-3)
    assert guide.spoiled() == {}
    assert not guide.automatic


def test_a_still_value_is_taken_at_once(sensor, sensors):
    with guided_calibration(sensors, ["FX"], [0, 200]) as guide:
        guide.take()
    assert sensor.sent == 200


def test_a_value_that_never_settles_is_said_to(sensor, sensors):
    sensor.transient = lambda t: 0.02 * t
    with guided_calibration(sensors, ["FX"], [0, 200, 400], patience=4) as guide:
        load_all(guide, sensor)
    assert "Point 1 of 'FX' did not settle." in guide.fit().warnings


def test_a_silent_channel_is_a_device_fault(sensor, sensors):
    sensor.transient = lambda t: np.nan * t
    with guided_calibration(sensors, ["FX"], [0, 1]) as guide, pytest.raises(DeviceError):
        guide.take()


def test_a_clipped_point_must_be_dropped_before_storing(sensor, sensors):
    with guided_calibration(sensors, ["FX"], [0, 300, 600, 1100]) as guide:
        load_all(guide, sensor)
    with pytest.raises(InputError, match="Point 4 of 'FX' is clipped"):
        guide.store()
    guide.drop(4)
    assert guide.store().factor.value == pytest.approx(100, rel=1e-4)
    assert sensors.calibration("FX").points.dropped == (4,)
    guide.keep(4)
    assert list(guide.spoiled()) == [4]


@pytest.mark.parametrize(
    ("channel", "options", "cause"),
    [("FX", {"unit": "m"}, "does not convert"), ("Trigger", {}, "no sensor"), ("BX", {}, "matrix")],
)
def test_what_cannot_be_stored_is_refused_before_loading(sensor, sensors, channel, options, cause):
    with pytest.raises(InputError, match=cause):
        guided_calibration(sensors, [channel], [0, 1, 2], **options).__enter__()


def test_the_terminal_dialogue(cli, sensor, sensors, tmp_path, monkeypatch):
    # The load that is hung, and what is typed. The third load is hung wrongly both ways.
    dialogue = [(0, ""), (50, ""), (50, "b"), (100.5, "100,5"), (0, "what"), (230, "")]
    dialogue += [(load, "") for load in (300, 400, 500, 400, 300, 200, 100)]
    answers = iter([*dialogue, (0, "f"), (0, "y"), (0, "maybe"), (0, "Yes")])

    class Person:
        def readline(self):
            load, text = next(answers)
            sensor.hang(load)
            return text + "\n"

    monkeypatch.setattr("sys.stdin", Person())
    loads = ("--loads", "0,100,200,300,400,500")
    done = cli("calibrate", "run", write_rig(tmp_path), "cell", *loads, "--in-place", "--json")
    assert done.json["factor"]["value"] == pytest.approx(100, rel=2e-4)
    stored = sensors.calibration("FX")
    assert (stored.points.reference[:3], stored.points.dropped) == ((0, 100.5, 200), (3,))
    assert (stored.mounting, stored.simulated) == ("in-place", False)


def test_nothing_is_stored_without_an_answer(cli, sensor, sensors, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n"))
    assert cli("calibrate", "run", write_rig(tmp_path), "FX", "--loads", "0 2,5 5").code == 2
    assert sensors.history("FX") == ()


def test_the_virtual_tank_gives_its_true_factor(cli, tmp_path):
    session = init(tmp_path).session
    done = cli("calibrate", "run", session, "WP1", "--loads", "-90,0,90", "--unit", "mm", "--yes")
    assert done.code == 0
    sensors = open_sensors(session)
    stored = sensors.history("WP1")[-1]
    assert stored.factor.value == pytest.approx(1000 * Truth(sensors.rig).factor("WP1"), rel=3e-4)
    assert stored.simulated


def test_the_daily_check_finds_the_probe_that_has_changed(cli, tmp_path):
    session = init(tmp_path).session
    sensors = open_sensors(session)
    truth = Truth(sensors.rig)
    for name, error in {"WP1": 1.002, "WP2": 1.03, "WP3": 0.999, "WP5": 1}.items():
        factor, fields = error * truth.factor(name), {"unit": "m", "reading_unit": "V"}
        sensors.store(Calibration.from_factor(sensors.sensor(name), factor, 1e-4, **fields))
    found = cli("calibrate", "probes", session, "--store", "--json").json
    assert [probe["verdict"] for probe in found["probes"]] == ["ok", "changed", "ok", "ok"]
    assert found["probes"][1]["change"]["relative"]["value"] == pytest.approx(-0.029, abs=1e-3)
    assert (found["ok"], found["tolerance"]) == (False, 0.01)
    assert sensors.calibration("WP2").date == datetime.date.today()
    assert cli("calibrate", "probes", session, "--json").json["ok"]


def test_the_daily_check_names_a_dead_probe(cli, sensor, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stdin", io.StringIO("\n" * 5))
    found = cli("calibrate", "probes", write_rig(tmp_path), "--store", "--json").json
    assert found["probes"][0]["verdict"] == "failed"
    assert "dead" in found["warnings"][0]
