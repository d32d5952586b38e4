"""What the service tells its readers. These models are the REST API's responses."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict

from controller.control.decision import Binding
from controller.control.settings import Source
from controller.control.wake.evidence import SectorGain
from controller.dispatch.strategy import Strategy
from controller.service.commands.reactive.status import ReactiveStatus
from controller.service.commands.standby import StandbyStatus


class View(BaseModel):
    """A value that is unknown, or a limit that is not set, is null."""

    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True)


class Done(View):
    """The command acts in the next cycle."""

    message: str
    stored: bool = True
    """False if it only lowers power and the disk has not taken it yet. A restart would then lose it."""


class OverrideStatus(View):
    limit_kw: float
    reason: str
    actor: str
    expires_in_s: float | None
    """Null: until it is removed."""


class TurbineStatus(View):
    name: str
    type: str
    rated_kw: float
    rotor_diameter_m: float
    online: bool
    link: str
    status: Literal["unknown", "stopped", "starting", "running", "unavailable"]
    power_kw: float | None
    available_kw: float | None
    available_note: str | None
    """Why `available_kw` is lower than `power_kw`; null when it is not."""
    setpoint_kw: float | None
    limit_kw: float
    """The lowest of rated power, the fault limit, a rule and an override."""
    reason: str
    """Why the turbine has this setpoint."""
    fault_level: Literal["OK", "FL1", "FL2", "FL3"]
    evidence: str
    """Why it has this fault level; empty for a healthy turbine."""
    latched: bool
    override: OverrideStatus | None
    excluded: bool
    """Taken out of farm control."""
    wind_speed_ms: float | None
    current_a: float | None
    winding_c: float | None
    expected_winding_c: float | None
    """What the generator's healthy baseline expects of `winding_c`."""
    unwatched: str | None
    """Why a cooling fault could not be found from this turbine's temperatures; null while it could."""
    rth_ratio: float | None
    """The generator's thermal resistance over its healthy baseline."""
    insulation_used_h: float | None
    """Insulation life used, in hours at the healthy full-load temperature."""
    energy_saved_kwh: float | None
    """Produced under an FL2 limit, which a stop would have lost."""
    yaw_deg: float = 0.0
    """The yaw offset that steers its wake. Positive is anticlockwise, seen from above."""
    yaw_misalignment_deg: float | None = None
    """The rotor's measured angle to the wind."""
    reactive_kvar: float | None = None
    """Positive is overexcited."""
    reactive_setpoint_kvar: float | None = None
    reactive_reason: str | None = None
    voltage_pu: float | None = None
    """At its terminals."""


class WindStatus(View):
    """The free stream, estimated from the turbines."""

    speed_ms: float
    direction_deg: float
    turbulence: float


class WakeGuardStatus(View):
    """For the present wind sector. Gains are shares: 0.05 is 5 %."""

    state: Literal["off", "idle", "testing", "trusted", "rejected"]
    wake_decay: float
    predicted_gain: float | None
    measured_gain: float | None
    uncertainty: float | None
    """One standard error of the measured gain."""
    sectors: list[SectorGain] = []
    """Every sector in which a trial has begun. `low` to `high` is the 95 % interval of its gain."""


class LinkStatus(View):
    name: str
    up: bool


class Acknowledgement(View):
    actor: str
    time: datetime


class Shelving(View):
    actor: str
    reason: str
    until: datetime


class AlarmStatus(View):
    kind: str
    subject: str | None
    """The turbine or link; null for the whole farm."""
    severity: Literal["warning", "critical"]
    message: str
    since: datetime
    id: str = ""
    """To acknowledge or shelve it by."""
    priority: int = 3
    """1 critical, 2 FL2, 3 other warnings, 4 FL1."""
    acknowledged: Acknowledgement | None = None
    shelved: Shelving | None = None


class AlarmLine(View):
    """One alarm, or a flood of alike ones."""

    kind: str
    priority: int
    severity: Literal["warning", "critical"]
    message: str
    since: datetime
    subjects: list[str]
    alarms: list[str]
    """Their ids."""
    acknowledged: bool
    shelved: bool


class RuleStatus(View):
    name: str
    cause: str
    limit_kw: float
    turbines: list[str]
    """Where it is in force now."""
    missing: list[str]
    """The inputs for want of which it applies."""


class PeriodStatus(View):
    start: datetime
    end: datetime
    power_kw: float
    actor: str


class DemandStatus(View):
    power_kw: float | None
    actor: str
    age_s: float
    """Since the source last wrote."""


class FarmStatus(View):
    name: str
    cycle: int
    """Counts from 1 at each start."""
    time: datetime
    cycle_ms: float
    """What the last cycle took to read, decide and write."""
    overrun: bool
    """The last cycle ended after the next was due."""
    overruns: int
    shadow: bool
    """Nothing is written to the turbines."""
    role: Literal["leader", "standby"] = "leader"
    """A single controller always leads."""
    standby: StandbyStatus | None = None
    state_lost: bool
    """Earlier commands may be missing. No setpoint rises until an operator confirms."""
    strategy: Strategy
    """The one that was chosen."""
    active_strategy: Strategy
    """The one that made these setpoints."""
    fallback: bool
    """The optimiser is late or failing, and proportional dispatch is used."""
    power_kw: float | None
    available_kw: float | None
    """What the farm could give without limits, allowing for the stronger wakes."""
    available_note: str | None
    """Why `available_kw` is lower than `power_kw`; null when it is not."""
    demand_kw: float | None
    """The lowest of the sources' limits."""
    target_kw: float | None
    """The power that the farm is controlled to; null for all it can give."""
    binding: Binding
    demands: dict[Source, DemandStatus]
    emergency_kw: float | None
    reserve_kw: float
    frequency_hz: float | None
    reactive_kvar: float | None = None
    """At the meter. Positive is overexcited."""
    voltage_pu: float | None = None
    reactive: ReactiveStatus | None = None
    """Null in a farm without reactive control."""
    wind: WindStatus | None
    guard: WakeGuardStatus
    links: list[LinkStatus]
    alarms: list[AlarmStatus]
    """By priority, then the newest."""
    alarm_lines: list[AlarmLine] = []
    """The same alarms, with each flood as one line and the shelved ones last."""
    rules: list[RuleStatus] = []
    scheduled: dict[Source, PeriodStatus] = {}
    """What each source's schedule asks for now."""
    turbines: list[TurbineStatus]


class SiteTurbine(View):
    name: str
    type: str
    rated_kw: float
    rotor_diameter_m: float
    hub_height_m: float
    x: float
    """Metres east."""
    y: float
    """Metres north."""


class SiteStatus(View):
    """What does not change while the controller runs."""

    name: str
    version: str
    turbine_type: str
    """The most common type. `rotor_diameter_m` and `turbine_rated_kw` are this type's."""
    rotor_diameter_m: float
    turbine_rated_kw: float
    rated_kw: float
    wake_decay: float
    cycle_s: float
    strategies: list[Strategy]
    """Those that this farm can use."""
    demo: bool
    """The plant is simulated, and takes events at /api/v1/demo/events."""
    turbines: list[SiteTurbine]
    time_zone: str | None = None
