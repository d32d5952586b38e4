"""Decides what is written to one turbine in this cycle, and keeps track of what the PLC has taken."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

from controller.field.channel import Sample, Urgency, Write
from controller.field.devices import Device, NoValue, Point
from controller.field.reading.readings import Ranges, Reading, exponent_of, picked
from controller.field.writing.lapses import LapseWatch
from controller.field.writing.permit import ALWAYS, Permit
from controller.field.writing.readback import ReadBack
from controller.model.faults import Alarm
from controller.model.snapshot import Status

_BLIND_REPEAT_S = 5.0
"""A gateway may acknowledge a write for a turbine that it has lost, so such a write is repeated."""
_TOLERANCE_SHARE = 0.0005


@dataclass(eq=False)
class _Output:
    point: Point
    readback: ReadBack
    asked: float | None = None
    """The last value that went out, before rounding."""
    last: float = math.nan
    """The same, even if it was refused."""
    sent_s: float = -math.inf
    answered: bool = False
    taken: float = math.nan
    """The last value that the PLC acknowledged."""

    @property
    def stands(self) -> bool:
        """By its read-back; or, if there is none, by the PLC's acknowledgement."""
        return self.taken == self.asked if math.isnan(self.readback.held) else self.readback.agrees


class Writer:
    def __init__(
        self,
        device: Device,
        ranges: Ranges,
        rated_kw: float,
        cycle_s: float,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        assert device.setpoint
        self._device, self._ranges, self._clock, self._cycle_s = device, ranges, clock, cycle_s
        self._outputs: dict[Point, _Output] = {}
        for point in device.written:
            if point is not device.heartbeat:
                low, high = ranges.get(point.signal, (0, 0.5 / _TOLERANCE_SHARE))
                unit = device.signals[point.signal].unit
                self._outputs[point] = _Output(
                    point, ReadBack(_TOLERANCE_SHARE * (high - low), unit, cycle_s)
                )
        self._setpoint = self._outputs[device.setpoint]
        self._numbers = [out for out in self._outputs.values() if out.point.signal in ranges]
        self._modes, self._enables, self._stops, self._starts = (
            [out for out in self._outputs.values() if out.point.signal == signal]
            for signal in ("setpoint_mode", "setpoint_enable", "stop", "start")
        )
        self._switches = self._modes + self._enables
        self._lapses = LapseWatch(rated_kw)
        self._exponents: dict[Point, int] = {}
        self._blind = True
        self._power_kw = math.nan
        self._needs_start: bool | None = None
        """None until it is known whether the turbine was left stopped."""

    @property
    def sent_kw(self) -> float | None:
        return self._setpoint.readback.sent

    def acknowledged(self) -> Iterator[tuple[str, float]]:
        """The values that cannot be read back, by signal."""
        for output in self._numbers:
            if output.point not in self._device.readbacks and not math.isnan(output.taken):
                yield output.point.signal, output.taken

    def note_reading(self, reading: Reading, sample: Sample, period_s: float) -> None:
        for point, output in self._outputs.items():
            if point.scale_factor and not isinstance(own := exponent_of(point, sample.values), NoValue):
                self._exponents[point] = own
            if shown := self._device.readbacks.get(point):
                held, step = _held(shown, reading, sample)
                output.readback.note_held(held, step, period_s, sample.taken_s, arrived=output.answered)
            if self._blind:
                # It may have started anew meanwhile, and forgotten what it acknowledged.
                output.taken = math.nan
        self._blind = False
        if self._needs_start is None and not math.isnan(held_kw := self._setpoint.readback.held):
            self._needs_start = held_kw <= 0 or reading.status == Status.STOPPED
        self._power_kw = reading.numbers.get("power_kw", math.nan)
        self._lapses.update(self._power_kw, self.sent_kw, sample.taken_s)

    def note_no_reading(self) -> None:
        self._blind, self._power_kw = True, math.nan
        for output in self._outputs.values():
            output.readback.held = math.nan

    def release(self) -> None:
        """Forget what was sent: the values are now somebody else's."""
        for output in self._outputs.values():
            _forget(output)
            output.taken = math.nan
        self._needs_start = self._needs_start or None

    def command(
        self, values: Mapping[str, float], beat: int, *, urgent: bool = False, permit: Permit = ALWAYS
    ) -> Write | None:
        """What to write in this cycle, if anything. A signal that is missing or NaN is left alone."""
        now_s = self._clock()
        if permit.lower_only:
            values = self._lowering(values.get("setpoint_kw", math.nan))
        due: dict[Point, float] = {}
        urgency, commanded = Urgency.ROUTINE, False
        for output in self._numbers:
            low, high = self._ranges[output.point.signal]
            value = values.get(output.point.signal, math.nan)
            if not low <= value <= high:
                if not self._blind:
                    for left in [output, *self._switches] if output is self._setpoint else [output]:
                        _forget(left)
                continue
            commanded = True
            if output is self._setpoint:
                urgency = self._add_setpoint(due, value, now_s, urgent=urgent)
            elif self._is_due(output, value, now_s):
                ends_yaw = output.point.signal == "yaw_offset_deg" and value == 0 != output.last
                if ends_yaw or self._may_write(output, now_s):
                    self._add(due, output, value)
        if commanded and self._device.heartbeat:
            due[self._device.heartbeat] = beat
        if permit.lower_only:
            due = {point: value for point, value in due.items() if point.signal not in ("start", "heartbeat")}
        if not due:
            return None
        return Write(self._device, due, urgency, self._exponents, self._on_sent, self._on_done, permit)

    def _lowering(self, kw: float) -> dict[str, float]:
        """Without a read-back, the power is the only setpoint known to be allowed."""
        held_kw = self._setpoint.readback.held
        return (
            {"setpoint_kw": kw}
            if kw <= 0 or kw < (self._power_kw if math.isnan(held_kw) else held_kw)
            else {}
        )

    def _add_setpoint(self, due: dict[Point, float], kw: float, now_s: float, *, urgent: bool) -> Urgency:
        output, stop = self._setpoint, kw <= 0
        starts = self._starts if not stop and self._needs_start is not False and not self._blind else []
        unsettled = (
            self._lapses.write_again
            or starts
            or (stop and any(not out.stands for out in self._stops))
            or any(not out.stands for out in self._switches)
        )
        if not (unsettled or self._is_due(output, kw, now_s)):
            return Urgency.ROUTINE
        held_kw = output.taken if math.isnan(output.readback.held) else output.readback.held
        lowers = not kw >= held_kw or self._lapses.write_again
        if not (stop or (urgent and lowers) or self._may_write(output, now_s)):
            return Urgency.ROUTINE
        # A stop word goes first, since it acts alone. A start comes last, when its limit is in force.
        for out in [*(self._stops if stop else ()), *self._modes]:
            self._add(due, out, out.point.value or 0)
        if self._add(due, output, kw):
            for out in [*self._enables, *starts]:
                self._add(due, out, out.point.value or 0)
        # A repeat does not hurry, or a PLC that ignores it would keep the line from everything else.
        if output.answered and output.last == kw:
            return Urgency.ROUTINE
        return Urgency.STOP if stop else Urgency.LOWER if lowers else Urgency.ROUTINE

    def _add(self, due: dict[Point, float], output: _Output, value: float) -> bool:
        point = output.point
        # Until its scale factor has been read, only 0 has a known meaning.
        if point.scale_factor and point not in self._exponents and point.to_raw(value) != 0:
            return False
        due[point] = value
        return True

    def _is_due(self, output: _Output, value: float, now_s: float) -> bool:
        """A value is written when it changes, and again until the PLC is seen to hold it."""
        refresh_s = self._device.link.refresh_s or math.inf
        if output is self._setpoint and self._lapses.life_s:
            refresh_s = min(refresh_s, self._lapses.life_s / 3)
        if self._blind:
            refresh_s = min(refresh_s, _BLIND_REPEAT_S)
        # Half a cycle early is better than half a cycle late.
        return (
            value != output.asked
            or not output.stands
            or now_s - output.sent_s > refresh_s - self._cycle_s / 2
        )

    def _may_write(self, output: _Output, now_s: float) -> bool:
        return not output.answered or now_s - output.sent_s >= self._device.link.min_write_interval_s

    def _on_sent(self, write: Write, point: Point, rounded: float) -> None:
        output = self._outputs[point]
        output.asked, output.sent_s, output.answered = write.values[point], self._clock(), False
        output.last = output.asked
        output.readback.note_sent(rounded)
        if point.signal == "stop" or (output is self._setpoint and output.asked <= 0):
            self._needs_start = True

    def _on_done(self, write: Write, refusals: Mapping[Point, str]) -> None:
        for point, value in write.values.items():
            if output := self._outputs.get(point):
                output.answered = True
                if point in refusals:
                    # It is due again even if an older write left the same value.
                    output.asked = None
                    continue
                output.taken = value
                if output is self._setpoint:
                    self._lapses.note_written(self._clock())
                elif point.signal == "start":
                    self._needs_start = False

    def alarms(self, now_s: float, *, refused: bool) -> Iterator[Alarm]:
        """A write that is `refused` has its own alarm, which explains a mismatch."""
        name = self._device.name
        for output in self._outputs.values():
            if refused:
                output.readback.forget_mismatch()
            elif mismatch := output.readback.mismatch(now_s):
                what = "The PLC" if output is self._setpoint else f"The PLC's {output.point.label}"
                yield Alarm("setpoint-mismatch", name, f"{what} {mismatch}", "critical")
                break
        if life_s := self._lapses.life_s:
            yield Alarm(
                "limit-lapses",
                name,
                f"Its limit stopped working about {life_s:.0f} s after it was written, so it is now written "
                f"more often. Set refresh_s: {max(1, int(life_s / 3))} on its link",
            )


def _forget(output: _Output) -> None:
    output.readback.release()
    output.asked = None


def _held(point: Point, reading: Reading, sample: Sample) -> tuple[float, float]:
    """What a read-back shows, or NaN; and its resolution."""
    raw = sample.values[point]
    if point.value is not None:
        word = picked(point, raw)
        return (float(word) if isinstance(word, int | float) else math.nan), 0
    exponent = exponent_of(point, sample.values)
    step = abs(point.scale) * 10.0**exponent if isinstance(raw, int) and isinstance(exponent, int) else 0
    return reading.numbers.get(point.signal, math.nan), step
