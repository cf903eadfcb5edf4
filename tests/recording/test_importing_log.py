import contextlib
import datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.logger_files import write

from labkit.core.errors import InputError
from labkit.lab.imported import Description
from labkit.recording.importing.log import read_run_log

CLEAN = """\
file,kind,speed [m/s],heading,period [s],height [m],hm0 [m],tp [s],gamma,mode,model,note,date
a.csv,regular,1.25,150,1.158,0.024,,,,,yes,blåst,2024-03-15
b.csv,irregular,0,180,,,0.12,1.9,3.3,,no,,2024-03-16
c.csv,decay,0,180,,,,,,roll,yes,,2024-03-16
"""
DAY = datetime.datetime(2024, 3, 16)
MEANT = [
    Description(
        kind="regular",
        speed=1.25,
        heading=150,
        periods=(1.158,),
        heights=(0.024,),
        note="blåst",
        date=datetime.datetime(2024, 3, 15),
    ),
    Description(
        kind="irregular", speed=0, hm0=0.12, tp=1.9, gamma=3.3, model_present=False, date=DAY
    ),
    Description(kind="decay", speed=0, mode="roll", date=DAY),
]
AS_KEPT = """\
Tests of model 2345, week 11

FILE NAME;Vm;Wave direction;Wave period T;H;Hs;Peak period;γ;DOF;With model;Remarks;Test date
;[m/s];[deg];[s];[mm];[cm];[s];[-];;;;
a;1,25;150°;1,158;24;-;-;;;x;blåst;15.03.2024
;;;;;;;;;;;

b;0;head;-;-;12;1,9;3,3;;;;16 March 2024
c;0;Head sea;;;;;;roll;X;;〃
Total;1,25;510
"""


@pytest.fixture
def log(tmp_path):
    return lambda text, encoding="utf-8": read_run_log(write(tmp_path / "log.csv", text, encoding))


def described(log):
    assert log.warnings == ()
    return [row.description for row in log.rows]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_encoding_and_separator_change_nothing(log, encoding, separator):
    assert described(log(CLEAN.replace(",", separator), encoding)) == MEANT


def test_a_log_as_people_keep_it_means_the_same(log):
    assert described(log(AS_KEPT)) == MEANT


def test_a_workbook_gives_every_sheet_with_a_log(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Particulars", 8.4, 1.5, 0.33])
    for name, run in (("Monday", 1), ("Tuesday", 2)):
        sheet = book.create_sheet(name)
        for row in (["Log"], [], ["Run #", "Speed\n(kn)", "T", "Date", "Time"]):
            sheet.append(row)
        sheet.append([run, 2, 1.5, DAY, datetime.time(9, 30)])
    book.save(tmp_path / "log.xlsx")
    rows = read_run_log(tmp_path / "log.xlsx").rows
    assert [(row.key, row.where) for row in rows] == [
        ("1", "row 4 of sheet 'Monday' of log.xlsx"),
        ("2", "row 4 of sheet 'Tuesday' of log.xlsx"),
    ]
    assert rows[0].description.speed == pytest.approx(2 * 1852 / 3600)
    assert rows[0].description.date == DAY.replace(hour=9, minute=30)


@pytest.mark.parametrize(
    ("headings", "cells", "meant"),
    [
        ("T;H", "1.2;40 mm", {"kind": "regular", "periods": (1.2,), "heights": (0.04,)}),
        ("period_s;height_mm", "1.2;40", {"periods": (1.2,), "heights": (0.04,)}),
        ("Wave period T s;speed_m_s", "1.2;2", {"periods": (1.2,), "speed": 2}),
        ("f [Hz];Amplitude in cm", "0.8;2", {"periods": (1.25,), "heights": (0.04,)}),
        ("omega", "3.14159265", {"periods": (2.0,)}),
        ("T;H", "1.2 + 1,5;0.04+0.05", {"kind": "two-component", "periods": (1.2, 1.5)}),
        ("T1;T2;H1;H2", "1.2;1.5;.04;.05", {"kind": "two-component", "heights": (0.04, 0.05)}),
        ("H_s;T_p", "0.1;2", {"kind": "irregular", "hm0": 0.1, "tp": 2}),
        ("Type;H/Hs;T/Tp", "JONSWAP;0.1;2", {"kind": "irregular", "hm0": 0.1, "periods": ()}),
        ("Type;H/Hs;T/Tp", "Reg.;0.1;2", {"kind": "regular", "heights": (0.1,), "hm0": None}),
        ("H/Hs;T/Tp", "0.1;2", {"kind": None}),
        ("U;T;H", "1.3;0;0", {"kind": "calm", "speed": 1.3}),
        ("U", "1.3", {"kind": None}),
        ("Test type", "Roll decay", {"kind": "decay", "mode": "roll"}),
        ("Comment", "Hammer test, 2-node", {"kind": "decay", "mode": "2-node"}),
        ("kind;T", "waves only;1.2", {"kind": "regular", "model_present": False}),
        ("T;note", "1.2;Without model", {"model_present": False}),
        ("T;note", "1.2;compare with waves only", {"model_present": True}),
        ("T;model", "1.2;M2345", {"model_present": True}),
        ("T;waves only", "1.2;yes", {"model_present": False}),
        ("T;condition", "1.2;Ballast", {"loading": "Ballast"}),
        ("T;condition", "1.2;waves only", {"loading": None, "model_present": False}),
        ("T;date", "1.2;45367", {"date": DAY}),
    ],
)
def test_what_cells_mean(log, headings, cells, meant):
    (description,) = described(log(f"run;{headings}\n1;{cells}\n"))
    assert {key: getattr(description, key) for key in meant} == meant


@pytest.mark.parametrize(
    ("heading", "cell", "remedy"),
    [
        ("H", "40", "add the unit"),
        ("H [mm]", "1,200", "leave it out"),
        ("T", "about 2", "write one"),
        ("T", "1.2-1.4", "write one"),
        ("T", "-2", "correct it"),
        ("speed", "3 kg", "use m/s"),
        ("heading", "quartering", "write one"),
        ("model", "maybe", "yes or no"),
        ("date", "01/02/2024", "year-month-day"),
    ],
)
def test_an_ambiguous_cell_is_named_with_its_row_and_a_remedy(log, heading, cell, remedy):
    with pytest.raises(InputError) as error:
        log(f"Title\n\nrun;{heading}\n\n7;{cell}\n")
    assert all(part in str(error.value) for part in ("row 5 of log.csv", f"'{cell}'", remedy))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("run,T,H\n1,1,2,0,04\n", "commas were both"),
        ("run,T,note\n1,1,2,fine\n", "commas were both"),
        ("run,T\n1,1.2\n1,1.3\n", "both row 2 of log.csv and row 3"),
        ("run,T,period\n1,1.2,7\n", "both give the period"),
        ("run,T,Hs\n1,1.2,0.1\n", "add a column 'kind'"),
        ("x,y\n1,2\n", "no row of headings"),
        ("run,T\n" + "1,1\n" * 20_001, "the limit"),
    ],
    ids=range(7),
)
def test_a_log_that_cannot_be_trusted_is_refused(log, text, message):
    with pytest.raises(InputError, match=message):
        log(text)


def test_what_is_not_understood_is_told(log):
    found = log("run,Perido,kind,speed [kn]\n1,1.2,zero,15\n,1.3,,\n")
    told = " ".join(found.warnings)
    assert all(word in told for word in ("'Perido'", "'zero'", "ship's", "Nothing in row 3"))


@pytest.mark.parametrize(
    ("keys", "meant"),
    [
        (["A.CSV", "b", "C:\\data\\c.tdms"], {"a.csv": 0, "B.mat": 1, "c.tdms": 2, "d.csv": None}),
        (["a.bin"], {"a.csv": 0}),
        (["T1.2", "T1.4"], {"T1.2.csv": 0, "T1.4.csv": 1, "T1.6.csv": None}),
        (["1", "2", "12"], {"Run_001.csv": 0, "Run_002.csv": 1, "Run_012.csv": 2, "x.csv": None}),
        (["1", "2", "3"], {"M2_day1_r1.csv": 0, "M2_day1_r2.csv": 1, "M2_day2_r3.csv": 2}),
        (["1061", "2062"], {"1061_1.csv": 0, "1061_2.csv": 0, "2062.csv": 1}),
        (["one/a", "two/a"], {"one/a.csv": 0, "two/a.csv": 1, "three/a.csv": None}),
    ],
)
def test_rows_find_their_files(log, keys, meant):
    found = log("file,T\n" + "".join(f"{key},1\n" for key in keys))
    rows = found.rows_for(meant)
    assert {name: found.rows.index(rows[name]) if name in rows else None for name in meant} == meant


def test_a_name_with_two_run_numbers_is_refused(log):
    with pytest.raises(InputError, match="could both mean 1_2"):
        log("run,T\n1,1\n2,2\n").rows_for(["1_2.csv"])


_CELLS = st.sampled_from(
    [*AS_KEPT.replace("\n", ";").split(";"), "1e999", "1e-320", "9" * 400, '"', "\0", "0+0", "²"]
) | st.text(max_size=8)


@given(st.lists(st.lists(_CELLS, max_size=14), max_size=3), st.permutations(range(1, 13)))
def test_any_cells_give_conditions_or_one_clear_error(tmp_path_factory, rows, order):
    names = CLEAN.splitlines()[0].replace("mode,", "f,").replace("tp [s]", "seed").split(",")
    lines = [["run", *(names[index] for index in order)], *rows]
    path = tmp_path_factory.getbasetemp() / "fuzzed.csv"
    write(path, "\n".join(map(";".join, lines)))
    with contextlib.suppress(InputError):
        assert len(read_run_log(path).rows_for(["1.csv"])) <= 1


def test_a_symbol_in_another_unit_is_another_quantity(log):
    found = log("Run,T [m],T [°C],T [s],F [N],Amplitude [deg],Angle\n1,0.33,16,1.2,50,10,10\n")
    told = found.rows[0].description
    assert (told.periods, told.heights, told.heading) == ((1.2,), (), 180)
    assert "not used: 'T [m]', 'T [°C]', 'F [N]'" in found.warnings[0]


def test_notes_in_another_code_page_are_warned_of(log):
    assert "UTF-8" in log("Run,T,Note\n1,1.2,волна\n", "cp1251").warnings[0]
