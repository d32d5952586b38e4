import pytest

from controller.errors import InputError
from controller.files.farm.code_table import load_code_table
from controller.health.codes import DEFAULT_CODES, CodeRule
from controller.model.faults import FaultLevel
from tests.support import ROOT


@pytest.fixture
def rules(tmp_path):
    def loaded(rows):
        (tmp_path / "codes.csv").write_text(f"Code;Level;Limit;Word\n{rows}\n")
        return load_code_table(tmp_path / "codes.csv").rules

    return loaded


def test_the_starters_table_is_the_built_in_one():
    assert load_code_table(ROOT / "controller/files/starter/fault-codes.csv").rules == DEFAULT_CODES.rules


def test_ranges_bits_masks_and_limits(rules):
    assert rules("300-399;fl3;;\n0x10;FL 2;1,5 MW;\nbit 4;2;40%;2\nmask 0b11;OK;;2") == (
        CodeRule(300, 399, FaultLevel.FL3),
        CodeRule(16, 16, FaultLevel.FL2, limit_kw=1500),
        CodeRule(16, 16, FaultLevel.FL2, is_mask=True, word=2, limit_share=0.4),
        CodeRule(3, 3, FaultLevel.OK, is_mask=True, word=2),
    )


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("399-300;FL3;;", "is not a code"),
        ("2O1;FL3;;", "is not a code"),
        ("bit 64;FL3;;", "is not a code"),
        ("9:5-9:2;FL3;;", "is not a code"),
        ("2;stop;;", "is not one of OK, FL1"),
        ("2;FL2;40;", "a power with its unit"),
        ("2;FL3;40 %;", "only FL2 has a limit"),
        ("1;FL3;;", "already on line 2"),
    ],
)
def test_a_wrong_row_is_refused(rules, row, words):
    with pytest.raises(InputError, match=f"codes.csv line 3.*{words}"):
        rules(f"1;FL1;;\n{row}")


def test_a_farm_is_told_when_its_plcs_codes_cannot_be_graded_rightly(site):
    tags = {"power_kw": "{name}.P", "wind_speed_ms": "{name}.V", "setpoint_kw": "{name}.L"}
    tags |= {
        "winding_c": "{name}.T",
        "current_a": "{name}.I",
        "ambient_c": "{name}.A",
        "fault_codes": "{name}.C",
    }
    links = {"park": {"protocol": "opcua", "url": "opc.tcp://127.0.0.1:4841", "tags": tags}}
    assert "graded by the simulator's table" in site(links=links).notes[0]
    loaded = site({"c.csv": "code,level\nE201,FL3"}, links=links, health={"fault_codes": "c.csv"})
    assert ["a PLC reports numbers" in note for note in loaded.notes] == [True]
