"""The closed loop on the meter. Powers are shares of the farm's rated power."""

from collections import deque

from controller.control.reactive.modes import GridReading
from controller.control.reactive.settings import ReactiveSettings
from controller.control.smoothing import pull

_CORRECTION = 0.4
"""Of the response time: the time constant of the correction."""


class MeterLoop:
    """Finds what the turbines must give together, so that the meter shows the reference.

    Transformers and cables take X·(P² + Q²)/U². The offset is all that this formula misses. It is corrected
    only by the part of the meter's error that setpoints still under way cannot explain, so it neither winds
    up at a limit nor overshoots after a step.
    """

    def __init__(self, settings: ReactiveSettings, offset: float) -> None:
        self._settings = settings
        self.offset = offset
        self.reference = 0.0
        """The target after lag and ramp. No change of mode makes it jump."""
        self._sent: deque[tuple[float, float]] = deque()

    @property
    def own_move(self) -> float:
        return self._sent[-1][1] - self._sent[0][1]

    def take_up(self, grid: GridReading, total: float, *, metered: bool) -> None:
        """Start from what the turbines hold, so that nothing moves."""
        if metered:
            self.offset = total - self._implied(grid)
        self.reference = self.at_meter(grid, total)
        self._sent = deque([(grid.time_s, total)])

    def correct(self, grid: GridReading, dt_s: float) -> None:
        response_s = self._settings.response_time_s
        shown = [total for _, total in self._sent]
        explained = self._implied(grid)
        nearest = min(max(self.offset, min(shown) - explained), max(shown) - explained)
        self.offset += pull(dt_s, _CORRECTION * response_s) * (nearest - self.offset)

    def follow(self, target: float, lowest: float, highest: float, dt_s: float) -> None:
        most = self._settings.ramp_per_s * dt_s
        change = pull(dt_s, self._settings.time_constant_s) * (target - self.reference)
        self.reference = min(max(self.reference + min(max(change, -most), most), lowest), highest)

    def total(self, grid: GridReading) -> float:
        return self.reference + self.taken(grid, self.reference) + self.offset

    def _implied(self, grid: GridReading) -> float:
        """The turbines' total that the meter's reading stands for, without the offset."""
        return grid.reactive + self.taken(grid, grid.reactive)

    def at_meter(self, grid: GridReading, total: float) -> float:
        """The inverse of `total`."""
        reactive = 0.0
        for _ in range(8):
            reactive = min(max(total - self.offset - self.taken(grid, reactive), -1.0), 1.0)
        return reactive

    def note_sent(self, time_s: float, total: float) -> None:
        self._sent.append((time_s, total))
        while len(self._sent) > 1 and time_s - self._sent[1][0] >= self._settings.response_time_s:
            self._sent.popleft()

    def taken(self, grid: GridReading, reactive: float) -> float:
        """By transformers and cables."""
        return self._settings.reactance_pu * (grid.power**2 + reactive**2) / max(grid.voltage_pu, 0.85) ** 2
