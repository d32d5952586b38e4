"""The answers of the history routes."""

from datetime import datetime

from pydantic import Field

from controller.control.decision import Binding
from controller.service.status.views import View

Column = list[float | None]


class RecentHistory(View):
    """Columns of equal length, oldest first, at most one row a second. A gap is one row of nulls."""

    time_s: list[float]
    """Unix time."""
    demand_kw: Column
    target_kw: Column
    power_kw: Column
    available_kw: Column
    binding: list[Binding]


class FarmHistory(RecentHistory):
    """The mean, least and most of each step. `binding` is one of the limits that applied in it."""

    step_s: int
    demand_min_kw: Column
    demand_max_kw: Column
    target_min_kw: Column
    target_max_kw: Column
    power_min_kw: Column
    power_max_kw: Column
    available_min_kw: Column
    available_max_kw: Column


class TurbineHistory(View):
    """The mean, least and most of each step, oldest first. A gap is one row of nulls."""

    step_s: int
    time_s: list[float]
    """Unix time, at the start of the step."""
    power_kw: Column
    power_min_kw: Column
    power_max_kw: Column
    available_kw: Column
    available_min_kw: Column
    available_max_kw: Column
    setpoint_kw: Column
    setpoint_min_kw: Column
    setpoint_max_kw: Column
    wind_speed_ms: Column
    wind_speed_min_ms: Column
    wind_speed_max_ms: Column
    winding_c: Column
    winding_min_c: Column
    winding_max_c: Column
    expected_winding_c: Column
    expected_winding_min_c: Column
    expected_winding_max_c: Column
    current_a: Column
    current_min_a: Column
    current_max_a: Column
    ambient_c: Column
    ambient_min_c: Column
    ambient_max_c: Column


class Balance(View):
    delivered_kwh: float
    """At the turbines, before the losses in the farm's cables."""
    possible_kwh: float
    """Delivered and lost together."""
    lost_kwh: dict[str, float]
    """By cause. A negative loss is a gain."""
    lost_by_category_kwh: dict[str, float]
    """The same energy, in IEC 61400-26-style categories."""
    coverage: float
    """The share of the period with readings. The other figures are of that time only."""
    time_availability: float | None
    """The share of that time without FL3 or a turbine's own stop."""
    energy_availability: float | None
    """The share of the possible energy that was not lost to FL2, FL3, own stops or unknown causes."""


class TurbineBalance(Balance):
    name: str


class CauseView(View):
    label: str
    category: str
    """In the style of IEC 61400-26."""


class EnergySeries(View):
    """A gap is one row of nulls."""

    step_s: int
    time_s: list[float]
    delivered_kwh: Column
    lost_kwh: dict[str, Column]


class Energy(Balance):
    start: datetime = Field(serialization_alias="from")
    end: datetime = Field(serialization_alias="to")
    """Both are widened to whole quarter-hours."""
    causes: dict[str, CauseView]
    turbines: list[TurbineBalance]
    series: EnergySeries
