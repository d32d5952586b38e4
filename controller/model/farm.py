"""A farm, and the wind that meets it."""

from dataclasses import dataclass

from controller.errors import InputError
from controller.model.arrays import Floats
from controller.model.turbine import TurbineType


@dataclass(frozen=True, eq=False)
class Farm:
    """Turbines of one type. Every per-turbine array, anywhere, is in the order of `names`."""

    name: str
    turbine: TurbineType
    names: tuple[str, ...]
    x_m: Floats
    """East."""
    y_m: Floats
    """North."""
    wake_decay: float = 0.05

    @property
    def size(self) -> int:
        return len(self.names)

    @property
    def rated_kw(self) -> float:
        return self.size * self.turbine.rated_kw

    def index(self, name: str) -> int:
        if name not in self.names:
            known = ", ".join(self.names[:6]) + (", …" if self.size > 6 else "")
            raise InputError(f"there is no turbine {name!r} in this farm, which has {known}")
        return self.names.index(name)


@dataclass(frozen=True)
class Wind:
    """The free stream."""

    speed_ms: float
    direction_deg: float
    """Where it comes from: 270 blows toward the east."""
    turbulence: float = 0.1
