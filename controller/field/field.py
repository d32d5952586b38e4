"""The plant as the cycle sees it: read a snapshot, write setpoints, and never wait long for anyone."""

import asyncio
import contextlib
import logging
import math
import time
from collections.abc import Coroutine, Mapping
from dataclasses import dataclass

import numpy as np

from controller.field.channel import Channel, Write
from controller.field.device_state import DeviceState
from controller.field.devices import Endpoint
from controller.field.modbus.channel import ModbusChannel
from controller.field.opcua.channel import OpcuaChannel
from controller.field.readings import Reading
from controller.field.settings import FieldSections, OpcuaLink
from controller.field.wiring import wire
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.faults import Alarm
from controller.model.snapshot import WINDING_SENSORS, Snapshot

READ_SHARE = 0.6
WRITE_SHARE = 0.25
_FIRST_CONNECTION_S = 3.0
_NOTHING = Reading()

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class LinkState:
    name: str
    protocol: str
    address: str
    up: bool
    error: str | None
    turbines: tuple[str, ...]


def open_channel(endpoint: Endpoint, cycle_s: float) -> Channel:
    # Both libraries log a traceback for each lost connection; our alarms say it once, in words.
    for library in "asyncua.client", "asyncua.crypto", "asyncua.uaprotocol", "pymodbus":
        logging.getLogger(library).setLevel(logging.CRITICAL + 1)
    return (
        OpcuaChannel(endpoint) if isinstance(endpoint.link, OpcuaLink) else ModbusChannel(endpoint, cycle_s)
    )


class _Phase:
    """Runs a job on each channel at once, within a time budget. Late jobs go on in the background."""

    def __init__(self, budget_s: float) -> None:
        self._budget_s = budget_s
        self._prompt: dict[Channel, bool] = {}
        self.tasks: set[asyncio.Task[None]] = set()

    async def run(self, jobs: Mapping[Channel, Coroutine[None, None, None]]) -> None:
        connected = [channel for channel in jobs if channel.error is None]
        # A channel that was late last time is not waited for, unless there is nobody for it to delay.
        awaited = [channel for channel in connected if self._prompt.get(channel, True)] or connected
        started = {channel: asyncio.create_task(self._timed(channel, job)) for channel, job in jobs.items()}
        for task in started.values():
            self.tasks.add(task)
            task.add_done_callback(self.tasks.discard)
        if awaited:
            await asyncio.wait([started[channel] for channel in awaited], timeout=self._budget_s)

    async def _timed(self, channel: Channel, job: Coroutine[None, None, None]) -> None:
        self._prompt[channel] = False
        start_s = time.monotonic()
        await job
        self._prompt[channel] = time.monotonic() - start_s <= self._budget_s


class Field:
    def __init__(self, farm: Farm, settings: FieldSections, *, cycle_s: float, shadow: bool = False) -> None:
        self._farm = farm
        self._shadow = shadow
        self._states: dict[Channel, list[DeviceState]] = {}
        for endpoint in wire(farm, settings):
            channel = open_channel(endpoint, cycle_s)
            self._states[channel] = [
                DeviceState(farm, device, channel, cycle_s) for device in endpoint.devices
            ]
        by_index = {state.device.index: state for group in self._states.values() for state in group}
        self._turbines = [by_index[index] for index in range(farm.size)]
        self._meter = by_index.get(None)
        self._lacks_current = np.array(
            [all(point.signal != "current_a" for point in state.device.points) for state in self._turbines]
        )
        self._reading, self._writing = _Phase(READ_SHARE * cycle_s), _Phase(WRITE_SHARE * cycle_s)
        self._keepers: list[asyncio.Task[None]] = []
        self._beat = 0
        self._refreshed = False
        self.link_names = tuple(state.channel.endpoint.name for state in self._turbines)
        """By turbine."""

    async def start(self) -> None:
        """Gives the links a moment to connect. Those that cannot go on trying."""
        self._keepers = [asyncio.create_task(_keep(channel)) for channel in self._states]
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_FIRST_CONNECTION_S):
                for channel in self._states:
                    await channel.tried.wait()

    async def close(self) -> None:
        """Writes nothing: the PLCs keep their setpoints, and see the heartbeat stop."""
        tasks = [*self._reading.tasks, *self._writing.tasks, *self._keepers]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)

    async def read(self, time_s: float) -> Snapshot:
        await self._reading.run({channel: channel.poll() for channel in self._states})
        now_s = time.monotonic()
        for states in self._states.values():
            for state in states:
                state.refresh(now_s)
        self._refreshed = True
        return self._snapshot(time_s)

    async def write(self, setpoints_kw: Floats, commanded: Bools) -> None:
        if self._shadow:
            return
        self._beat += 1
        writes: dict[Channel, list[Write]] = {}
        for state, kw, wanted in zip(self._turbines, setpoints_kw.tolist(), commanded.tolist(), strict=True):
            if write := state.command(kw if wanted and 0 <= kw < math.inf else None, self._beat):
                writes.setdefault(state.channel, []).append(write)
        await self._writing.run({channel: channel.write(batch) for channel, batch in writes.items()})

    def links(self) -> tuple[LinkState, ...]:
        return tuple(self._link_state(channel) for channel in self._states)

    def alarms(self) -> tuple[Alarm, ...]:
        now_s = time.monotonic()
        alarms: list[Alarm] = []
        for link, states in zip(self.links(), self._states.values(), strict=True):
            if not link.up:
                alarms.append(Alarm("link-down", link.name, f"{link.address}: {link.error}", "critical"))
            elif self._refreshed:
                alarms += [alarm for state in states for alarm in state.alarms(now_s)]
        return tuple(alarms)

    def _link_state(self, channel: Channel) -> LinkState:
        endpoint, states = channel.endpoint, self._states[channel]
        up = any(state.answers for state in states) if self._refreshed else channel.error is None
        why = channel.error or next(iter(channel.silences.values()), "no answer in time")
        turbines = tuple(device.name for device in endpoint.devices if device.index is not None)
        return LinkState(
            endpoint.name, endpoint.link.protocol, endpoint.address, up, None if up else why, turbines
        )

    def _snapshot(self, time_s: float) -> Snapshot:
        readings = [state.reading or _NOTHING for state in self._turbines]
        meter = (self._meter and self._meter.reading) or _NOTHING

        def column(signal: str) -> Floats:
            return np.array([reading.numbers.get(signal, math.nan) for reading in readings], dtype=np.float64)

        power_kw = column("power_kw")
        derived_a = self._farm.turbine.generator.current_a(np.abs(power_kw))
        unfitted = [math.nan] * WINDING_SENSORS
        return Snapshot(
            time_s=time_s,
            online=np.array([reading is not _NOTHING for reading in readings]),
            status=np.array([reading.status for reading in readings], dtype=np.int64),
            power_kw=power_kw,
            available_kw=np.maximum(column("available_kw"), 0),
            setpoint_kw=column("setpoint_kw"),
            current_a=np.where(self._lacks_current, derived_a, np.abs(column("current_a"))),
            winding_c=np.array([(reading.winding_c + unfitted)[:WINDING_SENSORS] for reading in readings]),
            ambient_c=column("ambient_c"),
            wind_speed_ms=np.maximum(column("wind_speed_ms"), 0),
            wind_direction_deg=column("wind_direction_deg") % 360,
            codes=tuple(state.codes() for state in self._turbines),
            meter_kw=meter.numbers.get("power_kw", math.nan),
            frequency_hz=meter.numbers.get("frequency_hz", math.nan),
            taken_s=np.array([state.taken_s for state in self._turbines]),
        )


async def _keep(channel: Channel) -> None:
    """Even a fault that nobody foresaw must not leave a link down for good."""
    while True:
        try:
            await channel.keep_connected()
        except Exception:
            log.exception("link %s failed unexpectedly, and starts again", channel.endpoint.name)
            await asyncio.sleep(1)
