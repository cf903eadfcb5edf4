import multiprocessing
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from support.counting_lab import assert_bit_exact, make_lab, record_quickly
from support.doomed_recorder import record_until_killed

import labkit
from labkit.formats import runfile_writer
from labkit.formats.journal import JournalReader, Samples
from labkit.recording import recorder
from labkit.recording.store import recover


@pytest.fixture
def crashed(tmp_path, monkeypatch):
    """A session whose one run is still a journal."""
    session = make_lab(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(recorder, "close_journal", lambda _: 1 / 0)
        with pytest.raises(ZeroDivisionError):
            record_quickly(session, duration=0.5)
    return session, session / "runs" / "0001.journal"


def test_a_hundred_kills_lose_less_than_a_second_each(tmp_path, monkeypatch):
    method = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"
    context = multiprocessing.get_context(method)
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[1]))
    context.set_forkserver_preload(["pytest", "support.doomed_recorder"])

    def kill_one(number):
        session, flowing = make_lab(tmp_path / str(number)), context.Event()
        process = context.Process(target=record_until_killed, args=(session, flowing))
        process.start()
        assert flowing.wait(60)
        began = time.monotonic()
        time.sleep(np.random.default_rng(number).uniform(0, 2))
        lived = time.monotonic() - began
        process.kill()
        process.join()
        return session, lived

    with ThreadPoolExecutor(16) as pool:
        kills = list(pool.map(kill_one, range(100)))
    for session, lived in kills:
        (path,) = recover(session).runs
        assert assert_bit_exact(path) / 200 > lived - 1


def test_a_journal_cut_at_any_byte_gives_all_its_whole_blocks(crashed):
    session, journal = crashed
    whole, counts = journal.read_bytes(), {}
    everything = [entry for entry in JournalReader(journal) if isinstance(entry, Samples)]
    for length in range(len(whole) + 1):
        journal.write_bytes(whole[:length])
        reader = JournalReader(journal)
        blocks = [entry for entry in reader if isinstance(entry, Samples)]
        assert not reader.damaged
        assert all(
            np.array_equal(a.values, b.values) for a, b in zip(blocks, everything, strict=False)
        )
        counts.setdefault(sum(b.values.shape[1] for b in blocks if not b.zero), []).append(length)
    assert list(counts) == list(range(0, 101, 10))
    for count, lengths in counts.items():
        for length in (lengths[0], lengths[-1]):
            journal.write_bytes(whole[:length])
            runs = recover(session).runs
            assert [assert_bit_exact(path) for path in runs] == ([count] if count else [])
            for path in runs:
                path.unlink()


def test_a_damaged_journal_gives_its_prefix_and_is_kept(crashed):
    session, journal = crashed
    damaged = bytearray(journal.read_bytes())
    damaged[-1000] ^= 1
    journal.write_bytes(damaged)
    result = recover(session)
    assert 0 < assert_bit_exact(result.runs[0]) < 100
    assert "0001.damaged-1" in result.warnings[0]
    assert journal.with_suffix(".damaged-1").read_bytes() == damaged


def test_fuzzed_journals_never_give_a_changed_sample(crashed):
    _, journal = crashed
    whole, rng = journal.read_bytes(), np.random.default_rng(0)
    truth = [entry.values for entry in JournalReader(journal) if isinstance(entry, Samples)]
    for _ in range(300):
        fuzzed = bytearray(whole)
        at = rng.integers(20, len(whole))
        fuzzed[at : at + rng.integers(0, 9)] = rng.bytes(rng.integers(0, 9))
        journal.write_bytes(fuzzed)
        read = [entry.values for entry in JournalReader(journal) if isinstance(entry, Samples)]
        assert all(np.array_equal(a, b) for a, b in zip(read, truth, strict=False))


@pytest.mark.parametrize(
    ("owner", "step"), [(runfile_writer, "digest"), (Path, "replace"), (Path, "unlink")]
)
def test_recovery_can_be_interrupted_and_run_again(crashed, monkeypatch, cli, owner, step):
    session, journal = crashed
    real = getattr(owner, step)

    def interrupted(path, *arguments, **options):
        if "0001" in path.name:
            raise KeyboardInterrupt
        return real(path, *arguments, **options)

    with monkeypatch.context() as patch:
        patch.setattr(owner, step, interrupted)
        with pytest.raises(KeyboardInterrupt):
            recover(session)
    (session / "runs" / ".0001.nc.0.part").write_bytes(b"left by a kill")
    (path,) = cli("recover", session, "--json").json["runs"]
    assert assert_bit_exact(Path(path)) == 100
    assert list(journal.parent.glob("*0001*")) == [Path(path)]
    assert cli("recover", session, "--json").json == {"runs": [], "warnings": []}


def test_a_recovered_run_says_so(crashed, cli):
    session, journal = crashed
    journal.write_bytes(journal.read_bytes()[:-300])
    assert "labkit recover" in cli("verify", session, "--json").json["warnings"][0]
    assert "interrupted" in labkit.load(recover(session).runs[0]).warnings[0]
