"""The alarms of reactive control."""

import math
from collections.abc import Iterator

import numpy as np

from controller.control.reactive.result import LimitedBy
from controller.control.reactive.settings import ReactiveSettings
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.faults import Alarm

_TOLERANCE = 0.05
_LASTS_S = 60.0
_SILENCE = {
    "hold": "its last command stays in force",
    "default": "the farm file's mode and setpoints apply",
    "unity": "the target is 0 kvar",
}
_METER_LOSS = {
    "estimate": "Control goes on from the turbines' readings; a voltage mode keeps its last reactive power",
    "unity": "The target is 0 kvar",
}
_CAUSES = {
    "none": "the turbines do not follow their reactive setpoints; check their tags and signs",
    "capability": "the turbines can give no more",
    "terminal-voltage": "the turbines' terminal voltages are at their limits",
}

WRONG_SIGN = Alarm(
    "reactive-wrong-sign",
    None,
    "The meter's reactive power moves against the setpoints, so all turbines are set to 0 kvar. "
    "Positive must be overexcited in every tag: correct it with scale: -1, then restart",
    "critical",
)


def source_silent(settings: ReactiveSettings) -> Alarm:
    message = f"No reactive command for more than {settings.timeout_s:g} s; {_SILENCE[settings.on_silence]}"
    return Alarm("source-silent", "reactive", message)


def meter_lost(settings: ReactiveSettings, missing: str) -> Alarm:
    return Alarm(
        "reactive-meter-lost", None, f"The meter gives no {missing}. {_METER_LOSS[settings.on_meter_loss]}"
    )


class DeliveryWatch:
    """Measured reactive power is the proof, for the farm and for each turbine."""

    def __init__(self, farm: Farm, settings: ReactiveSettings) -> None:
        self._farm = farm
        self._patience_s = max(_LASTS_S, 5 * settings.time_constant_s, 1 / settings.ramp_per_s)
        self._off_target_s = 0.0
        self._off_setpoint_s = np.zeros(farm.size)

    @property
    def not_following(self) -> Bools:
        return self._off_setpoint_s > _LASTS_S

    def farm(
        self, target_kvar: float, meter_kvar: float, limited_by: LimitedBy, dt_s: float
    ) -> Iterator[Alarm]:
        off = math.fabs(meter_kvar - target_kvar) > _TOLERANCE * self._farm.rated_kw
        self._off_target_s = (self._off_target_s + dt_s) * off
        if self._off_target_s > self._patience_s:
            figures = f"The meter shows {meter_kvar:,.0f} kvar, and the target is {target_kvar:,.0f} kvar"
            yield Alarm("reactive-off-target", None, f"{figures}: {_CAUSES[limited_by]}")

    def turbines(self, setpoints_kvar: Floats, read_kvar: Floats, dt_s: float) -> Iterator[Alarm]:
        off = np.abs(read_kvar - setpoints_kvar) > _TOLERANCE * self._farm.ratings_kw
        self._off_setpoint_s = (self._off_setpoint_s + dt_s) * off
        for i in np.flatnonzero(self.not_following):
            message = f"It gives {read_kvar[i]:,.0f} kvar under a setpoint of {setpoints_kvar[i]:,.0f} kvar"
            message += "; check the signs of its tags" * bool(read_kvar[i] * setpoints_kvar[i] < 0)
            yield Alarm("reactive-not-following", self._farm.names[i], message)
