import h5py
import numpy as np
import pytest
import xarray as xr
from support.counting_lab import make_lab, record_quickly

import labkit
from labkit.core.errors import StorageError
from labkit.formats import runfile, runfile_writer
from labkit.formats.runfile import RunFile, StoredColumn, StoredStream, faults_of
from labkit.formats.runfile_writer import write_run_file


@pytest.fixture
def path(tmp_path):
    return record_quickly(make_lab(tmp_path, probe="rate = 40")).run


def test_xarray_opens_it_without_labkit(path):
    with xr.open_dataset(path) as main, xr.open_datatree(path) as tree:
        assert list(main.data_vars) == ["X", "A", "B"]
        assert (main["A"].units, float(main.time[1])) == ("V", 0.005)
        assert np.array_equal(tree["rate_40Hz"]["W"], RunFile(path).raw("W"))


def test_verify_notices_one_changed_byte_of_samples_and_load_refuses_it(path, cli):
    assert cli("verify", path.parents[1], "--json").json["ok"] is True
    with h5py.File(path) as file:
        offset = file["B"].id.get_chunk_info(0).byte_offset
    data = bytearray(path.read_bytes())
    data[offset + 100] ^= 1
    path.write_bytes(data)
    for target in (path, path.parents[1]):
        outcome = cli("verify", target, "--json")
        assert (outcome.code, outcome.json["ok"]) == (1, False)
        assert "'B'" in outcome.json["faults"][0]
    with pytest.raises(StorageError, match="damaged"):
        labkit.load(path)["B"]
    assert len(labkit.load(path)["A"]) == 200


def test_verify_notices_a_sample_rewritten_through_hdf5(path):
    with h5py.File(path, "r+") as file:
        file["A"][3] += 1e-9
    assert faults_of(path) == ["the samples of 'A' have changed"]


def test_verify_notices_a_change_anywhere_and_a_cut(path, cli):
    whole = path.read_bytes()
    for at in np.random.default_rng(0).integers(len(whole), size=60):
        path.write_bytes(whole[:at] + bytes([whole[at] ^ 4]) + whole[at + 1 :])
        assert faults_of(path)
    path.write_bytes(whole[: len(whole) // 2])
    assert cli("verify", path).code == 1


@pytest.mark.parametrize("share", [0.2, 0.5, 0.99])
def test_a_cut_run_file_is_known_under_any_name_and_spared(path, cli, share):
    cut, whole = path.with_name("copy.nc"), path.read_bytes()
    cut.write_bytes(kept := whole[: int(share * len(whole))])
    for command in ("info", "check"):
        outcome = cli(command, cut)
        assert (outcome.code, "cut short; restore" in outcome.stderr) == (1, True)
    assert cli("verify", cut, "--json").json["ok"] is False
    assert cli("export", path, cut).refused("run file")
    assert cut.read_bytes() == kept


def test_an_empty_run_file_is_a_fault(path, cli):
    path.write_bytes(b"")
    assert cli("verify", path).code == cli("verify", path.parent).code == 1


def test_a_changed_description_is_not_loaded(path):
    with h5py.File(path, "r+") as file:
        file.attrs["labkit_rig"] = file.attrs["labkit_rig"].decode().replace("0.5", "0.7")
    with pytest.raises(StorageError, match="damaged"):
        labkit.load(path)


def test_verify_refuses_what_is_no_run(tmp_path, cli):
    (tmp_path / "a.csv").write_text("1,2")
    assert cli("verify", tmp_path / "a.csv").refused("not a labkit run")
    assert cli("verify", tmp_path / "b.nc").refused("no file")


def test_odd_names_many_chunks_and_gaps_read_back(tmp_path, monkeypatch):
    monkeypatch.setattr(runfile_writer, "_LONGEST_CHUNK", 16)
    monkeypatch.setattr(runfile, "_READ_WHOLE_BELOW", 0)
    names = ["../x", "time", "zero", "<script>", "bølge", "a/b", "a_b"]
    values = np.random.default_rng(0).normal(size=(len(names), 100))
    values[:, 30:70] = np.nan
    stream = StoredStream("s", 10, 0, 100, tuple(StoredColumn(name, "°") for name in names))
    blocks = [(0, 0, values[:, :30]), (0, 70, values[:, 70:])]
    write_run_file(tmp_path / "1.nc", {}, [stream], blocks)
    file = RunFile(tmp_path / "1.nc")
    assert np.array_equal([file.raw(name) for name in names], values, equal_nan=True)
    assert file.streams[0].gaps == ((30, 40),)
    with pytest.raises(StorageError, match="never rewritten"):
        write_run_file(tmp_path / "1.nc", {}, [stream], blocks)
