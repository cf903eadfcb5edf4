import datetime
import errno
import shutil
import threading
from types import SimpleNamespace

import numpy as np
import pytest
from support.counting_lab import assert_bit_exact, make_lab, record_quickly

import labkit
from labkit.core.errors import LabkitError, StorageError
from labkit.formats.journal import JournalWriter
from labkit.lab.recorded import RecordedRun
from labkit.recording import capture, recorder
from labkit.recording.capture import Control
from labkit.recording.recorder import Recorder
from labkit.recording.store import recover


def test_a_run_holds_exactly_its_duration_with_zero_and_conditions(tmp_path):
    result = record_quickly(make_lab(tmp_path), duration=2.5, note="first of the day")
    assert assert_bit_exact(result.run) == 500
    assert (result.status, result.warnings) == ("complete", ())
    run, stored = labkit.load(result.run), RecordedRun(result.run)
    zero = stored.file.zero_samples()["B"].mean()
    assert run["B"].values == pytest.approx(-(stored.file.raw("B") - zero))
    assert run["M"].values == pytest.approx(0.5 * run["A"].values)
    assert (run["A"].start, run.setup.conditions.speed) == (0, 1.3)
    assert abs(datetime.datetime.now(datetime.UTC) - run.started).total_seconds() < 60
    assert [path.name for path in result.run.parent.glob("0*")] == ["0001.nc"]


def test_the_command_takes_the_matrix_in_order_and_never_reuses_a_number(tmp_path, cli):
    session = make_lab(tmp_path)
    first = cli("record", session, "--duration", 0.2, "--json")
    assert "Recording run 1 (first)" in first.stderr
    (session / "runs" / "0001.nc").unlink()
    later = [cli("record", session, "--duration", 0.1, "--json").json for _ in range(4)]
    assert [(run["number"], run["planned"]) for run in later] == [
        (2, "first"),
        (3, "second"),
        (4, "second"),
        (5, None),
    ]
    assert "matrix is done" in later[-1]["warnings"][0]


def test_lost_samples_become_a_gap_and_shift_nothing(tmp_path):
    result = record_quickly(make_lab(tmp_path, "skip_at = 0.5"))
    assert assert_bit_exact(result.run) == 193
    run = labkit.load(result.run)
    assert list(np.flatnonzero(np.isnan(run["A"].values))) == list(range(100, 107))
    assert [(e.time, e.kind) for e in run.events] == [(0.5, "warning"), (0.5, "gap")]


@pytest.mark.parametrize(("fault", "reason"), [("fail_at", "overflowed"), ("crash_at", "ZeroDiv")])
def test_a_failing_master_ends_the_run_with_its_reason_and_keeps_all(tmp_path, cli, fault, reason):
    outcome = cli("record", make_lab(tmp_path, f"{fault} = 0.3"), "--duration", 30, "--json")
    assert (outcome.code, outcome.json["status"]) == (1, "failed")
    assert reason in outcome.json["reason"]
    assert assert_bit_exact(labkit.load(outcome.json["run"]).path) >= 60


def test_a_silent_master_ends_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(capture, "SILENCE_LIMIT", 0.3)
    result = record_quickly(make_lab(tmp_path, "silent_at = 0.5"))
    assert (result.status, assert_bit_exact(result.run)) == ("failed", 100)


def test_losing_a_probe_stops_no_other_channel_and_it_is_back_for_the_next_run(tmp_path):
    with Recorder(make_lab(tmp_path, probe="rate = 100\nfail_at = 0.5"), paced=False) as held:
        results = [held.record(duration=duration) for duration in (2, 0.25)]
    assert (results[0].status, assert_bit_exact(results[0].run)) == ("complete", 400)
    assert "'probe' was lost" in " ".join(results[0].warnings)
    assert "'probe' gave no samples after 0.5 s." in results[0].warnings
    assert [len(labkit.load(result.run)["W"]) for result in results] == [50, 25]


def test_stop_by_position_and_start_by_position_with_a_pre_trigger(tmp_path):
    result = record_quickly(
        make_lab(tmp_path), duration=60, start_at=1.0, stop_at=1.5, pre_trigger=2
    )
    run = labkit.load(result.run)
    assert "stop position" in result.reason
    assert run["X"].values[400] == 1.0
    assert run["X"].values[-1] == 1.5 - 1 / 1024
    assert [(event.time, event.kind) for event in run.events] == [(2.0, "trigger")]


def test_an_external_trigger_gives_the_run_from_the_first_sample(tmp_path):
    result = recorder.record(make_lab(tmp_path, "trigger_after = 0.3"), duration=0.2)
    assert labkit.load(result.run)["X"].values[0] == 0
    assert assert_bit_exact(result.run) == 40


def test_the_operator_marks_and_stops(tmp_path):
    control = Control()

    def operate(message):
        if message.startswith("Recording"):
            threading.Timer(0.2, lambda: (control.mark("slam"), control.stop())).start()

    result = recorder.record(make_lab(tmp_path), run="second", control=control, tell=operate)
    run = labkit.load(result.run)
    assert result.status == "stopped"
    assert [event.text for event in run.events] == ["slam"]
    assert 0.2 <= run.events[0].time <= run.duration + 0.01


def test_stopping_before_the_start_leaves_no_run_and_brings_the_actor_to_rest(tmp_path):
    control = Control()
    with Recorder(make_lab(tmp_path)) as held:
        with pytest.raises(LabkitError, match="before its first sample"):
            held.record(
                start_at=1e6, control=control, tell=lambda text: "Wait" in text and control.stop()
            )
        assert held.acquisition.drivers["daq"].calls == ["prepare", "begin", "end"]


def test_one_recorder_to_a_session(tmp_path, cli):
    session = make_lab(tmp_path)
    with Recorder(session, paced=False):
        for command in ("record", "recover"):
            outcome = cli(command, session)
            assert (outcome.code, "Another labkit" in outcome.stderr) == (1, True)


def test_too_little_room_is_refused_before_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=25_000_000))
    with pytest.raises(StorageError, match="25 MB free"):
        record_quickly(make_lab(tmp_path), duration=3600)


def fill_disk_at(monkeypatch, size, freed_by=None):
    """Writes past `size` bytes fail half-way, until the file `freed_by` is gone."""
    opened = JournalWriter.__init__

    def open_on_small_disk(self, path):
        opened(self, path)
        file = self._file

        def write(data):
            if file.tell() + len(data) > size and (freed_by is None or freed_by.exists()):
                file.write(data[: len(data) // 2])
                raise OSError(errno.ENOSPC, "No space left on device")
            return file.write(data)

        kept = {name: getattr(file, name) for name in ("truncate", "seek", "tell", "close")}
        self._file = SimpleNamespace(write=write, **kept)

    monkeypatch.setattr(JournalWriter, "__init__", open_on_small_disk)


def test_a_full_disk_ends_the_run_and_the_reserve_takes_what_was_read(tmp_path, monkeypatch):
    session = make_lab(tmp_path)
    fill_disk_at(monkeypatch, 5_000, freed_by=session / "runs" / ".reserve")
    result = recorder.record(session, duration=60)
    assert (result.status, "No space left" in result.reason) == ("failed", True)
    assert assert_bit_exact(result.run) == round(result.duration * 200) > 0


def test_a_dead_disk_leaves_a_journal_that_recovers(tmp_path, monkeypatch):
    session = make_lab(tmp_path)
    fill_disk_at(monkeypatch, 20_000)
    with pytest.raises(StorageError, match="labkit recover"):
        record_quickly(session, duration=60)
    assert assert_bit_exact(recover(session).runs[0]) > 500


def test_a_stalled_disk_loses_nothing(tmp_path, monkeypatch):
    stalls = iter([0.6])
    monkeypatch.setattr(JournalWriter, "sync", lambda _: threading.Event().wait(next(stalls, 0)))
    assert assert_bit_exact(recorder.record(make_lab(tmp_path), duration=1).run) == 200


def test_a_missing_calibration_warns_and_keeps_the_raw_data(tmp_path):
    result = record_quickly(make_lab(tmp_path, sensors=True))
    run = labkit.load(result.run)
    assert "no calibration for sensor S1" in result.warnings[0]
    assert (run["A"].unit, "M" in run, assert_bit_exact(result.run)) == ("V", False, 200)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("zero = false", "zer0 = false", ("bench.toml", "channels[X].zer0", "'zero'")),
        ('"counting"', '"countng"', ("bench.toml", "'counting'")),
        ("{A = 0.5}", "{Q = 0.5}", ("bench.toml", "unknown channel 'Q'")),
        ('name = "B"', 'name = "a"', ("bench.toml", "its own name")),
    ],
)
def test_a_bad_rig_gets_one_sentence(tmp_path, cli, old, new, words):
    session, rig = make_lab(tmp_path), tmp_path / "rigs" / "bench.toml"
    rig.write_text(rig.read_text().replace(old, new))
    assert cli("record", session).refused(*words)


def test_other_bad_input(tmp_path, cli):
    session = make_lab(tmp_path)
    assert cli("record", tmp_path).refused("not a session", "day")
    assert cli("record", session, "--duration", -1).refused("duration")
    (tmp_path / "signal.csv").write_text("time,stroke\n0,0\n1,1\n2,0\n")
    assert cli("record", session, "--play", tmp_path / "signal.csv").refused("output")
    assert cli("record", session, "--run", "frist").refused("'first'")
