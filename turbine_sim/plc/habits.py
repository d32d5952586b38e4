"""What can be made to go wrong in a simulated PLC, or in the gateway before it."""

from typing import Literal, Self

from pydantic import Field, model_validator

from controller.section import Section

PlcFault = Literal["none", "asleep", "frozen", "silent", "zeros", "ignores-writes", "drops-limit"]


class PlcHabits(Section):
    limit_lasts_s: float | None = Field(None, gt=0)
    """A limit stops working this long after its last write, though its register keeps the value."""
    update_period_s: float = Field(0, ge=0)
    """The measurements are renewed only this often."""
    write_only: bool = False
    """The setpoint reads as no value."""
    scale_factor: int = Field(0, ge=-10, le=10)
    """What every scale-factor register holds."""
    write_function: Literal[6, 16] | None = None
    """On Modbus, the only one that it takes for registers."""
    max_registers: int = Field(125, ge=1, le=125)
    refusal: Literal["exception", "device-failure", "silence", "short-reply"] = "exception"
    """How it answers another function, a longer read, or a read across a gap between tags."""


class GatewayHabits(Section):
    """Of a Modbus server, and so of every PLC behind it."""

    hangs_up: Literal["never", "for-silent-units", "after-each-reply"] = "never"
    second_connection: Literal["served", "closed", "ignored", "replaces-the-first"] = "served"
    serial: bool = False
    """It serves one request at a time, and a silent unit keeps the line for `serial_timeout_s`."""
    serial_timeout_s: float = Field(0.5, gt=0, le=60)
    pause_after_connect_s: float = Field(0, ge=0)
    """Earlier requests get no reply."""
    pause_between_requests_s: float = Field(0, ge=0)


class PlcEvent(Section):
    """Something that goes wrong in a PLC or on its way, and not in the turbine."""

    fault: PlcFault | None = None
    """Replaces the one before. `drops-limit` happens once; `none` also ends all forcing."""
    force: dict[str, float | None] = {}  # noqa: RUF012
    """Signals to show in place of the true ones; null ends the forcing."""
    habits: PlcHabits | None = None
    """Replaces all of the PLC's habits, so `{}` ends them."""
    gateway: GatewayHabits | None = None
    """The same for its Modbus server."""

    @model_validator(mode="after")
    def _says_what_happens(self) -> Self:
        if not (self.fault or self.force or self.habits or self.gateway):
            raise ValueError("give fault or force, or habits or gateway")
        return self
