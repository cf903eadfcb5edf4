import csv
import datetime

import numpy as np
import openpyxl
import pytest

from labkit import Estimate, InputError
from labkit.core.result import Table
from labkit.formats import read, read_table, write_table

LOG = "Run log\n\nRun;Date;Kind;T [s];Remark\n"
LOG += '0001;{};decay;;"first\ntry"\n2a;{};regular;1,25;\n3;;calm\n'


def saved(tmp_path, text):
    (path := tmp_path / "table.csv").write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "spelling", ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%y", "%m/%d/%Y", "%d %b %Y", "%B %d, %Y", "%Y%m%d"]
)
def test_a_run_log_with_dates(tmp_path, spelling):
    days = [datetime.datetime(2024, 3, 5), datetime.datetime(2024, 3, 15)]
    table = read_table(saved(tmp_path, LOG.format(*(day.strftime(spelling) for day in days))))
    assert (table.names, len(table)) == (["Run", "Date", "Kind", "T", "Remark"], 3)
    assert table.column("run").texts == ["0001", "2a", "3"]
    assert table.column(2).dates() == [*days, None]
    assert table.column("KIND").is_text
    assert table.column("t").unit == "s"
    np.testing.assert_array_equal(table.column("t").values, [np.nan, 1.25, np.nan])


def test_dates_that_read_two_ways_are_refused(tmp_path):
    table = read_table(saved(tmp_path, LOG.format("01/02/2024", "02/02/2024")))
    with pytest.raises(InputError, match=r"01/02/2024 .* day or the month first"):
        table.column("date").dates()


def test_an_unknown_column_gets_a_suggestion(tmp_path):
    with pytest.raises(InputError, match=r"no column 'lod'.*'load'"):
        read_table(saved(tmp_path, "load,volts\n0,0.1\n")).column("lod")


@pytest.mark.parametrize("corner", ["", "Hs/Tz"])
def test_numbers_may_head_the_columns_of_a_scatter_diagram(tmp_path, corner):
    table = read_table(saved(tmp_path, f"{corner},3.5,4.5\n0.5,1,2\n1.5,3,4\n"))
    assert table.names[1:] == ["3.5", "4.5"]
    assert table.column(1).values.tolist() == [0.5, 1.5]


def test_a_short_table_under_long_prose(tmp_path):
    prose = "".join(f"Step {n}: hang 2 weights, wait 10 s\n" for n in range(20))
    table = read_table(saved(tmp_path, prose + "load [N]  reading [V]\n0 0.1\n5 0.6\n10 1.1\n"))
    assert [(c.name, c.unit, len(c.values)) for c in table.columns] == [
        ("load", "N", 3),
        ("reading", "V", 3),
    ]


def test_a_workbook_with_a_cover_sheet_a_title_and_clock_times(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Client", "Someone", 2024])
    sheet = book.create_sheet("Data")
    started = datetime.datetime(2024, 3, 15, 12)
    for row in (["Run 12"], [], ["Time", "Wave"], [None, "mm"]):
        sheet.append(row)
    for n in range(20):
        sheet.append([started + datetime.timedelta(seconds=n / 2), "1,5" if n == 3 else n / 2])
    book.save(tmp_path / "run.xlsx")
    path = (tmp_path / "run.xlsx").rename(tmp_path / "run.dat")
    run = read(path)
    assert (run.started, run[2].label, run[2].rate, run.warnings) == (started, "Wave [mm]", 2, ())
    np.testing.assert_array_equal(run[2].values, np.arange(20) / 2)
    assert read_table(path, sheet="data").column(1).dates()[0] == started
    with pytest.raises(InputError, match="did you mean 'Data'"):
        read_table(path, sheet="dat")


RESULTS = Table(
    "RAO: heave/wave",
    ("channel", "gain", "cycles"),
    [("=1+1", Estimate(-0.5, 0.1, "m/m"), np.int64(3)), ("<script>", None, float("nan"))],
)


def test_a_result_table_as_csv(tmp_path):
    write_table(RESULTS, tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [
            ["channel", "gain", "gain ci95", "gain unit", "cycles"],
            ["'=1+1", "-0.5", "0.1", "m/m", "3"],
            ["<script>", "", "", "", ""],
        ]


def test_result_tables_as_one_workbook(tmp_path):
    lopsided = Table(RESULTS.title, ["x"], [[Estimate.from_interval(1, 0.5, 3, "s")]])
    write_table([RESULTS, lopsided], tmp_path / "out.xlsx")
    first, second = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert (first["A2"].value, first["A2"].data_type, first["B2"].value) == ("=1+1", "s", -0.5)
    assert [cell.value for cell in second[2]] == [1, 1.25, "s", 0.5, 3]
    with pytest.raises(InputError, match="holds one table"):
        write_table([RESULTS, lopsided], tmp_path / "out.csv")


@pytest.mark.parametrize("first", [",1.5,3", "0,1,2"])
def test_a_row_of_numbers_under_names_is_data(tmp_path, first):
    (tmp_path / "a.csv").write_text(f"f [Hz],gain,phase\n{first}\n0.5,2,4\n0.6,3,5\n")
    table = read_table(tmp_path / "a.csv")
    assert [(column.name, len(column.values)) for column in table.columns] == [
        ("f", 3),
        ("gain", 3),
        ("phase", 3),
    ]
