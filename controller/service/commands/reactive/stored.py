"""The reactive command in force, as it is stored."""

from pydantic import BaseModel, ConfigDict

from controller.control.reactive.settings import Mode, ReactiveCommand


class StoredReactive(BaseModel):
    """A value of None leaves the farm file's in force."""

    model_config = ConfigDict(frozen=True, allow_inf_nan=False)

    mode: Mode | None = None
    kvar: float | None = None
    power_factor: float | None = None
    voltage_pu: float | None = None
    actor: str
    written_s: float

    def command(self, now_s: float) -> ReactiveCommand:
        return ReactiveCommand(
            self.mode, self.kvar, self.power_factor, self.voltage_pu, now_s - self.written_s
        )

    def shifted(self, by_s: float) -> "StoredReactive":
        return self.model_copy(update={"written_s": self.written_s + by_s})
