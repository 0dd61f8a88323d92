"""The layouts in which people keep lifetimes: each is read rightly, or the error names the options."""

import datetime
import re
import zipfile

import pytest
from saved_files import saved, workbook
from sympy import Rational, oo

import symrel as sr
from symrel.errors import InputError

I, Late = sr.Interval, sr.DelayedEntry  # noqa: E741


def working(time):
    return I(time, oo)


def table(folder, text):
    return saved(folder, text.replace(" / ", "\n"))


CLEAR = {
    "a unit as the header": ("Kilometers,Result / 70,Failed / 90,Censored", [70, working(90)]),
    "a multiple of a unit": ("Thousands of Cycles,Stress / 7,300 / 9,250", [7, 9]),
    "a unit with a word of its own": ("Hinge cycles,Batch / 7,A / 9,B", [7, 9]),
    "a time among covariates": ("age,size,obstime,status / 60,3,400,1 / 70,9,20,0", [400, working(20)]),
    "a calendar year beside hours": ("year,hours / 2019,40 / 2020,70", [40, 70]),
    "two lists": ("Failure times,Suspension times / 3,8 / 5, / 6,", [3, working(8), 5, 6]),
    "two short lists": ("Failures,Right censored / 3,8 / ,9", [3, working(8), working(9)]),
    "counts of both": ("Hours,Qty Failed,Qty Suspended / 5,2,0 / 9,1,2", [5, 5, 9, working(9), working(9)]),
    "a life table": ("time,n.risk,n.event,n.censor / 2,3,1,0 / 4,2,1,1", [2, 4, working(4)]),
    "known modes": ("Hours,Condition / 2,Leak / 3,Cracked / 4,Running", [2, 3, working(4)]),
    "any modes": ("Hours,Failure Mode / 2,Valve A / 3,Valve B / 4,Censored", [2, 3, working(4)]),
    "a mode beside the status": ("Days,Failure mode,State / 2,Seal,F / 4,Censored,S", [2, working(4)]),
    "last inspection": (
        "Number in State,Last Inspected,State F or S,State End Time / 1,0,F,6 / 1,8,F,8 / 2,9,S,9",
        [I(0, 6), 8, working(9), working(9)],
    ),
    "number of events": ("event time,censor code,number of events / 3,F,2 / 5,S,1", [3, 3, working(5)]),
    "no right end": ("left,right,qty / 0,4,1 / 4,-1,1", [I(0, 4), working(4)]),
    "one inspection each": (
        "hours,inspected,failed / 5,2,0 / 9,3,2",
        [*[working(5)] * 2, *[I(-oo, 9)] * 2, working(9)],
    ),
    "entry ages": ("entry age,exit age,failed / 0,5,1 / 2,6,0", [5, Late(working(6), 2)]),
    "start and stop": ("start,stop,event / 0,5,0 / 5,8,1", [working(5), Late(8, 5)]),
    "truncated intervals": (
        "Days Lower,Days Upper,Censoring,Truncation Days / 4,4,Left,0 / 6,8,Interval,5 / 9,9,Right,5",
        [I(-oo, 4), Late(I(6, 8), 5), Late(working(9), 5)],
    ),
    "dates": (
        "Installed,Removed,Status / 2023-12-31,2024-03-01,failed / 2024-01-01,2024-01-02 12:00,running",
        [61, working(Rational(3, 2))],
    ),
    "dates that show their order": ("start date,failure date / 01/02/2024,13/02/2024", [12]),
    "named months": ('Install date;Removal date / 1 Feb 2024;"March 1, 2024" / 30.01.24;02-Feb-24', [29, 3]),
    "a time beside dates": ("installed,removed,hours / 2024-01-01,2024-02-01,90", [90]),
}


@pytest.mark.parametrize(("text", "expected"), CLEAR.values(), ids=CLEAR)
def test_a_clear_layout_needs_no_option(tmp_path, text, expected):
    assert sr.read_lifetimes(table(tmp_path, text)) == expected


UNCLEAR = [
    ("age,hours,status / 3,40,1 / 4,90,0", "'hours'.*'age'.*--time", {"time": "hours"}, [40, working(90)]),
    ("age,dauer,status / 3,40,1 / 4,90,0", "--time", {"time": "dauer"}, [40, working(90)]),
    ("hours,cycles / 3,40 / 4,90", "--time", {"time": 2}, [40, 90]),
    (
        "time,zustand / 1,heil / 2,kaputt / 3,heil",
        "--status 2.*--failed",
        {"status": 2, "failed": "kaputt"},
        [working(1), 2, working(3)],
    ),
    (
        "time,code / 10,1 / 20,2 / 30,2",
        "--status 2.*--failed",
        {"status": 2, "failed": [1]},
        [10, working(20), working(30)],
    ),
    ("time,event / 1,0 / 2,1 / 3,2", "row 4.*--failed", {"failed": [1, 2]}, [working(1), 2, 3]),
    ("time,cause / 1,Seal / 2,Retired", "row 3.*--failed", {"failed": "seal"}, [1, working(2)]),
    ("time,status / 1,Gasket / 2,Running", "row 2.*--failed", {"failed": "Gasket"}, [1, working(2)]),
    ("time,note / 1, / 2,was still running", "--status 2", {"ignore": 2}, [1, 2]),
    (
        "time,relapse event,death,status / 1,1,0,1 / 2,0,1,1",
        "differ.*--status",
        {"status": "death"},
        [working(1), 2],
    ),
    ("T,E / 1,0 / 2,1", "--censoring left", {"status": "E", "censoring": "left"}, [I(-oo, 1), 2]),
    (
        "time,status,anzahl / 100,1,1 / 200,1,2 / 300,0,1",
        "--count 3",
        {"count": 3},
        [100, 200, 200, working(300)],
    ),
    (
        "W,T,status / 1.5,4,1 / 0,3,1 / 2,9,0",
        "--entry 1",
        {"entry": "W"},
        [Late(4, Rational(3, 2)), 3, Late(working(9), 2)],
    ),
    (
        "time,bis / 10,15.5 / 20,22 / 30,40",
        "--lower 1 --upper 2",
        {"lower": 1, "upper": 2},
        [I(10, "15.5"), I(20, 22), I(30, 40)],
    ),
    (
        "time,rest / 10,25 / 20,15 / 30,",
        "--failures 1 --suspensions 2",
        {"failures": 1, "suspensions": 2},
        [10, working(25), 20, working(15), 30],
    ),
    ("start,time / 2,5", "--start 1 --end 2", {"start": 1, "end": 2}, [3]),
    ("days,fail / 4,1 / 9,3", "--total N", {"total": 5}, [I(-oo, 4), *[I(4, 9)] * 3, working(9)]),
    ("time,n,failed / 4,4,3", "--inspected", {"inspected": "n"}, [*[I(-oo, 4)] * 3, working(4)]),
    ("installed,failed on / 01/02/2024,01/03/2024", "--dates", {"dates": "month-first"}, [1]),
    (
        "installed,removed / 2024-01-01,2024-01-03 / 2024-01-05,",
        "--until",
        {"until": datetime.date(2024, 1, 9)},
        [2, working(4)],
    ),
    ("id,time / A,1 / Total,1", "--skip 3", {"skip": [3]}, [1]),
]


@pytest.mark.parametrize(("text", "message", "options", "expected"), UNCLEAR)
def test_a_column_that_could_matter_is_asked_about(tmp_path, text, message, options, expected):
    path = table(tmp_path, text)
    with pytest.raises(InputError, match=message):
        sr.read_lifetimes(path)
    assert sr.read_lifetimes(path, **options) == expected


def test_the_codes_of_r_are_read_with_a_warning(tmp_path):
    path = table(tmp_path, "time,status / 3,2 / 5,1")
    with pytest.warns(sr.SymrelWarning, match="as in R"):
        assert sr.read_lifetimes(path) == [3, working(5)]
    assert sr.read_lifetimes(path, failed=1) == [working(3), 5]


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,unit / 3,hours / 4,days", {}, "different units"),
        ("entry (years),time (days) / 2,900", {}, "different units"),
        ("time,right truncation / 3,9", {}, "right truncation"),
        ("time,at risk,failures / 3,9,4", {}, "count failures"),
        ("time,status,mode / 3,failed,censored", {}, "still working where"),
        ("time,status / 3,1", {"failed": "yes"}, "has no 'yes'"),
        ("time / 3", {"failed": 1}, "needs a status"),
        ("time / 3", {"skip": [7]}, "no data in row 7"),
        ("days,failures / 4,3", {"total": 2}, "more failures"),
        ("days,failures / 4,1 / 3,1", {"total": 5}, "rising order"),
        ("hours,inspected,failed / 5,2,3", {}, "no more failures"),
        ("installed,removed / 2024-02-01,2024-01-01", {}, "before the start"),
        ("installed,removed / 13/01/2024,01/14/2024", {}, "day first and others"),
        (
            "installed,removed / 2024-01-01,2024-01-02 / 2024-01-01,2024-01-03 / 2024-01-01,2024-02-30",
            {},
            "row 4.*not a date",
        ),
    ],
)
def test_what_cannot_be_read(tmp_path, text, options, message):
    with pytest.raises(InputError, match=message):
        sr.read_lifetimes(table(tmp_path, text), **options)


def test_dates_in_a_workbook(tmp_path):
    rows = [["Installed", "Failure date"], [datetime.date(2024, 1, 2), datetime.datetime(2024, 1, 3, 6)]]
    assert sr.read_lifetimes(workbook(tmp_path, Data=rows)) == [Rational(5, 4)]


@pytest.mark.parametrize(
    ("stored", "settings", "expected"), [(0, "1", None), (0, "0", [working(5)]), (1, "1", [5])]
)
def test_a_placeholder_zero_is_no_value(tmp_path, stored, settings, expected):
    source, path = workbook(tmp_path, Data=[["time", "status"], [5, "=A2>9"]]), tmp_path / "stored.xlsx"
    with zipfile.ZipFile(source) as before, zipfile.ZipFile(path, "w") as after:
        for name in before.namelist():
            text = re.sub(r"</f><v ?/>|</f><v></v>", f"</f><v>{stored}</v>", before.read(name).decode())
            after.writestr(name, text.replace('fullCalcOnLoad="1"', f'fullCalcOnLoad="{settings}"'))
    if expected is None:
        with pytest.raises(InputError, match=r"row 2, column 2.*recalculate"):
            sr.read_lifetimes(path)
    else:
        assert sr.read_lifetimes(path) == expected
