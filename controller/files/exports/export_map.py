"""Which columns of a SCADA export are which: from flags, a map file, or their names."""

import re
from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from controller.errors import InputError
from controller.files.tables.header import key
from controller.files.tables.table import Column, Table, TableOptions
from controller.files.text import quoted
from controller.model.snapshot import WINDING_SENSORS

_MOMENT = ("timestamp", "date and time", "date time", "unix time", "event time", "zeitstempel")
_DATE, _CLOCK = ("date", "datum"), ("time", "zeit", "uhrzeit")
TIME = (*_MOMENT, *_DATE, *_CLOCK)
TURBINE = (
    *("turbine", "turbine id", "turbine name", "wtg", "wtg id", "asset id", "asset", "wind turbine name"),
    *("turbine identifier", "turbine no", "turbine number", "turbine num", "unit no", "unit title"),
    *("station nr", "station id", "plant no", "wec", "wea", "anlage"),
)
_USUAL = ("power", "active power", "wind speed", "ambient temperature")
"""Beside the time, these tell a header from the comments above it."""
_PATTERNS = {
    "winding": r"winding|stator.*temp|temp.*stator|gen.*phase.*temp|stttmp|wicklung",
    "ambient": r"^ambient$|amb.*temp|temp.*amb|(outdoor|outside|external|air|aussen|umgebungs)temp|envtmp",
    "current": r"current|curphse|stta$|statorcur",
    "power": r"^(wtur)?(active)?power(avg|mean)?$|prodpwr|^(wirk)?leistung$",
    "reactive": r"^(wtur|grdprod)?(reactive(power)?|reactpwr|blindleistung|q)(avg|mean)?([km]?var)?$",
}
_OF_SOMETHING_ELSE = {
    "winding": r"transformer|trafo|motor|yaw|pitch",
    "ambient": r"converter|transformer|trafo|cabinet|cooling",
    "current": r"motor|yaw|pitch|rotor|battery|temp|wind(?!ing)|speed|state|status|mode|power|limit|setpoint",
}
_NOT_A_MEAN = re.compile(r"\b(min|max|std|stddev|minimum|maximum|deviation|expected)\b")
_MOST = {"winding": WINDING_SENSORS, "ambient": 1, "current": 3, "power": 1, "reactive": 1}

_Names = Annotated[list[str], BeforeValidator(lambda value: value if isinstance(value, list) else [value])]


class ExportMap(TableOptions):
    """Columns go by name, or by number from 1."""

    time: _Names = Field([], max_length=2)
    """One column, or a date and a time of day."""
    turbine: str | None = None
    winding: _Names = []  # noqa: RUF012
    ambient: str | None = None
    current: _Names = []  # noqa: RUF012
    power: str | None = None
    """Counts the energy, and stands in for the current if there is none."""
    reactive: str | None = None
    """The reactive power. Without a unit of its own, it has the power's."""
    power_unit: Literal["W", "kW", "MW", "pu"] | None = None
    rated_kw: float | None = Field(None, ge=10, le=50_000)
    rated_current_a: float | None = Field(None, ge=1, le=100_000)
    only: str | None = Field(None, pattern=r"^.+?(>=|<=|=|>|<)\s*-?\d+(\.\d+)?\s*$")
    """Use only the rows that meet a condition, such as `n_samples>=138`."""
    log_code: str | None = None
    log_turbine: str | None = None
    log_start: str | None = None
    log_end: str | None = None

    def names(self) -> list[str]:
        """Those that the export's header may have."""
        given = [*self.time, self.turbine, *self.winding, self.ambient, *self.current, self.power]
        return [*filter(None, [*given, self.reactive]), *TIME, *TURBINE, *_USUAL]


@dataclass(frozen=True)
class ExportColumns:
    time: list[Column]
    turbine: list[Column]
    winding: list[Column]
    ambient: list[Column]
    current: list[Column]
    power: list[Column]
    reactive: list[Column]


def map_columns(table: Table, given: ExportMap) -> ExportColumns:
    winding, ambient = _columns(table, "winding", given.winding), _columns(table, "ambient", [given.ambient])
    current = [] if given.power and not given.current else _columns(table, "current", given.current)
    if current and not given.power:
        # Beside a current, the power only counts the energy, and is not worth a question.
        power = _if_alone(table, "power")
    else:
        power = _columns(table, "power", [given.power])
    reactive = (
        _columns(table, "reactive", [given.reactive]) if given.reactive else _if_alone(table, "reactive")
    )
    turbine = table.column(given.turbine) if given.turbine else table.find(*TURBINE)
    time = [table.column(name) for name in given.time] or time_columns(table)
    found = {
        "--time": time,
        "--winding": winding,
        "--ambient": ambient,
        "--current (or --power)": current or power,
    }
    if missing := [flag for flag, columns in found.items() if not columns]:
        raise InputError(
            f"{table.path}: say which columns to use, with {', '.join(missing)}; "
            f"or, if this is a status log, with --log-code and --log-start. It has {table.titles(100)}"
        )
    return ExportColumns(time, [turbine] if turbine else [], winding, ambient, current, power, reactive)


def time_columns(table: Table) -> list[Column]:
    date, clock, whole = table.find(*_DATE), table.find(*_CLOCK), table.find(*_MOMENT)
    return [whole] if whole else [column for column in (date, clock) if column]


def named_like(table: Table, role: str) -> list[Column]:
    return [
        column
        for column in table.header.columns
        if re.search(_PATTERNS[role], column.stem)
        and not _NOT_A_MEAN.search(column.title.lower().replace("_", " "))
        and not (role in _OF_SOMETHING_ELSE and re.search(_OF_SOMETHING_ELSE[role], key(column.title)))
    ]


def _if_alone(table: Table, role: str) -> list[Column]:
    return alike if len(alike := named_like(table, role)) == 1 else []


def _columns(table: Table, role: str, given: list[str] | list[str | None]) -> list[Column]:
    names = [part for name in given if name for part in ([name] if table.find(name) else name.split(","))]
    columns = [table.column(name.strip()) for name in names] or named_like(table, role)
    if len(columns) > _MOST[role]:
        titles = ", ".join(quoted(column.title) for column in columns[:10])
        raise InputError(
            f"{table.path}: choose at most {_MOST[role]} of {titles} with --{role}. "
            "If they are of different turbines, save one file for each turbine, and give the folder"
        )
    return columns
