import json
import signal
import subprocess
import sys

import pytest
from support.logger_files import write, write_waves

import labkit
from labkit.lab.session import open_session
from labkit.recording.importing.watch import Watch
from labkit.recording.store import exclusive


class Bench:
    def __init__(self, folder):
        self.logger, self.session = folder / "logger", folder / "session"
        self.logger.mkdir()
        self.log = write(self.logger / "notes.csv", "run,T\n1,1.25\n")
        self.told, self.runs, self.now = [], [], 0
        self.watch = Watch(
            self.logger, self.session, log=self.log, tell=self.told.append, on_run=self.runs.append
        )

    def wait(self, seconds):
        for _ in range(seconds):
            self.watch.poll(self.now)
            self.now += 1


@pytest.fixture
def bench(tmp_path):
    return Bench(tmp_path)


def test_a_file_is_taken_once_it_has_stopped_growing(bench):
    for seconds in (5, 10, 15):
        write_waves(bench.logger / "run1.csv", seconds=seconds)
        bench.wait(4)
    assert bench.runs == []
    bench.wait(10)
    (path,) = bench.runs
    assert len(labkit.load(path)["Wave"]) == 375
    assert labkit.load(path).setup.conditions.periods == (1.25,)
    assert bench.told == ["Imported run1.csv as run 1."]


def test_the_session_is_free_between_files_and_a_busy_one_is_waited_for(bench):
    write_waves(bench.logger / "run1.csv")
    bench.wait(6)
    write_waves(bench.logger / "run2.csv", seed=2)
    with exclusive(open_session(bench.session)):
        bench.wait(9)
    assert len(bench.runs) == 1
    assert sum("Another labkit" in message for message in bench.told) == 1
    bench.wait(1)
    assert len(bench.runs) == 2


def test_a_row_that_is_typed_after_the_run_is_applied(bench):
    write_waves(bench.logger / "run2.csv")
    bench.wait(6)
    assert "no row for it yet" in bench.told[-1]
    write(bench.log, "run,T\n2,oops\n")
    bench.wait(2)
    assert "'oops'" in bench.told[-1]
    write(bench.log, "run,T\n2,1.5\n")
    bench.wait(1)
    assert labkit.load(bench.runs[0]).setup.conditions.periods == (1.5,)


def test_a_bad_file_and_a_lost_share_stop_nothing(bench):
    write(bench.logger / "run1.csv", "Time [s],Wave [m]\n")
    bench.wait(9)
    away = bench.logger.rename(bench.logger.with_name("away"))
    bench.wait(3)
    assert [message.split()[0] for message in bench.told] == ["Skipped", "Waiting:"]
    write_waves(away.rename(bench.logger) / "run1.csv")
    bench.wait(6)
    write_waves(bench.logger / "run2.csv", seed=2)
    bench.wait(1)
    result = bench.watch.until(lambda: True)
    assert result.files == ("run1.csv",)
    assert [entry.file for entry in result.skipped] == ["run2.csv"]


@pytest.mark.skipif(sys.platform == "win32", reason="a test cannot send Ctrl-C to one process")
def test_the_command_checks_each_run_and_ends_on_ctrl_c(tmp_path):
    (tmp_path / "logger").mkdir()
    command = [sys.executable, "-m", "labkit", "import", "logger", "session", "--watch", "--json"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--settle", "0.2"], cwd=tmp_path, **pipes) as process:
        try:
            assert process.stderr.readline().startswith("Watching")
            write_waves(tmp_path / "a.csv", {"Heave [m]": 0}).rename(tmp_path / "logger/a.csv")
            assert process.stderr.readline() == "Imported a.csv as run 1.\n"
            process.send_signal(signal.SIGINT)
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    assert process.returncode == 0
    assert "'Heave'" in err
    assert len(json.loads(out)["runs"]) == 1
    assert "'Heave'" in json.loads(out)["warnings"][0]
