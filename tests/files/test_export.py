"""Which columns of a SCADA export are read, and the load that they give."""

from dataclasses import replace

import numpy as np
import pytest

from controller.files.exports.export_file import read_export
from controller.files.exports.export_map import ExportMap
from controller.files.tables.table import open_table
from controller.model.heat import Generator
from tests.support import grid_farm


@pytest.fixture
def read(tmp_path):
    def export(header, *rows, farm=None, **given):
        lines = (f"2024-01-01 {hour:02}:00,{row}" for hour, row in enumerate(rows * 2))
        (tmp_path / "A.csv").write_text("\n".join([header, *lines]), encoding="utf-8")
        columns = ExportMap(rated_kw=2000, **given)
        return read_export([open_table(tmp_path / "A.csv", columns.names())], columns, farm)

    return export


@pytest.mark.parametrize(
    ("titles", "cells", "given"),
    [
        ("power,Reactive power (kvar)", "800,-600", {}),
        ("power_kw,reactive_power_mvar", "800,0.6", {}),
        ("power (MW),WTURReactivePower", "0.8,0.6", {}),
        ("power,blind [VAr]", "800,600000", {"reactive": "blind"}),
    ],
)
def test_reactive_power_adds_to_the_stators_load(read, titles, cells, given):
    recording = read(f"time,winding,ambient,{titles}", f"80,10,{cells}", **given).recording
    assert (recording.load[0, 0], recording.power_kw[0, 0]) == pytest.approx((0.5, 800))


def test_reactive_power_adds_nothing_to_a_current_or_behind_a_full_converter(read):
    header, farm = "time,winding,ambient,power,reactive power", grid_farm(1)
    kind = replace(farm.types[0], generator=Generator(stator_carries_reactive=False))
    behind = read(header, "80,10,800,600", farm=replace(farm, own_types=(kind,)))
    measured = read(f"{header},current", "80,10,800,600,700", rated_current_a=1000)
    assert (behind.recording.load[0, 0], measured.recording.load[0, 0]) == pytest.approx((0.4, 0.7))


@pytest.mark.parametrize(("cell", "words"), [("600000", "Put its unit in the header"), ("", "no numbers")])
def test_a_reactive_power_that_cannot_be_right_is_left_out_with_a_note(read, cell, words):
    export = read("time,winding,ambient,power,reactive power", f"80,10,800,{cell}")
    assert export.recording.load[0, 0] == pytest.approx(0.4)
    assert words in export.notes[0]


@pytest.mark.parametrize(
    "header",
    [
        "Time,Winding temp,Ambient temp,Power,Transformer winding temp,Current wind speed",
        "# Exported\n# Date and time,Stator temp,Ambient temp,Power (kW),Ambient temp (converter),Wind speed",
        "Zeitstempel,Temp. Wicklung [°C],Außentemperatur [°C],Wirkleistung [kW],Trafo Wicklung,Wind",
    ],
)
def test_only_the_generators_columns_are_found_by_name(read, header):
    found = vars(read(header, "80,10,800,50,7").columns)
    indexes = {role: [column.index for column in columns] for role, columns in found.items() if columns}
    assert indexes == {"time": [0], "winding": [1], "ambient": [2], "power": [3]}


@pytest.mark.parametrize("filler", ["0", "-9999"])
def test_a_row_of_one_repeated_number_is_a_gap(read, filler):
    recording = read("time,winding,ambient,power", "80,10,800", ",".join([filler] * 3)).recording
    assert np.isnan(recording.load[:2, 0]).tolist() == [False, True]
