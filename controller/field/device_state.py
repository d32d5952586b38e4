"""All that is known of one device from cycle to cycle: its reading, and what is wrong with it."""

import math
from collections.abc import Iterator
from functools import partial

from controller.field.channel import Channel, Sample, Write
from controller.field.devices import Device
from controller.field.frozen import FrozenWatch
from controller.field.readback import ReadBack
from controller.field.readings import Reading, interpret, possible_ranges
from controller.model.farm import Farm
from controller.model.faults import Alarm

_BAD_POLLS_TO_ALARM = 3


class DeviceState:
    def __init__(self, farm: Farm, device: Device, channel: Channel, cycle_s: float) -> None:
        self.device = device
        self.channel = channel
        self.reading: Reading | None = None
        """None while the device is silent, asleep or frozen."""
        self.answers = False
        self._ranges = possible_ranges(farm, device)
        # One late or lost reply does not take a turbine out of the dispatch.
        self._max_age_s = max(2.5 * cycle_s, cycle_s + min(channel.timeout_s, 1.0))
        self._sample: Sample | None = None
        self._newest = Reading()
        self._known_words: list[int] = []
        self._bad_polls = 0
        self._frozen = FrozenWatch(device.frozen_after_s, farm.turbine.rated_kw)
        self._readback = ReadBack(farm.turbine.rated_kw, cycle_s)

    @property
    def taken_s(self) -> float:
        return self._sample.taken_s if self._sample else math.nan

    def refresh(self, now_s: float) -> None:
        sample = self.channel.samples.get(self.device)
        self.answers = sample is not None and now_s - sample.taken_s <= self._max_age_s
        if sample and sample is not self._sample:
            self._take(sample)
        usable = self.answers and not self._newest.is_empty and not self._frozen.why
        self.reading = self._newest if usable else None

    def _take(self, sample: Sample) -> None:
        self._sample = sample
        self._newest = reading = interpret(self.device, sample.values, self._ranges)
        self._bad_polls = self._bad_polls + 1 if reading.problems else 0
        if reading.is_empty:
            return
        self._frozen.update(reading, self._readback.sent_kw, sample.taken_s)
        if self.device.setpoint and not self._frozen.why:
            point = self.device.readback
            step_kw = abs(point.scale) if isinstance(sample.values[point], int) else 0
            self._readback.note_held(reading.numbers.get("setpoint_kw", math.nan), step_kw, sample.taken_s)

    def codes(self) -> tuple[int, ...] | None:
        """An unreadable word keeps its last value: it clears no fault, and hides none in the others."""
        if self.reading is None:
            return None
        words, known = self.reading.code_words, self._known_words
        if None in words:
            known = known + [0] * (len(words) - len(known))
            self._known_words = [words[i] or old if i < len(words) else old for i, old in enumerate(known)]
            return tuple(self._known_words) if any(words) else None
        self._known_words = [word or 0 for word in words]
        return tuple(self._known_words)

    def command(self, setpoint_kw: float | None, beat: int) -> Write | None:
        """What to write in this cycle, if anything. None for a setpoint leaves the turbine alone."""
        if setpoint_kw is None:
            if self.reading:
                self._readback.release()
                self.channel.refusals.pop(self.device, None)
            return None
        due = self._readback.is_due(setpoint_kw)
        if not due and not self.device.heartbeat:
            return None
        on_sent = partial(self._readback.note_sent, setpoint_kw)
        return Write(self.device, setpoint_kw if due else None, beat, on_sent)

    def alarms(self, now_s: float) -> Iterator[Alarm]:
        name = self.device.name
        if not self.answers:
            why = self.channel.silences.get(self.device, "no answer in time")
            yield Alarm("no-answer", name, f"Its link is up, but it is silent: {why}")
            return
        if self._frozen.why:
            yield Alarm("frozen-readings", name, f"Its readings are stale: {self._frozen.why}")
        if self._bad_polls >= _BAD_POLLS_TO_ALARM:
            problems = [f"{point.label}: {why}" for point, why in self._newest.problems.items()]
            more = f"; and {len(problems) - 3} more" if len(problems) > 3 else ""
            yield Alarm("bad-reading", name, f"Left out: {'; '.join(problems[:3])}{more}")
        if refusal := self.channel.refusals.get(self.device):
            yield Alarm("write-refused", name, f"The PLC refuses {refusal}", "critical")
        if mismatch := self._readback.mismatch(now_s):
            yield Alarm("setpoint-mismatch", name, mismatch, "critical")
