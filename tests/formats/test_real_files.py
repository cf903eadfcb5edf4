"""Against the values that each folder's SOURCE.md gives."""

import numpy as np
import pytest

from labkit import InputError
from labkit.formats import read, read_table

# file, channels, one of them with its column, unit, rate, samples and first value
FILES = [
    ("catman-bin/8byte*", 9, "poti5k", 2, "Ohm", 300, 100, 0.59202677),
    ("catman-bin/4byte*", 9, "U10M 500kN", 5, "Ohm", 300, 100, -1.78121781),
    ("catman-bin/2byte*", 9, "MX840A_CH 5", 6, "V", 300, 100, 0.0477017355),
    ("kvlcc2*/*21337.csv", 6, "phi", 5, "", 100, 9166, 0.000174532925),
    ("kvlcc2*/*21338.csv", 6, "psi", 7, "", 100, 19464, None),
    ("labview-lvm/long*", 3, "m_1", 3, "m/s^2", 1 / 0.000977, 16384, 0.234571),
    ("labview-lvm/short*", 2, "Excitation (Trigger)", 2, "Newtons", 25600, 10, 0.914018),
    ("labview-lvm/multi*", 2, "Acceleration", 4, "g", 51200, 3, 0.532608),
    ("labview-lvm/with*", 7, "Dev0/Ai2", 3, "", 1000, 7, 7.254639),
    ("mase*/r2d100.dat", 1, "column 1", 1, "", None, 15000, 1.579),
    ("matlab-mat/example*", 2, "Force", 1, "", 1000, 13334, 1507.367086),
    ("model-test-text/*.dat", 39, "Ten-S-FP", 14, "kN", 1 / 0.070710678, 19, 3643.2728),
    ("ni-tdms/raw1*", 7, "Second Chan", 2, "Volts", 50000, 2000, 1.030304880),
    ("ni-tdms/raw_t*", 1, "Untitled", 1, "", 1000, 128, 0),
    ("ntnu*/1061_1.csv", 6, "WP_3", 6, "m", 200, 11984, None),
    ("ntnu*/2062.csv", 12, "Fy", 10, "N", 200, 11798, None),
    ("ntnu*/3102_4.csv", 15, "WM_Position", 2, "", 200, 11006, None),
    ("palisaden*/*.npy", 6, "column 6", 6, "", None, 180000, None),
    ("qualisys-tsv/swing*", 48, "Upper Leg IMU Yaw", 4, "deg", 256, 904, 171.48624),
    ("qualisys-tsv/swing*", 48, "Foot IMU X", 18, "mm", 256, 904, -1233.53369),
    ("qualisys-tsv/stand*", 42, "Hip Z", 3, "mm", 256, 513, -978.146),
    ("three-probe*/*.csv", 3, "Probe 2", 2, "", None, 20000, 0.10799),
    ("uff58/*58_ascii.uff", 1, "Mic 01", 1, "Pa", 65536, 79292, -0.0147553),
    ("uff58/*58b_bin.uff", 1, "Mic 01", 1, "Pa", 65536, 79292, -0.01475526),
    ("uff58/time-history*", 1, "1x", 1, "m/s²", 20000, 13, -3.81956),
]


@pytest.mark.parametrize("case", FILES, ids=lambda case: case[0])
def test_opens_as_it_is(shared_data, case):
    pattern, count, name, column, unit, rate, samples, first = case
    run = read(next(shared_data.glob(pattern)), rate=None if rate else 20)
    signal = run[column]
    assert (len(run), signal.name, signal.unit, len(signal)) == (count, name, unit, samples)
    assert signal.rate == pytest.approx(rate or 20, rel=1e-7)
    assert first is None or signal.values[0] == pytest.approx(first, rel=1e-7)
    assert bool(run.warnings) == any(odd in pattern for odd in ("catman", "multi", "with"))


def test_catmans_marker_is_a_gap_and_its_start_is_kept(shared_data):
    run = read(next(shared_data.glob("catman-bin/8byte*")))
    assert np.isnan(run["Thermocouple Type K"].values).all()
    assert f"{run.started:%Y-%m-%d %H:%M}" == "2022-04-12 13:31"


def test_three_tdms_groups_keep_their_rates(shared_data):
    run = read(shared_data / "ni-tdms/Digital_Input.tdms")
    found = [(signal.rate, len(signal), signal.values.mean()) for signal in run.values()]
    assert found == [(2000, 20000, 0.5), (40, 400, 0.5), (0.8, 8, 0.5)]


@pytest.mark.parametrize(
    "pattern", ["*/ruler*.mat", "*/non_ascii*", "*/*units.csv", "*/Norris.dat", "*/*/calib*.json"]
)
def test_a_file_with_no_time_series_says_so(shared_data, pattern):
    with pytest.raises(InputError, match="no time series"):
        read(next(shared_data.glob(pattern)))


@pytest.mark.parametrize(
    ("name", "degree", "rows", "constant"),
    [("Norris.dat", 1, 36, -0.262323073774029), ("PONTIUS.DAT", 2, 40, 0.673565789473684e-3)],
)
def test_nist_tables_give_the_certified_fit(shared_data, name, degree, rows, constant):
    table = read_table(shared_data / "nist-calibration" / name)
    assert (len(table), table.column("y"), table.warnings) == (rows, table.column(1), ())
    fit = np.polynomial.Polynomial.fit(table.column("x").values, table.column("y").values, degree)
    assert fit(0) == pytest.approx(constant, rel=1e-9)


def test_load_cell_table_gives_the_published_slope(shared_data):
    table = read_table(shared_data / "unh-load-cell-calibration/drag_left/ascending.csv")
    slope = np.polyfit(table.column("mean_volts_per_volt").values, table.column(7).values, 1)[0]
    assert slope == pytest.approx(743526.117)
