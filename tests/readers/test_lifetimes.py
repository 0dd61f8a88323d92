import datetime

import pytest
from saved_files import saved, workbook
from sympy import Rational, oo

import symrel as sr
from symrel.errors import InputError, LimitError
from symrel.readers import grids

CLEAN = "unit,time,status,count\nA,100.5,1,1\nB,1250.25,1,2\nC,12500,0,1\n"
SAMPLE = [Rational("100.5"), Rational("1250.25"), Rational("1250.25"), sr.Interval(12500, oo)]
SHEET = [["unit", "time", "status", "count"], ["A", 100.5, 1, 1], ["B", 1250.25, True, 2], ["C", 12500, 0, 1]]

SAME = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "thousands points": "time;status;count\n100,5;1;1\n1.250,25;1;2\n12.500;0;1",
    "thousands commas": 'time,status,count\n100.5,1,1\n"1,250.25",1,2\n"12,500",0,1',
    "thousands spaces": "time;status;count\n100,5;1;1\n1\u00a0250,25;1;2\n12\u202f500;0;1",
    "header spelling": CLEAN.replace("unit,time,status,count", " Unit , Failure_Time (h), STATUS ,Qty."),
    "title": "Pumps, spring 2024\nTime\n\n# exported\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,\n  \n"),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "quoted": '"time" ,"status","count"\n"100.5", "1" ,"1"\n"1250.25","1","2"\n"12500","0","1"',
    "markdown": "| time | status | count |\n|---|:---:|---|\n|100.5|1|1|\n|1250.25|1|2|\n|12500|0|1|",
    "joined files": CLEAN.replace("C,", "\ufeffunit,time,status,count\nC,"),
    "words": "hours,result\n100.5,Failed\n1250.25,F\n1250.25,failure.\n12500,Suspended",
    "censored flag": "time,censored\n100.5,0\n1250.25,no\n1250.25,FALSE\n12500,1.0",
    "plus sign": "Battery test\n\nanything\n100.5\n1.25025e3\n１２５０.25\n12500+",
    "one column with decimal commas": "Lebensdauer\n100,5\n1250,25\n1250,25\n>12500",
    "no header": "100.5\n1250.25\n1250.25\n[12500, inf)",
    "ends": "lower,upper,n\n100.5,100.5,1\n1250.25,1250.25,2\n12500,,1",
    "note over two lines": 'time,note\n100.5,"a\nb"\n1250.25,\n1250.25\n12500+,x',
}


@pytest.mark.parametrize("text", SAME.values(), ids=SAME)
def test_files_as_people_save_them(tmp_path, text):
    assert sr.read_lifetimes(saved(tmp_path, text)) == SAMPLE


@pytest.mark.parametrize("encoding", ["utf-16", "cp1251", "gbk"])
def test_a_code_page_is_no_matter_outside_the_columns_read(tmp_path, encoding):
    assert sr.read_lifetimes(saved(tmp_path, CLEAN.replace("A", "Насос"), encoding=encoding)) == SAMPLE


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Upper,Lower\n2,1\n3,NA\ninf,4", [sr.Interval(1, 2), sr.Interval(-oo, 3), sr.Interval(4, oo)]),
        ("time,status\n3,left censored", [sr.Interval(-oo, 3)]),
        ("high,mode,low\n3,2,-1", [sr.Triangular(-1, 2, 3)]),
        ("l,m,u\n1,2,3", [sr.Triangular(1, 2, 3)]),
        ("id,a,b,c,d\n7,1,2,3,4", [sr.Trapezoidal(1, 2, 3, 4)]),
        ("lower,left,right,upper\n1,2,3,4", [sr.Trapezoidal(1, 2, 3, 4)]),
        ("x1,x2,x3\n1,2,3", [sr.Triangular(1, 2, 3)]),
        ("time,n\n[1, 2],1\n(1,2,3),1\n<4,0", [sr.Interval(1, 2), sr.Triangular(1, 2, 3)]),
        ("time\n1.234", [Rational("1.234")]),
        ("time;n\n1,234;1", [Rational("1.234")]),
    ],
)
def test_kinds_of_observation(tmp_path, text, expected):
    assert sr.read_lifetimes(saved(tmp_path, text)) == expected


AMBIGUOUS = [
    ("time;n\n1.234;1", "row 2.*1234 or 1.234.*--decimal", {"decimal": "comma"}, [1234]),
    ('time,n\n"1,234",1', "--decimal", {"decimal": "point"}, [1234]),
    ("time\n1234,5\n1.234", "--decimal", {"decimal": "comma"}, [Rational("1234.5"), 1234]),
    ("time,cens\n1,1\n2,0", "--status 2.*--censored 2", {"status": "cens"}, [1, sr.Interval(2, oo)]),
    ("time,flag\n1,1\n2,0", "--ignore 2", {"censored": 2}, [sr.Interval(1, oo), 2]),
    ("n,time\n1,5\n2,6\n3,7", "--count 1", {"ignore": ["n"]}, [5, 6, 7]),
    ("time,failures\n5,2", "'failures'.*--ignore 2", {"count": 2}, [5, 5]),
    ("entry,time\n7,5", "enters at 7.*--ignore 1", {"ignore": 1}, [5]),
    ("year,Dauer\n2020,5", "--time", {"time": 2}, [5]),
    ("1,5\n2,5", "--separator tab", {"separator": "tab"}, [Rational(3, 2), Rational(5, 2)]),
    ("time,age\n1,2", "--time", {"time": "AGE"}, [2]),
    ("Nr,Dauer\n1,5", "'Nr', 'Dauer'.*--time", {"time": "Dauer"}, [5]),
    ("Nr,Dauer\n1,5", "--time", {"time": 2}, [5]),
    ("1,2,3\n2,3,4", "--vertices", {"lower": 1, "upper": 3}, [sr.Interval(1, 3), sr.Interval(2, 4)]),
    ("lower,guess,upper\n1,2,3", "--vertices", {"vertices": [1, "guess", 3]}, [sr.Triangular(1, 2, 3)]),
    ("1O0\n200", "row 1.*--header 1", {"header": 1}, [200]),
    ("Dauer\nabc\n200", "row 2.*--header 2", {"header": 2}, [200]),
    ("100\ntime\n200", "row 1.*--header 2", {"header": 2}, [200]),
    ("unit,time\nA,1\nTotal,1", "row 3.*summary", {"ignore": "unit"}, [1, 1]),
]


@pytest.mark.parametrize(("text", "message", "options", "expected"), AMBIGUOUS)
def test_an_ambiguous_file_names_the_option_that_settles_it(tmp_path, text, message, options, expected):
    path = saved(tmp_path, text)
    with pytest.raises(InputError, match=message):
        sr.read_lifetimes(path)
    assert sr.read_lifetimes(path, **options) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *(
            (f"Title\n\nid,time\nA,1\nB,{cell}", r"row 5, column 2 \('time'\)")
            for cell in ["", "n/a", "NaN", "inf", "#DIV/0!", "about 5", "-1", "10²", "1 2", "1e999999", "1/2"]
        ),
        ("time\n1\n#N/A", "row 3"),
        ("n/a\n1", "row 1"),
        ("time\nh\n1", "row 2"),
        ("time,status\n1,2", "row 2, column 2.*not a status"),
        ("time,status\n1,", "row 2, column 2.*empty"),
        ("time,count\n1,1.5", "row 2, column 2.*(whole number|integer)"),
        ("time,note\n1,x\n1,234,x\n2,y", "row 3, column 3.*more cells"),
        ('time,note\n1,"5 inch\n2,x\n3,y', "row 2.*quotation mark"),
        ("lower,upper\n2,1", "row 2, column 1.*column 2.*swap"),
        ("lower,upper,id\n,,A", "both ends are missing"),
        ("lower,upper,status\n1,2,censored", "does not go with"),
        ("a,b,c\n1,3,2", "row 2.*out of order"),
        ("time,status\n", "no rows below"),
        ("\n,,\n", "no rows|lifetimes"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        sr.read_lifetimes(saved(tmp_path, text))


def test_workbooks(tmp_path):
    assert sr.read_lifetimes(workbook(tmp_path, Notes=[["Read me"]], Data=[["Pumps"], [], *SHEET])) == SAMPLE
    mixed = workbook(tmp_path, Data=[["time"], [1.234], ["2,5"]])
    assert sr.read_lifetimes(mixed) == [Rational("1.234"), Rational("2.5")]
    two = workbook(tmp_path, Old=[["time"], [1]], New=SHEET)
    with pytest.raises(InputError, match=r"'Old', 'New'.*--sheet"):
        sr.read_lifetimes(two)
    assert sr.read_lifetimes(two, sheet="new") == sr.read_lifetimes(two, sheet=2) == SAMPLE


@pytest.mark.parametrize(
    ("cell", "message"), [("=A2+1", "no stored value"), (datetime.date(2024, 1, 5), "2024-01-05")]
)
def test_a_date_or_an_uncalculated_formula_is_no_open_end(tmp_path, cell, message):
    with pytest.raises(InputError, match=f"row 2, column 2.*{message}"):
        sr.read_lifetimes(workbook(tmp_path, Data=[["lower", "upper"], [1, cell]]))


def test_damaged_and_old_workbooks(tmp_path):
    path = workbook(tmp_path, Data=SHEET)
    for content in (path.read_bytes()[:500], b"\xd0\xcf\x11\xe0" + bytes(99)):
        path.write_bytes(content)
        with pytest.raises(InputError, match="xlsx or CSV"):
            sr.read_lifetimes(path)


def test_size_limits(tmp_path, monkeypatch):
    with pytest.raises(LimitError, match="units"):
        sr.read_lifetimes(saved(tmp_path, "time,count\n1,1e12"))
    monkeypatch.setattr(grids, "MAX_ROWS", 2)
    with pytest.raises(LimitError, match="rows"):
        sr.read_lifetimes(saved(tmp_path, CLEAN))
    monkeypatch.setattr(grids, "MAX_UNPACKED", 100)
    with pytest.raises(LimitError, match="unpacks"):
        sr.read_lifetimes(workbook(tmp_path, Data=SHEET))
