import numpy as np
import pytest

from controller.errors import InputError
from controller.files.tables.table import TableOptions, open_table

CLEAN = "name,x,y\nMühle,1234.5,-2\nB,7,0.25\n"
CONTINENTAL = "name;x;y\nMühle;1234,5;-2\nB;7;0,25\n"


@pytest.fixture
def table(tmp_path):
    def opened(content, *expect, **options):
        (tmp_path / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        return open_table(tmp_path / "t.csv", expect, TableOptions(**options))

    return opened


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", "\n\n,,\n"),
        CONTINENTAL,
        "sep=;\n" + CONTINENTAL.replace("1234,5", "1.234,5"),
        "Wind farm, as built\n# a comment\n\n" + CLEAN + "Total,1241.5,\n",
        'Y (m),Remark, NAME ,X [m]\n−2,"a, b",Mühle,"1,234.5"\n0.25,,B,7\n',
        "name,x,y\n,m,m\nMühle,1234.5,-2\nB,7,0.25",
    ],
)
def test_a_table_reads_the_same_however_it_was_saved(table, content):
    opened = table(content, "name", "x", "y")
    name, x, y = opened.read(*map(opened.column, ("name", "x", "y")))
    assert (name.texts(), *x.numbers(), *y.numbers()) == (["Mühle", "B"], 1234.5, 7, -2, 0.25)


@pytest.mark.parametrize(
    "written",
    [
        "2024-03-25 13:05:00",
        "2024-03-25T14:05:00+01:00",
        "2024/03/25 13:05",
        "25.03.2024 13:05",
        "25/03/24 13:05:00.000",
        "3/25/2024 1:05 PM",
        "25-Mar-2024 13:05",
        "March 25, 2024 13:05",
        "20240325130500",
        "45376.5451388889",
        "1711371900",
        "1711371900000",
    ],
)
def test_usual_spellings_of_a_time(table, written):
    opened = table(f"time;v\n{written};1\n", "time", "v")
    assert opened.read(opened.column("time"))[0].times_s().tolist() == [1711371900]


@pytest.mark.parametrize(
    ("cell", "option", "choices"),
    [
        ("01/02/1970", "date_order", {"day-first": 31 * 86400, "month-first": 86400}),
        ("1,234", "decimal", {"comma": 1.234, "point": 1234}),
    ],
)
def test_a_real_ambiguity_names_the_option_that_settles_it(table, cell, option, choices):
    def value(**options):
        opened = table(f"a;b\n{cell};1\n", "a", "b", **options)
        (cells,) = opened.read(opened.column("a"))
        return (cells.times_s() if option == "date_order" else cells.numbers())[0]

    with pytest.raises(InputError, match=f"line 2, column 'a'.*{option}"):
        value()
    assert {choice: value(**{option: choice}) for choice in choices} == choices


def test_text_in_another_script_asks_for_its_encoding(table):
    content = "name,x\nВетер,1\n".encode("cp1251")
    opened = table(content, "name", "x")
    with pytest.raises(InputError, match="encoding"):
        opened.read(opened.column("name"))[0].texts()
    opened = table(content, "name", "x", encoding="cp1251")
    assert opened.read(opened.column("name"))[0].texts() == ["Ветер"]


def test_gaps_are_not_numbers(table):
    opened = table("a,b\n1,\n2,NaN\n3,#N/A\n4,5\n", "a", "b")
    assert np.isnan(opened.read(opened.column("b"))[0].numbers(gaps=True)).tolist() == [
        True,
        True,
        True,
        False,
    ]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "the file is empty"),
        ("a,b\n", "no rows below the header"),
        (b"PK\x03\x04rest", "a workbook or zip archive"),
        ("a,c\n1,2\n", "there is no column 'b'; it has 'a', 'c'"),
        ("a,b\n1,2\n\n3,four\n", "line 4, column 'b': 'four' is not a number"),
        ("b,a\n#DIV/0!,2\n3,4\n", "line 2, column 'b': '#DIV/0!' is not a number"),
        ("a,b\n1,2\n3,\n", "line 3, column 'b': it is empty"),
        ("a,b\n1,2\n3,4,5\n", "line 3: it has 3 cells, and the header 2"),
        ('a,b\n"1,2\n3,4\n5,6\n', "line 2: a quote opens here"),
        ("a,b,b\n1,2,3\n", "columns 2 and 3 are both called"),
    ],
)
def test_a_bad_table_is_refused_with_its_place_and_cause(table, content, words):
    def read():
        opened = table(content, "a", "b")
        opened.read(opened.column("b"))[0].numbers()

    with pytest.raises(InputError, match=f"t.csv.*{words}"):
        read()


def test_a_file_past_its_limit_is_refused_unread(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(60_000_000)
    with pytest.raises(InputError, match="the most is 50 MB"):
        open_table(tmp_path / "big.csv")
