"""Prometheus metrics. A value that is unknown, or a limit that is not set, has no sample."""

from collections.abc import Callable, Iterable, Iterator
from typing import get_args

from prometheus_client import CollectorRegistry, Counter, Histogram, ProcessCollector, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric

from controller.control.decision import Binding
from controller.control.reactive.settings import Mode
from controller.model.faults import FaultLevel
from controller.service.status.views import FarmStatus, SiteStatus, TurbineStatus

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.15, 0.25, 0.5, 1, 2.5, 10)

_FARM: dict[str, tuple[str, Callable[[FarmStatus], float | None]]] = {
    "power_kw": ("The farm's power", lambda farm: farm.power_kw),
    "available_kw": ("What the farm could give without limits", lambda farm: farm.available_kw),
    "demand_kw": ("The lowest of the sources' limits", lambda farm: farm.demand_kw),
    "target_kw": ("The power that the farm is controlled to", lambda farm: farm.target_kw),
    "reactive_kvar": ("Reactive power at the meter; positive is overexcited", lambda f: f.reactive_kvar),
    "reactive_target_kvar": ("Its target", lambda f: f.reactive.target_kvar if f.reactive else None),
    "voltage_pu": ("Voltage at the meter", lambda farm: farm.voltage_pu),
    "frequency_hertz": ("Grid frequency", lambda farm: farm.frequency_hz),
    "wind_speed_meters_per_second": ("Free-stream wind", lambda f: f.wind.speed_ms if f.wind else None),
    "wind_direction_degrees": (
        "Where the wind comes from",
        lambda f: f.wind.direction_deg if f.wind else None,
    ),
    "optimiser_fallback": (
        "1 while proportional dispatch replaces the optimiser",
        lambda farm: farm.fallback,
    ),
    "shadow": ("1 while nothing is written", lambda farm: farm.shadow),
    "leader": (
        "With a standby: 1 while this controller leads",
        lambda f: f.role == "leader" if f.standby else None,
    ),
    "standbys": ("How many controllers could take over", lambda f: f.standby.ready if f.standby else None),
    "etcd_up": ("1 while a majority of etcd answers", lambda f: f.standby.etcd_up if f.standby else None),
    "wake_decay": ("The wake decay in use", lambda farm: farm.guard.wake_decay),
    "wake_gain_predicted_ratio": (
        "The wake plan's modelled gain",
        lambda farm: farm.guard.predicted_gain,
    ),
    "wake_gain_measured_ratio": (
        "The wake plan's measured gain",
        lambda farm: farm.guard.measured_gain,
    ),
    "wake_gain_uncertainty_ratio": ("One standard error of that gain", lambda farm: farm.guard.uncertainty),
}

_TURBINE: dict[str, tuple[str, Callable[[TurbineStatus], float | None]]] = {
    "rated_kw": ("Rated power", lambda turbine: turbine.rated_kw),
    "rotor_diameter_meters": ("Rotor diameter", lambda turbine: turbine.rotor_diameter_m),
    "online": ("1 while the turbine answers", lambda turbine: turbine.online),
    "power_kw": ("Power", lambda turbine: turbine.power_kw),
    "available_kw": ("Available power", lambda turbine: turbine.available_kw),
    "setpoint_kw": ("Setpoint", lambda turbine: turbine.setpoint_kw),
    "limit_kw": ("The lowest of rated power, fault limit and override", lambda turbine: turbine.limit_kw),
    "fault_level": ("0 for OK, 1 to 3 for FL1 to FL3", lambda turbine: int(FaultLevel[turbine.fault_level])),
    "wind_speed_meters_per_second": ("Wind at the nacelle", lambda turbine: turbine.wind_speed_ms),
    "reactive_kvar": ("Reactive power; positive is overexcited", lambda turbine: turbine.reactive_kvar),
    "reactive_setpoint_kvar": ("Reactive setpoint", lambda turbine: turbine.reactive_setpoint_kvar),
    "voltage_pu": ("Terminal voltage", lambda turbine: turbine.voltage_pu),
    "yaw_degrees": ("The yaw offset that steers its wake", lambda turbine: turbine.yaw_deg),
    "yaw_misalignment_degrees": ("Measured angle to the wind", lambda turbine: turbine.yaw_misalignment_deg),
    "current_amperes": ("Stator current", lambda turbine: turbine.current_a),
    "winding_celsius": ("The hottest trusted winding sensor", lambda turbine: turbine.winding_c),
    "rth_ratio": ("Thermal resistance over its baseline", lambda turbine: turbine.rth_ratio),
    "insulation_used_seconds": (
        "Insulation life used, as time at the healthy full-load temperature",
        lambda turbine: None if turbine.insulation_used_h is None else turbine.insulation_used_h * 3600,
    ),
    "energy_saved_kwh": ("Produced under an FL2 limit", lambda turbine: turbine.energy_saved_kwh),
}


class Metrics:
    """What the service counts as it goes."""

    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        ProcessCollector(registry=registry)
        self.cycles = Counter("farmctl_cycles", "Cycles completed", registry=registry)
        self.overruns = Counter("farmctl_cycle_overruns", "Cycles that ended late", registry=registry)
        self.cycle_seconds = Histogram(
            "farmctl_cycle_seconds", "Time to read, decide and write", buckets=_SECONDS, registry=registry
        )
        self.phase_seconds = Histogram(
            "farmctl_phase_seconds", "Time in each phase", ["phase"], buckets=_SECONDS, registry=registry
        )
        self.solve_seconds = Histogram(
            "farmctl_solve_seconds", "Time of one solve", buckets=_SECONDS, registry=registry
        )
        self.solve_failures = Counter("farmctl_solve_failures", "Solves that failed", registry=registry)
        self.commands = Counter("farmctl_commands", "Commands, by outcome", ["outcome"], registry=registry)
        for outcome in "accepted", "refused":
            self.commands.labels(outcome)

    def text(self, site: SiteStatus, farm: FarmStatus) -> bytes:
        return generate_latest(_Gauges(site, farm)) + generate_latest(self.registry)


class _Gauges:
    def __init__(self, site: SiteStatus, farm: FarmStatus) -> None:
        self._site, self._farm = site, farm

    def collect(self) -> Iterator[Metric]:
        site, farm = self._site, self._farm
        yield _gauge("info", "The farm and the version", ["farm", "version"], [(site.name, site.version, 1)])
        yield _gauge("rated_kw", "The farm's rated power", [], [(site.rated_kw,)])
        for name, (meaning, of_farm) in _FARM.items():
            yield _gauge(name, meaning, [], [(of_farm(farm),)])
        for name, (meaning, of_turbine) in _TURBINE.items():
            rows = [(turbine.name, of_turbine(turbine)) for turbine in farm.turbines]
            yield _gauge(f"turbine_{name}", meaning, ["turbine"], rows)
        types = [(turbine.name, turbine.type, 1) for turbine in farm.turbines]
        yield _gauge("turbine_info", "The turbine's type", ["turbine", "type"], types)
        strategies = [(name, name == farm.active_strategy) for name in site.strategies]
        yield _gauge("strategy", "1 for the strategy that made the setpoints", ["strategy"], strategies)
        limits = [(name, name == farm.binding) for name in get_args(Binding)]
        yield _gauge("binding", "1 for the limit that sets the target", ["limit"], limits)
        modes = [(mode, mode == farm.reactive.mode) for mode in Mode] if farm.reactive else []
        yield _gauge("reactive_mode", "1 for the mode of reactive control in force", ["mode"], modes)
        links = [(link.name, link.up) for link in farm.links]
        yield _gauge("link_up", "1 while the link answers", ["link"], links)
        alarms = [(alarm.kind, alarm.subject or "", alarm.severity, 1) for alarm in farm.alarms]
        yield _gauge("alarm", "1 for each alarm that is active", ["kind", "subject", "severity"], alarms)
        shelved = [(one.kind, one.subject or "", one.priority, bool(one.shelved)) for one in farm.alarms]
        yield _gauge(
            "alarm_shelved", "1 if an active alarm is shelved", ["kind", "subject", "priority"], shelved
        )
        rules = [(rule.name, rule.cause, len(rule.turbines)) for rule in farm.rules]
        yield _gauge("rule_turbines", "How many turbines a rule limits now", ["rule", "cause"], rules)
        yield _gauge("alarms", "The number of active alarms", [], [(len(alarms),)])


def _gauge(name: str, meaning: str, labels: list[str], rows: Iterable[tuple[object, ...]]) -> Metric:
    """Each row is the labels' values, then the sample."""
    family = GaugeMetricFamily(f"farmctl_{name}", meaning, labels=labels)
    for *values, sample in rows:
        if isinstance(sample, int | float):
            family.add_metric([str(value) for value in values], sample)
    return family
