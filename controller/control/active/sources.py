"""Each source's limit on the farm, and what applies when a source falls silent."""

import math
from dataclasses import dataclass

from controller.control.commands import Commands
from controller.control.settings import Source, SourceSettings
from controller.model.faults import Alarm


@dataclass
class Silence:
    """How long a source has not written, and what it wrote last."""

    for_s: float = 0.0
    written: bool = False
    power_kw: float | None = None


class SourceLimits:
    def __init__(self, settings: dict[Source, SourceSettings], saved: dict[Source, Silence]) -> None:
        self._settings = settings
        self.silences = {source: saved[source] for source in settings if source in saved}
        self._ages_s: dict[Source, float] = {}
        self.alarms: list[Alarm] = []

    def update(self, commands: Commands, dt_s: float) -> dict[Source, float]:
        """Infinite for no limit."""
        self.alarms = []
        limits_kw = {}
        for source in Source:
            demand, rule = commands.demands.get(source), self._settings.get(source)
            power_kw = demand.power_kw if demand else None
            if (
                rule
                and rule.timeout_s is not None
                and self._silent_s(source, commands, dt_s) > rule.timeout_s
            ):
                applies = "its last limit holds"
                if rule.on_silence == "default":
                    power_kw, applies = rule.default_kw, "its default applies"
                message = f"nothing written for {rule.timeout_s:g} s; {applies}"
                self.alarms.append(Alarm("source-silent", source.value, message))
            scheduled_kw = commands.scheduled_kw.get(source, math.inf)
            limits_kw[source] = scheduled_kw if power_kw is None else min(power_kw, scheduled_kw)
        return limits_kw

    def _silent_s(self, source: Source, commands: Commands, dt_s: float) -> float:
        """A restart may set a demand's age back. Only a write ends a silence."""
        silence = self.silences.setdefault(source, Silence())
        silence.for_s += dt_s
        if demand := commands.demands.get(source):
            # A source that writes about once a cycle shows nearly the same age each time.
            renewed = demand.age_s < self._ages_s.get(source, -math.inf) + dt_s / 4
            if renewed or not silence.written or demand.power_kw != silence.power_kw:
                silence.for_s = 0.0
            silence.for_s = max(silence.for_s, demand.age_s)
            silence.written, silence.power_kw = True, demand.power_kw
            self._ages_s[source] = demand.age_s
        return silence.for_s
