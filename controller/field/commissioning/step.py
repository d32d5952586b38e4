"""The one check that writes: lower one turbine a little, measure its response, and put its setpoint back."""

import asyncio
import contextlib
import math
import statistics
import time
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass, replace
from itertools import pairwise

from controller.errors import InputError
from controller.field.channel import Channel, Write
from controller.field.commissioning.cross_checks import Measured, cross_check, possible_kw
from controller.field.commissioning.polling import POLL_S, connected, poll, poll_until_all_answer
from controller.field.commissioning.step_response import Response, response_of
from controller.field.device_state import DeviceState
from controller.field.devices import Device, Point
from controller.field.field import open_channel
from controller.field.maps.wiring import wire
from controller.field.reading.readings import Reading, exponent_of, picked
from controller.field.settings import FieldSections
from controller.model.farm import Farm
from controller.model.snapshot import Status

STEP_SHARE = 0.075
"""Of rated power. There are two steps: the first takes the turbine off the gusts, and the second is timed."""
_TOLERANCE_SHARE = 0.015
_STEADY_S = 2.0
_LONGEST_S = 60.0
_RESTORING_S = 20.0
_FIRST_ANSWER_S = 12.0
_SWITCHES = "setpoint_enable", "setpoint_mode"


@dataclass(frozen=True)
class StepPlan:
    turbine: str
    power_kw: float
    steps_kw: tuple[float, float]
    restore_to_kw: float
    setpoint_is_known: bool
    """If not, `restore_to_kw` is rated power for a turbine that runs free, else its present power."""
    writes_heartbeat: bool


@dataclass(frozen=True)
class StepResult:
    plan: StepPlan
    obeyed: bool | None
    """None if the test cannot tell."""
    finding: str
    response: Response | None
    restored: bool
    restore_problem: str | None


class StepTest:
    def __init__(self, farm: Farm, device: Device, channel: Channel, least_kw: float) -> None:
        assert device.index is not None
        self._farm, self._device, self._channel, self._least_kw = farm, device, channel, least_kw
        self._kind = farm.types[device.index]
        self._step_kw = STEP_SHARE * self._kind.rated_kw
        self._tolerance_kw = _TOLERANCE_SHARE * self._kind.rated_kw
        self._state = DeviceState(farm, device, channel, POLL_S)
        self._beat = 0
        self._renewals: list[tuple[float, dict[str, float]]] = []
        self._switches: dict[Point, float] = {}
        self._exponents: dict[Point, int] = {}
        self._possible_kw = self._held_kw = math.nan
        self._others_limit: str | None = None

    async def plan(self) -> StepPlan:
        """Writes nothing. Raises InputError if a step would not be safe, or would show nothing."""
        readings = await self._watch_before()
        last, name = readings[-1], self._device.name
        measured = Measured(name, self._device.index, None, last.numbers, last.status)
        if bad := [doubt for doubt in cross_check(self._farm, [measured]) if doubt.cause]:
            raise InputError(
                f"{name}'s {bad[0].signal} looks wrong: {bad[0].why}. Likely cause, {bad[0].cause}"
            )
        held = [reading.numbers.get("setpoint_kw", math.nan) for reading in readings]
        if max(held) - min(held) > 0.1 * self._tolerance_kw:
            raise InputError(f"{name}'s setpoint is changing. First stop whatever else writes it")
        powers_kw = [reading.numbers["power_kw"] for reading in readings]
        power_kw, step_to_kw = statistics.fmean(powers_kw), math.floor(min(powers_kw) - self._step_kw)
        least_kw = max(self._least_kw, self._step_kw)
        if step_to_kw - self._step_kw < least_kw or last.status not in (Status.RUNNING, Status.UNKNOWN):
            raise InputError(
                f"{name} gives {power_kw:,.0f} kW. Try again when it runs at more than "
                f"{least_kw + 2 * self._step_kw:,.0f} kW"
            )
        self._possible_kw, self._held_kw = self._possible(last), held[-1]
        self._remember_switches()
        is_off = any(value != point.value for point, value in self._switches.items())
        # A limit far below the power is not in force. Written again, it might stop the turbine.
        is_known = held[-1] > power_kw - self._step_kw / 2 or (is_off and not math.isnan(held[-1]))
        unknown_kw = self._kind.rated_kw if power_kw > 0.85 * self._possible_kw else power_kw
        restore_kw = held[-1] if is_known else unknown_kw
        steps_kw = step_to_kw, step_to_kw - self._step_kw
        return StepPlan(name, power_kw, steps_kw, restore_kw, is_known, bool(self._device.heartbeat))

    async def run(self, plan: StepPlan, interrupted: asyncio.Event, longest_s: float | None) -> StepResult:
        if interrupted.is_set():
            return StepResult(plan, None, "The test was interrupted before its write", None, True, None)
        first: list[tuple[float, float]] = []
        second: list[tuple[float, float]] = []
        response = None
        try:
            # A lull may look like one step, but hardly like two.
            obeyed, finding = await self._follow(plan, plan.steps_kw[0], first, interrupted, longest_s)
            if obeyed:
                obeyed, finding = await self._follow(plan, plan.steps_kw[1], second, interrupted, longest_s)
            if obeyed:
                response = response_of(second, first[-1][1], plan.steps_kw[1], self._resolution_s())
        finally:
            problem = self._others_limit or await self._restore(plan)
        return StepResult(plan, obeyed, finding, response, problem is None, problem)

    def _resolution_s(self) -> float:
        """The shortest gap between renewals, since a steady turbine repeats its values for longer."""
        gaps_s = [later - earlier for (earlier, _), (later, _) in pairwise(self._renewals[1:])]
        return self._device.link.update_period_s or min(gaps_s, default=POLL_S)

    async def _read(self) -> Reading | None:
        await poll(self._channel)
        self._state.refresh(time.monotonic())
        reading = self._state.reading
        if reading and not (self._renewals and self._renewals[-1][1] == reading.measurements()):
            self._renewals.append((self._state.taken_s, reading.measurements()))
        return reading if reading and "power_kw" in reading.numbers else None

    async def _watch_before(self) -> list[Reading]:
        channel = self._channel
        await poll_until_all_answer(channel, 0 if channel.error else _FIRST_ANSWER_S)
        readings, until_s = [], time.monotonic() + _STEADY_S
        while reading := await self._read():
            readings.append(reading)
            if time.monotonic() > until_s:
                return readings
            await asyncio.sleep(POLL_S)
        why = channel.error or channel.silences.get(self._device, "it has no valid power")
        raise InputError(f"{self._device.name} cannot be read: {why}. Run farmctl check without --step first")

    def _possible(self, reading: Reading) -> float:
        by_wind_kw = possible_kw(self._kind, reading.numbers.get("wind_speed_ms", math.nan))
        return reading.numbers.get("available_kw", by_wind_kw)

    def _remember_switches(self) -> None:
        values = self._channel.samples[self._device].values
        for point in self._device.written:
            shown = self._device.readbacks.get(point)
            if (
                shown
                and point.signal in _SWITCHES
                and isinstance(old := picked(shown, values[shown]), int | float)
            ):
                self._switches[point] = old
            if point.scale_factor and isinstance(exponent := exponent_of(point, values), int):
                self._exponents[point] = exponent

    async def _follow(
        self,
        plan: StepPlan,
        target_kw: float,
        trace: list[tuple[float, float]],
        interrupted: asyncio.Event,
        longest_s: float | None,
    ) -> tuple[bool | None, str]:
        period_s = self._device.link.update_period_s or 0
        start_s = outside_s = time.monotonic()
        until_s = start_s + (longest_s or _LONGEST_S + 2 * period_s)
        power_kw, wind_fell = math.nan, False
        while time.monotonic() < until_s and not interrupted.is_set():
            self._beat += 1
            if write := self._state.command({"setpoint_kw": target_kw}, self._beat, urgent=True):
                await self._send(write)
            if refusal := self._channel.refusals.get(self._device):
                return False, f"The PLC refuses {refusal}"
            if reading := await self._read():
                power_kw, now_s = reading.numbers["power_kw"], self._state.taken_s
                trace.append((now_s - start_s, power_kw))
                held_kw, possible = reading.numbers.get("setpoint_kw", math.nan), self._possible(reading)
                is_old = abs(held_kw - self._held_kw) < self._tolerance_kw
                if held_kw < target_kw - self._step_kw / 2 and not is_old:
                    self._others_limit = (
                        f"the PLC now holds {held_kw:,.0f} kW, and a lower limit is not lifted"
                    )
                    return None, "Something else wrote a lower setpoint"
                # The power curve is only rough, so its share of the first value counts too.
                in_wind_kw = max(possible, plan.power_kw * possible / max(self._possible_kw, 1))
                wind_fell = in_wind_kw < target_kw + self._tolerance_kw
                if power_kw < target_kw - self._step_kw and not wind_fell:
                    return False, f"It fell to {power_kw:,.0f} kW. Check the setpoint's scale and unit"
                if wind_fell or abs(power_kw - target_kw) > self._tolerance_kw:
                    outside_s = now_s
                elif now_s - outside_s > max(_STEADY_S, 1.2 * self._resolution_s()):
                    return True, f"It settled at {power_kw:,.0f} kW"
            await asyncio.sleep(POLL_S)
        if interrupted.is_set():
            return None, "The test was interrupted"
        if wind_fell or not self._state.reading:
            return None, "The wind fell below the step" if wind_fell else "Its readings were lost"
        if power_kw <= target_kw + self._tolerance_kw:
            return None, f"It gave {power_kw:,.0f} kW, but did not stay at {target_kw:,.0f} kW. Try again"
        return False, (
            f"It gave {power_kw:,.0f} kW, not {target_kw:,.0f} kW, after {until_s - start_s:.0f} s. "
            "Check the setpoint's scale and unit, and whether it needs setpoint_enable or setpoint_mode"
        )

    async def _send(self, write: Write) -> None:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(2 * self._channel.timeout_s + 1):
                await self._channel.write([write])

    async def _restore(self, plan: StepPlan) -> str | None:
        """Why it failed, or None."""
        assert self._device.setpoint
        # An enable word that was off goes first, since the old setpoint may not be meant to act.
        enables = {point: old for point, old in self._switches.items() if point.signal == "setpoint_enable"}
        values = enables | {self._device.setpoint: plan.restore_to_kw} | self._switches
        answers: list[Mapping[Point, str]] = []
        write = Write(
            self._device, values, exponents=self._exponents, on_done=lambda _, why: answers.append(why)
        )
        until_s, again_s = time.monotonic() + _RESTORING_S, 0.0
        self._channel.drop_writes()
        while time.monotonic() < until_s:
            if not answers or time.monotonic() > again_s:
                again_s = time.monotonic() + _STEADY_S
                await self._send(write)
            reading = await self._read()
            shown_kw = reading.numbers.get("setpoint_kw", math.nan) if reading else math.nan
            # A read-back may lag, so after a refusal it counts only once the write was refused again.
            is_sure = len(answers) > 1 or (answers and not answers[-1])
            if is_sure and self._device.readback and not math.isnan(shown_kw):
                # A PLC that took no write at all still holds what it had.
                if any(abs(shown_kw - kw) < self._tolerance_kw for kw in (plan.restore_to_kw, self._held_kw)):
                    return None
            elif answers and not answers[-1]:
                return None
            await asyncio.sleep(POLL_S)
        refusal = self._channel.refusals.get(self._device)
        return self._channel.error or (
            f"the PLC refuses {refusal}" if refusal else "the PLC does not show it"
        )


@contextlib.asynccontextmanager
async def step_test(
    farm: Farm, settings: FieldSections, name: str, least_kw: float
) -> AsyncIterator[StepTest]:
    """`least_kw` is the lowest setpoint at which a turbine keeps running, if its type has none."""
    index = farm.index(name)
    ((endpoint, whole),) = [(e, d) for e in wire(farm, settings) for d in e.devices if d.index == index]
    device = replace(whole, written=tuple(p for p in whole.written if p.signal not in ("start", "stop")))
    channel = open_channel(replace(endpoint, devices=[device]), POLL_S)
    async with connected(channel):
        yield StepTest(farm, device, channel, float(farm.min_setpoints_kw(least_kw)[index]))
