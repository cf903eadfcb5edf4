"""The console's recording, on a driver whose every sample is known."""

import shutil
import threading

import pytest
from support.console_client import until
from support.counting_lab import assert_bit_exact, make_lab

from labkit.console import watched
from labkit.console.station import UNPLANNED, Station
from labkit.core.errors import DeviceError, InputError, StorageError
from labkit.lab.recorded import RecordedRun
from labkit.recording import recorder
from labkit.recording.store import recover


@pytest.fixture
def session(tmp_path):
    return make_lab(tmp_path)


def opened(session):
    return Station(session, lambda _: None)


def reach(station, phase):
    until(lambda: station.phase == phase)


def record(station, name=UNPLANNED, duration=0.2):
    station.record(name, duration=duration)
    reach(station, "idle")
    return RecordedRun(station.logbook.entries[max(station.logbook.entries)].path)


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new), encoding="utf-8")


def said(station):
    return " ".join(message["text"] for message in station.view()["messages"])


def test_looking_changes_no_sample(session):
    with opened(session) as station:
        station.record("first")
        while station.phase != "idle":
            station.glimpse(5).traces(["A", "M"], 100)
            station.glimpse(2).meters()
        assert station.view()["next"] == "second"
    assert assert_bit_exact(session / "runs" / "0001.nc") == 200


def test_a_viewer_can_wait_for_the_run_that_is_being_saved(session, monkeypatch):
    go_on, close = threading.Event(), recorder.close_journal
    monkeypatch.setattr(recorder, "close_journal", lambda path: go_on.wait(60) and close(path))
    with opened(session) as station:
        station.record(UNPLANNED, duration=0.2)
        reach(station, "saving")
        station.wait_while_saving(0.01)
        assert station.view()["last_recorded"] is None
        go_on.set()
        station.wait_while_saving(60)
        assert station.view()["last_recorded"] == 1


def test_the_operators_zero_serves_one_run_and_not_for_ever(session, monkeypatch):
    with opened(session) as station:
        station.zero()
        reach(station, "idle")
        taken = station.ready().last_zero.taken
        assert record(station).record.zeroed == taken
        assert record(station).record.zeroed > taken
        station.zero()
        reach(station, "idle")
        taken = station.ready().last_zero.taken
        monkeypatch.setattr(watched, "ZERO_KEEPS", 0)
        assert record(station).record.zeroed > taken


def test_stopping_while_zeroing_leaves_no_run(session):
    edit(session / "session.toml", "zero_duration = 0.1", "zero_duration = 0.5")
    with opened(session) as station:
        station.record("first")
        station.stop()
        reach(station, "idle")
        assert "stopped before its first sample" in said(station)
        assert record(station).record.number == 1


def test_one_thing_at_a_time_and_closing_stops_the_run_in_order(session):
    with opened(session) as station:
        with pytest.raises(InputError, match="Nothing is being recorded"):
            station.mark("early")
        station.record("second")
        reach(station, "recording")
        for second in (station.zero, station.recover, lambda: station.record("first")):
            with pytest.raises(InputError, match="is recording; wait"):
                second()
        with pytest.raises(StorageError, match="Another labkit"):
            recover(session)
        station.mark("slam")
    run = RecordedRun(session / "runs" / "0001.nc")
    assert run.record.status == "stopped"
    assert [event.text for event in run.record.events] == ["slam"]


def test_an_edited_session_is_followed_and_a_broken_one_stops_no_run(session):
    with opened(session) as station:
        edit(session / "session.toml", "speed = 1.3", "speed = 0.75")
        assert record(station, "first").record.conditions.speed == 0.75
        station.record("second")
        reach(station, "recording")
        edit(session / "session.toml", "speed =", "sped =")
        assert "did you mean 'speed'" in until(lambda: station.view()["file_problem"])
        station.stop()
        reach(station, "idle")
        assert assert_bit_exact(session / "runs" / "0002.nc")
        with pytest.raises(InputError, match="sped"):
            station.record("first")
        edit(session / "session.toml", "sped =", "speed =")
        assert record(station).record.number == 3


def test_an_edited_rig_waits_for_the_end_of_the_run(session):
    rig = session.parents[1] / "rigs" / "bench.toml"
    with opened(session) as station:
        station.record("second")
        reach(station, "recording")
        edit(rig, 'driver = "counting"', 'driver = "counting"\nrate = 400')
        station.refresh()
        station.stop()
        until(lambda: "rig has changed" in said(station))
        reach(station, "idle")
        assert RecordedRun(session / "runs" / "0001.nc").raw("A").rate == 200
        assert record(station).raw("A").rate == 400

        edit(rig, '"counting"', '"countin"')
        assert "counting" in until(lambda: station.view()["device_problem"])
        reach(station, "idle")
        with pytest.raises(DeviceError, match="countin"):
            station.zero()
        edit(rig, '"countin"', '"counting"')
        until(lambda: not station.view()["device_problem"])
        reach(station, "idle")
        assert record(station).record.number == 3


def test_a_failed_device_is_told_and_its_run_is_kept_but_not_counted(tmp_path):
    with opened(make_lab(tmp_path, daq="fail_at = 0.2")) as station:
        assert record(station, "first", 5).record.status == "failed"
        assert "overflowed" in station.view()["device_problem"]
        assert station.view()["next"] == "first"
        station.reconnect()
        reach(station, "idle")
        assert not station.view()["device_problem"]


def test_a_damaged_run_file_is_listed_as_broken(session):
    with opened(session) as station:
        path = record(station).path
        shutil.copy(session / "session.toml", path.with_name("0002.nc"))
        station.refresh()
        assert [run["state"] for run in station.logbook.view()["runs"]] == ["new", "broken"]
