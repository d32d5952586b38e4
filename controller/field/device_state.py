"""All that is known of one device from cycle to cycle: its reading, and what is wrong with it."""

import math
import time
from collections.abc import Callable, Iterator, Mapping

from controller.field.channel import Channel, Sample, Write
from controller.field.devices import Device
from controller.field.reading.frozen import FrozenWatch
from controller.field.reading.readings import BitWords, Reading, interpret, ranges_for
from controller.field.reading.renewal import RenewalWatch
from controller.field.reading.scale_slips import ScaleWatch
from controller.field.reading.zeros import ZeroWatch, without_zeros
from controller.field.writing.permit import ALWAYS, Permit
from controller.field.writing.writer import Writer
from controller.model.farm import Farm
from controller.model.faults import Alarm

_BAD_POLLS_TO_ALARM = 3


class DeviceState:
    def __init__(
        self,
        farm: Farm,
        device: Device,
        channel: Channel,
        cycle_s: float,
        bit_words: BitWords = (),
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.device = device
        self.channel = channel
        self.reading: Reading | None = None
        """None while the device is silent, asleep or frozen, or shows zeros."""
        self.answers = False
        self._ranges = ranges_for(farm, device.index)
        self._bit_words = bit_words
        # One late or lost reply does not take a turbine out of the dispatch.
        self._max_age_s = max(2.5 * cycle_s, cycle_s + min(channel.timeout_s, 1.0))
        self._sample: Sample | None = None
        self._newest = Reading()
        self._known_words: list[int] = []
        self._bad_polls = 0
        self._zeros = ZeroWatch(device)
        self._renewal = RenewalWatch(device.link.update_period_s)
        self._writer = self._scale = None
        rated_kw = farm.rated_kw
        if device.index is not None:
            kind = farm.types[device.index]
            rated_kw = kind.rated_kw
            self._writer = Writer(device, self._ranges, rated_kw, cycle_s, clock)
            self._scale = ScaleWatch(device, rated_kw, kind.generator.current_a(1.0))
        self._frozen = FrozenWatch(device.link.frozen_after_s, rated_kw)

    @property
    def taken_s(self) -> float:
        return self._sample.taken_s if self._sample else math.nan

    def refresh(self, now_s: float) -> None:
        sample = self.channel.samples.get(self.device)
        self.answers = sample is not None and now_s - sample.taken_s <= self._max_age_s + self.channel.round_s
        self.take_sample()
        usable = self.answers and not self._newest.is_empty and not self._frozen.why
        self.reading = self._newest if usable else None
        if self._writer and not usable:
            self._writer.note_no_reading()

    def take_sample(self) -> None:
        """Judges the channel's sample, if it is new."""
        sample = self.channel.samples.get(self.device)
        if sample is None or sample is self._sample:
            return
        self._sample, now_s, writer = sample, sample.taken_s, self._writer
        reading = interpret(self.device, sample.values, self._ranges, self._bit_words)
        self._zeros.update(reading, sample.values, now_s)
        if self._zeros.lost:
            reading = without_zeros(reading)
        if self._scale and (why := self._scale.problem(reading, now_s)):
            del reading.numbers["power_kw"]
            reading.problems[self._scale.point] = why
        self._newest = reading
        self._bad_polls = self._bad_polls + 1 if reading.problems or self._zeros.lost else 0
        if reading.is_empty:
            return
        measurements = reading.measurements()
        self._renewal.update(measurements, now_s)
        period_s = self._renewal.period_s
        self._frozen.update(reading, measurements, writer.sent_kw if writer else None, period_s, now_s)
        if writer and not self._frozen.why:
            writer.note_reading(reading, sample, period_s)
            reading.numbers.update(writer.acknowledged())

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

    def command(
        self, values: Mapping[str, float], beat: int, *, urgent: bool = False, permit: Permit = ALWAYS
    ) -> Write | None:
        """What to write in this cycle, if anything. A signal that is missing or NaN is left alone."""
        write = self._writer.command(values, beat, urgent=urgent, permit=permit) if self._writer else None
        if write is None and self.reading and all(map(math.isnan, values.values())):
            self.channel.refusals.pop(self.device, None)
        return write

    def release(self) -> None:
        self.channel.refusals.pop(self.device, None)
        if self._writer:
            self._writer.release()

    def alarms(self, now_s: float) -> Iterator[Alarm]:
        name = self.device.name
        if not self.answers:
            why = self.channel.silences.get(self.device, "no answer in time")
            yield Alarm("no-answer", name, f"Its link is up, but it does not answer: {why}")
            return
        if self._frozen.why:
            yield Alarm("frozen-readings", name, f"Its readings are stale: {self._frozen.why}")
        if (period_s := self._renewal.found_s) and not self.device.link.update_period_s:
            yield Alarm(
                "slow-readings",
                name,
                f"Its readings change only every {period_s:.0f} s, so control is slower. If the device "
                f"cannot be made faster, set update_period_s: {period_s:.0f} on its link",
            )
        if self._bad_polls >= _BAD_POLLS_TO_ALARM:
            yield Alarm("bad-reading", name, f"Left out: {self._what_is_left_out()}")
        if refusal := self.channel.refusals.get(self.device):
            yield Alarm("write-refused", name, f"A write failed: {refusal}", "critical")
        if self._writer:
            yield from self._writer.alarms(now_s, refused=bool(refusal))

    def _what_is_left_out(self) -> str:
        if self._zeros.lost:
            return "all readings, because most of them are 0. Has a gateway lost this device?"
        problems = [f"{point.label}: {why}" for point, why in self._newest.problems.items()]
        more = f"; and {len(problems) - 3} more" if len(problems) > 3 else ""
        if self._newest.problems.keys() == {self.device.readback}:
            more = ". If the PLC never shows it, give the tag write_only: true"
        return "; ".join(problems[:3]) + more
