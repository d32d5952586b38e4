"""The `rules` section of the farm file."""

import re
from collections.abc import Callable
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from controller.control.rules import notation
from controller.control.rules.notation import Listed
from controller.section import Section

MOST_RULES = 200
_OTHER_CAUSES = frozenset(
    {
        "grid",
        "market",
        "operator",
        "frequency",
        "reserve",
        "ramp",
        "fl2",
        "fl3",
        "own-stop",
        "wake-control",
        "unknown",
    }
)
"""Lost energy is booked to these for other reasons."""
_BY_MONTH = "from_", "to", "wind_below_ms", "wind_above_ms", "temperature_above_c", "temperature_below_c"


def _readable(parse: Callable[[Any], object]) -> AfterValidator:
    def check(value: object) -> object:
        parse(value)
        return value

    return AfterValidator(check)


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _two_ends(value: object) -> object:
    return re.split(r"\s*(?:-|\.\.)\s*", value.strip()) if isinstance(value, str) else value


_Speed = Annotated[float, Field(ge=0, le=60)]
_Celsius = Annotated[float, Field(ge=-60, le=70)]
_Degrees = Annotated[float, Field(ge=0, le=360)]
_Monthly = _readable(lambda given: notation.by_month(given, float))
_Time = Annotated[
    str | dict[str, str], _readable(lambda given: notation.by_month(given, notation.time_of_day))
]
_Seconds = Annotated[float, Field(ge=0, le=86400)]


class TagCondition(Section):
    below: float | None = None
    above: float | None = None
    hysteresis: float = Field(0, ge=0)

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.below is None and self.above is None:
            raise ValueError("give below or above, as in {below: 0.1}")
        if self.below is not None and self.above is not None and self.above >= self.below:
            raise ValueError("no value is both above and below these, so the rule would never apply")
        return self


class When(Section):
    """All that is given must hold. Times and thresholds may be tables by month: `{4-5: 8, 6-10: 12}`."""

    from_: _Time | None = Field(None, alias="from")
    """Local time: 22:00, sunset-1h or sunrise+30min."""
    to: _Time | None = None
    weekdays: Annotated[Listed, _readable(notation.weekdays)] | None = None
    """Such as mon-fri. A night belongs to the day on which it begins."""
    months: Annotated[Listed, _readable(notation.months)] | None = None
    """Such as 4-10."""
    dates: Annotated[str, _readable(notation.dates)] | None = None
    """Month and day, such as 07-15..10-15."""
    wind_below_ms: Annotated[_Speed | dict[str, _Speed], _Monthly] | None = None
    wind_above_ms: Annotated[_Speed | dict[str, _Speed], _Monthly] | None = None
    temperature_above_c: Annotated[_Celsius | dict[str, _Celsius], _Monthly] | None = None
    temperature_below_c: Annotated[_Celsius | dict[str, _Celsius], _Monthly] | None = None
    sector_deg: (
        Annotated[
            list[_Degrees],
            Field(min_length=2, max_length=2),
            BeforeValidator(_two_ends, json_schema_input_type=str | list[float]),
        ]
        | None
    ) = None
    """Where the wind comes from, clockwise from the first number to the second: [350, 20]."""
    extra_tags: dict[str, TagCondition] = Field({}, max_length=16)
    """Such as `{rain: {below: 0.1}}`."""

    @property
    def needs_time(self) -> bool:
        tables = any(isinstance(getattr(self, key), dict) for key in _BY_MONTH)
        return tables or any(key is not None for key in (self.from_, self.weekdays, self.months, self.dates))

    @property
    def needs_sun(self) -> bool:
        return "sun" in f"{self.from_} {self.to}".lower()

    def possible_months(self) -> frozenset[int]:
        months = notation.months("1-12" if self.months is None else self.months)
        return months & {month for month, _ in notation.dates(self.dates or "01-01..12-31")}

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if (self.from_ is None) != (self.to is None):
            raise ValueError("from and to go together")
        if self.from_ is not None and self.from_ == self.to:
            raise ValueError("from and to are the same. For the whole day, leave both out")
        if self.sector_deg and self.sector_deg[0] % 360 == self.sector_deg[1] % 360:
            raise ValueError("the ends of sector_deg are the same. For all directions, leave it out")
        if not (months := self.possible_months()):
            raise ValueError("months and dates have no day in common")
        tables = {
            key: notation.by_month(given, str)
            for key in _BY_MONTH
            if (given := getattr(self, key)) is not None
        }
        for key, table in tables.items():
            if lacking := sorted(months - table.keys()):
                name = notation.MONTHS[lacking[0] - 1].title()
                raise ValueError(f"{key.rstrip('_')} has no value for {name}. Add one, or set months")
        for above, below in (
            ("wind_above_ms", "wind_below_ms"),
            ("temperature_above_c", "temperature_below_c"),
        ):
            if {above, below} <= tables.keys() and any(
                float(tables[above][month]) >= float(tables[below][month]) for month in months
            ):
                raise ValueError(
                    f"{above} must be less than {below}, since both must hold. Or write two rules"
                )
        return self


class Hysteresis(Section):
    """A rule in force ends only this far past its thresholds."""

    wind_ms: float = Field(0.5, ge=0, le=10)
    temperature_c: float = Field(1, ge=0, le=20)
    sector_deg: float = Field(5, ge=0, le=90)


class RuleSettings(Section):
    name: str = Field(pattern=r"^\S([^\x00-\x1f]*\S)?$", max_length=60)
    cause: str = "permit"
    """One word, such as noise, wildlife or sector. Lost energy is booked to it."""
    turbines: Annotated[
        list[str], Field(min_length=1), BeforeValidator(_as_list, json_schema_input_type=str | list[str])
    ] = ["*"]  # noqa: RUF012
    """Names, ranges in the layout's order (`A1..A3`) and patterns (`A*`). All, if left out."""
    limit_kw: float = Field(ge=0)
    """For each turbine. 0 stops it."""
    when: When = When()
    """Always, if left out."""
    hysteresis: Hysteresis = Hysteresis()
    average_s: float = Field(60, ge=0, le=3600)
    """Wind speed, direction and temperature are means over this time."""
    min_on_s: _Seconds = 300
    """The weather does not end the limit sooner than this after it began."""
    min_off_s: _Seconds = 0
    """The weather does not bring the limit back sooner than this after it ended."""
    release_after_s: _Seconds = 0
    """The weather must allow the release for this long without a break."""

    @model_validator(mode="after")
    def _cause_is_its_own(self) -> Self:
        if not re.fullmatch(r"[^\W\d_][\w-]{0,29}", self.cause) or self.cause != self.cause.lower():
            raise ValueError("cause must be one lower-case word, such as noise, wildlife or sector")
        if self.cause in _OTHER_CAUSES:
            raise ValueError(f"the cause {self.cause} has another meaning in reports. Choose another word")
        return self
