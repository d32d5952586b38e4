"""Status logs, and the code tables that grade them."""

import json

import pytest
from typer.testing import CliRunner

from controller.cli.replay.command import app
from controller.errors import InputError

DAY = "2024-01-13"
PAIRS = "code,level\n9:3,FL3\n9:5-9:7,FL2\n9,FL1\n0:*,OK\n"


@pytest.fixture
def replay(tmp_path):
    def result(log, codes=None, *flags):
        (tmp_path / "log.csv").write_bytes(log if isinstance(log, bytes) else log.encode())
        (tmp_path / "codes.csv").write_text(codes or "")
        flags = [*flags, "--codes", str(tmp_path / "codes.csv")] if codes else flags
        run = CliRunner().invoke(app, [str(tmp_path / "log.csv"), "--json", *flags], catch_exceptions=False)
        return json.loads(run.stdout)

    return result


def worst(result):
    return {turbine["name"]: turbine["worst_level"] for turbine in result["turbines"]}


def log_of(header, *cells):
    """One turbine for each cell, called A, B, C and so on."""
    return f"Time;Turbine;{header}\n" + "".join(
        f"{DAY} 10:00;{chr(65 + k)};{cell}\n" for k, cell in enumerate(cells)
    )


def test_turbines_are_told_apart_by_the_column_that_the_user_names(replay):
    log = f"mill,code,time_on\n1,0,{DAY} 10:00\n2,301,{DAY} 11:00\n"
    for column in "mill", "1":
        assert worst(replay(log, "code,level\n301,FL3", "--turbine", column)) == {"1": "OK", "2": "FL3"}
    with pytest.raises(InputError, match="there is no column 'nosuch'"):
        replay(log, None, "--turbine", "nosuch")


def test_a_log_without_a_known_column_of_turbines_says_that_they_are_merged(replay):
    log = f"mill,code,time_on\n1,7,{DAY} 10:00\n2,7,{DAY} 11:00\n"
    assert "name it with --turbine" in replay(log)["notes"][-1]
    named = replay(log, None, "--turbine", "mill")
    assert (len(named["notes"]), named["unknown_codes"][0]["turbines"]) == (1, ["1", "2"])


def test_a_makers_code_is_not_graded_by_the_simulators_table(replay):
    result = replay(log_of("Code;Text", "301;Blade sensor bus slow"))
    assert (result["alarms"], result["unknown_codes"][0]["label"]) == ([], "code 301")
    assert "--codes" in result["notes"][0]


@pytest.mark.parametrize(
    ("log", "flags"),
    [
        (log_of("Status;Text", "9 : 3;a", "9:6;b", "9:1;c", "0 : 2;d"), ()),
        (log_of("Status", "9:3", "9:6", "9:1", "0:2"), ()),
        (log_of("Main Status;Sub Status", "9;3", "9;6", "9;1", "0;2"), ()),
        (log_of("a;b", "9;3", "9;6", "9;", "0;0"), ("--log-code", "a,b")),
    ],
)
def test_main_and_sub_codes_match_alone_by_range_or_by_their_main_code(replay, log, flags):
    assert worst(replay(log, PAIRS, *flags)) == {"A": "FL3", "B": "FL2", "C": "FL1", "D": "OK"}


def test_a_log_without_sub_codes_is_not_graded_by_a_table_that_needs_them(replay):
    with pytest.raises(InputError, match=r"line 2.*'9' has no sub code"):
        replay(log_of("Code", "9"), PAIRS)


@pytest.mark.parametrize(
    "codes",
    [
        "text,level\nearth fault,FL3\nHot generator * kW,FL2\nFan *,OK\n",
        "code,level,description\n7,FL3,Earth fault\n,FL2,hot*\n9,OK,Fan 2 on\n",
    ],
)
def test_texts_match_a_tables_texts_patterns_and_descriptions(replay, codes):
    result = replay(log_of("Remark", "EARTH  FAULT", "Hot generator 1500 kW", "Fan 2 on", "Ice"), codes)
    assert worst(result) == {"A": "FL3", "B": "FL2", "C": "OK", "D": "FL1"}
    assert [code["message"] for code in result["unknown_codes"]] == ["Ice"]


def test_a_table_of_texts_grades_a_log_that_has_codes_too(replay):
    assert worst(replay(log_of("Code;Message", "7;Earth fault"), "text,level\nEarth fault,FL3")) == {
        "A": "FL3"
    }


def test_an_export_with_remarks_is_not_taken_for_a_log(replay):
    with pytest.raises(InputError, match="--winding"):
        replay(log_of("a;b;c;Remarks", "80;12;1500;checked"))


def test_a_header_in_another_script_names_the_encoding(replay):
    with pytest.raises(
        InputError, match=r"header's encoding is not UTF-8. Add --encoding .*gbk gives '风机'"
    ):
        replay(f"风机,故障,时间\nA1,5,{DAY} 10:00\n".encode("gbk"))
