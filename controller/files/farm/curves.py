"""Power and thrust curves."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from controller.errors import InputError
from controller.files.farm.thrust import estimate_ct, wind_power_kw
from controller.files.tables.table import Cells, Table, TableOptions, open_table
from controller.model.arrays import Floats
from controller.model.turbine import TurbineType, from_curves
from controller.section import RelativePath

PowerUnit = Literal["W", "kW", "MW"]
KW_IN = {"w": 1e-3, "kw": 1.0, "mw": 1e3}
MS_IN = {"m/s": 1.0, "ms": 1.0, "km/h": 1 / 3.6, "mph": 0.44704, "kn": 0.514444}
SPEED = (
    *("wind speed", "wind speed m s", "speed", "wind", "ws", "v", "u"),
    *("windgeschwindigkeit", "vindhastighed", "vitesse du vent", "velocidad del viento"),
)
_POWER = (
    *("power", "electrical power", "active power", "p", "power output"),
    *("leistung", "effekt", "puissance", "potencia"),
)
_CT = ("ct", "thrust coefficient", "c t", "thrust coeff", "thrust coef", "schubbeiwert", "ct wert")


@dataclass(frozen=True)
class Loading:
    """What a type's keys say that its file may leave out, and the notes of all files so far."""

    notes: list[str]
    rated_kw: float | None = None
    hub_height_m: float | None = None


class CurvesFile(TableOptions):
    """A table of wind speed, power and Ct, with what its header leaves open."""

    file: RelativePath
    power_unit: PowerUnit | None = None


@dataclass(frozen=True, eq=False)
class Curves:
    path: Path
    speeds_ms: Floats
    power_kw: Floats
    ct: Floats | None
    places: Sequence[str]
    """Where each point is written, for messages."""

    def turbine(
        self, name: str, rotor_diameter_m: float, hub_height_m: float, loading: Loading
    ) -> TurbineType:
        order = np.argsort(self.speeds_ms, kind="stable")
        speeds, power = self.speeds_ms[order], np.maximum(self.power_kw[order], 0.0)
        ct = np.zeros_like(speeds) if self.ct is None else self.ct[order]
        for wrong, cause in (
            ((speeds < 0) | (speeds > 100), "the wind speed must be from 0 to 100 m/s"),
            (np.r_[False, np.diff(speeds) == 0], "this wind speed is listed twice"),
            ((ct < 0) | (ct > 2), "Ct must be from 0 to 2. Is it a percentage, or a force?"),
        ):
            if wrong.any():
                raise InputError(f"{self.places[order[wrong.argmax()]]}: {cause}")
        if np.count_nonzero(power) < 2:
            raise InputError(f"{self.places[0]}: the curve needs power at two wind speeds at least")
        wind_kw = wind_power_kw(rotor_diameter_m, np.maximum(speeds, 3.0))
        if not 0.05 < (best := float((power / wind_kw).max())) < 0.8:
            raise InputError(
                f"{self.places[order[power.argmax()]]}: {power.max():,.6g} kW does not fit a rotor of "
                f"{rotor_diameter_m:g} m (Cp would peak at {best:.2g}). "
                "Check the diameter and the power's unit"
            )
        if self.ct is None:
            loading.notes.append(
                f"{self.path.name} has no thrust coefficient (Ct), so Ct is estimated from the power curve. "
                "Wake losses are less exact. Add the maker's Ct if you can."
            )
            finer, ct = estimate_ct(speeds, power)
            speeds, power = finer, np.interp(finer, speeds, power)
        elif not ct.any():
            loading.notes.append(f"Every Ct in {self.path.name} is 0, so this type leaves no wake.")
        return from_curves(name, rotor_diameter_m, hub_height_m, speeds, power, ct)


def read_curves(source: CurvesFile, loading: Loading) -> Curves:
    if source.file.suffix.lower() == ".pow":
        raise InputError(
            f"{source.file}: WAsP's old .pow format is not read. "
            "Save it as .wtg, or as a table of wind speed and power"
        )
    table = open_table(source.file, [*SPEED, *_POWER, *_CT], source)
    if not (table.find(*SPEED) and table.find(*_POWER)):
        raise InputError(f"{source.file}: {_why_no_curves(table)}")
    speed, power = table.read(table.column(*SPEED), table.column(*_POWER))
    ct_column = table.find(*_CT)
    ct = table.read(ct_column)[0] if ct_column else None
    places = [speed.place(row) for row in range(len(speed))]
    return Curves(
        source.file,
        speed.numbers(units=MS_IN),
        _power_kw(power, source, loading.rated_kw),
        None if ct is None or np.isnan(ct.numbers(gaps=True)).all() else ct.numbers(),
        places,
    )


def _why_no_curves(table: Table) -> str:
    first_row = [cells.raw[0] for cells in next(table.chunks(table.header.columns, rows=1))]
    # The speeds may stand in titles, as in "kW at 4 m/s", or as a list in one cell.
    if any(map(_lists_speeds, (table.header.cells, first_row, *(cell.split(",") for cell in first_row)))):
        return (
            "the wind speeds run along a row, but curves must be in columns: "
            "one of wind speed, one of power and one of Ct, for one turbine type. Transpose the table"
        )
    missing = "power" if table.find(*SPEED) else "wind speed"
    return (
        f"there is no column '{missing}'; it has {table.titles()}. "
        "Give the table a header such as `wind speed (m/s), power (kW), Ct`"
    )


def _lists_speeds(cells: Sequence[str]) -> bool:
    found = (re.search(r"\d+([.,]\d+)?", cell) for cell in cells)
    row = [float(number[0].replace(",", ".")) for number in found if number]
    return len(row) >= 4 and row == sorted(set(row)) and 10 <= row[-1] <= 100


def _power_kw(power: Cells, source: CurvesFile, rated_kw: float | None) -> Floats:
    if source.power_unit:
        return power.numbers() * KW_IN[source.power_unit.lower()]
    values, unit = power.numbers(), power.column.unit
    if unit in ("pu", "p.u.", "%") or (rated_kw and not unit and 0.9 < values.max() < 1.1):
        if not rated_kw:
            raise InputError(f"{source.file}: the power is a share of rated power. Give the type `rated_kw`")
        return values * rated_kw / max(values.max(), 1e-9)
    if not unit and not 50 <= values.max() <= 50_000:
        raise InputError(
            f"{source.file}: power peaks at {values.max():,.10g}, which may be W, kW or MW. "
            f"Put the unit in the header, or write `curves: {{file: {source.file.name}, power_unit: MW}}`"
            + (". If it is a share of rated power, give the type `rated_kw`" if values.max() < 1.1 else "")
        )
    return power.numbers(units=KW_IN)
