"""The plant as the cycle sees it: read a snapshot, write setpoints, and never wait long for anyone."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Coroutine, Mapping
from dataclasses import dataclass

from controller.field.channel import Channel, Write, end_tasks
from controller.field.device_state import DeviceState
from controller.field.devices import Endpoint
from controller.field.maps.wiring import wire
from controller.field.modbus.channel import ModbusChannel
from controller.field.opcua.channel import OpcuaChannel
from controller.field.reading.readings import BitWords
from controller.field.reading.snapshots import SnapshotBuilder
from controller.field.settings import FieldSections, OpcuaLink
from controller.field.writing.permit import ALWAYS, Permit
from controller.model.arrays import Bools, Floats
from controller.model.farm import Farm
from controller.model.faults import Alarm
from controller.model.signals import TURBINE_SIGNALS
from controller.model.snapshot import Snapshot

READ_SHARE = 0.6
WRITE_SHARE = 0.25
_FIRST_CONNECTION_S = 3.0
_WRITABLE = frozenset(name for name, signal in TURBINE_SIGNALS.items() if signal.written and signal.unit)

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
    def __init__(
        self,
        farm: Farm,
        settings: FieldSections,
        *,
        cycle_s: float,
        shadow: bool = False,
        bit_words: BitWords = (),
    ) -> None:
        self._shadow = shadow
        self._states: dict[Channel, list[DeviceState]] = {}
        for endpoint in wire(farm, settings):
            channel = open_channel(endpoint, cycle_s)
            self._states[channel] = [
                DeviceState(farm, device, channel, cycle_s, bit_words) for device in endpoint.devices
            ]
        by_index = {state.device.index: state for group in self._states.values() for state in group}
        for channel in self._states:
            channel.on_sample = lambda device: by_index[device.index].take_sample()
        self._turbines = [by_index[index] for index in range(farm.size)]
        self._meter = by_index.get(None)
        self._snapshots = SnapshotBuilder(farm, self._turbines, self._meter)
        self._reading, self._writing = _Phase(READ_SHARE * cycle_s), _Phase(WRITE_SHARE * cycle_s)
        self._metering = _Phase(WRITE_SHARE * cycle_s)
        self._keepers: dict[Channel, asyncio.Task[None]] = {}
        self._standing_by = False
        self._beat = 0
        self._refreshed = False
        self.link_names = tuple(state.channel.endpoint.name for state in self._turbines)
        """By turbine."""
        self.meter_period_s = _meter_period_s(settings, self._meter, cycle_s)
        """How often `read_meter` is to be called; None for never."""

    @property
    def is_exclusive(self) -> bool:
        """Every turbine's server takes only one client, so a standby cannot tell whether it reaches them."""
        return all(state.channel.is_exclusive for state in self._turbines)

    async def start(self, *, standby: bool = False) -> None:
        """Gives the links a moment to connect. Those that cannot go on trying.

        A standby writes nothing, and stays off a server that may take only one client. Call this again to
        change the role.
        """
        self._standing_by = standby
        wanted = [channel for channel in self._states if not (standby and channel.is_exclusive)]
        for channel, states in self._states.items():
            channel.drop_writes()
            for state in states:
                state.release()
        if standby:
            left = [self._keepers.pop(channel) for channel in self._keepers.keys() - wanted]
            await end_tasks([*self._writing.tasks, *left])
        for channel in wanted:
            if channel not in self._keepers:
                channel.tried.clear()
                self._keepers[channel] = asyncio.create_task(_keep(channel))
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_FIRST_CONNECTION_S):
                for channel in wanted:
                    await channel.tried.wait()

    async def close(self) -> None:
        """Writes nothing: the PLCs keep their setpoints, and see the heartbeat stop."""
        keepers, self._keepers = self._keepers, {}
        await end_tasks(
            [*self._reading.tasks, *self._metering.tasks, *self._writing.tasks, *keepers.values()]
        )

    async def read(self, time_s: float) -> Snapshot:
        await self._reading.run({channel: channel.poll() for channel in self._states})
        now_s = time.monotonic()
        for states in self._states.values():
            for state in states:
                state.refresh(now_s)
        self._refreshed = True
        return self._snapshots.build(time_s)

    async def read_meter(self) -> dict[str, float]:
        """The meter alone, between two cycles. The keys are the snapshot's fields."""
        if meter := self._meter:
            await self._metering.run({meter.channel: meter.channel.poll_meter()})
            meter.refresh(time.monotonic())
        return self.meter_values()

    def meter_values(self) -> dict[str, float]:
        """As last read."""
        return self._snapshots.meter_values()

    async def write(
        self, values: Mapping[str, Floats], urgent: Bools | None = None, permit: Permit = ALWAYS
    ) -> None:
        """`values` are by signal and turbine; NaN leaves that one alone, whether or not it can be read.

        A lower setpoint for an `urgent` turbine does not wait for its link's least interval.
        """
        if unknown := values.keys() - _WRITABLE:
            raise ValueError(f"{min(unknown)} is not a written signal")
        if self._shadow or (self._standing_by and not permit.lower_only):
            return
        self._beat += 1
        writes: dict[Channel, list[Write]] = {}
        lists = {signal: column.tolist() for signal, column in values.items()}
        hurry = [False] * len(self._turbines) if urgent is None else urgent.tolist()
        for index, state in enumerate(self._turbines):
            own = {signal: column[index] for signal, column in lists.items()}
            batch = writes.setdefault(state.channel, [])
            if write := state.command(own, self._beat, urgent=hurry[index], permit=permit):
                batch.append(write)
        for channel in writes:
            channel.drop_writes()
        await self._writing.run({channel: channel.write(batch) for channel, batch in writes.items() if batch})

    def links(self) -> tuple[LinkState, ...]:
        return tuple(self._link_state(channel) for channel in self._states)

    def alarms(self) -> tuple[Alarm, ...]:
        now_s = time.monotonic()
        alarms: list[Alarm] = []
        for link, states in zip(self.links(), self._states.values(), strict=True):
            channel = states[0].channel
            if self._standing_by and channel not in self._keepers:
                continue
            alarms += channel.alarms()
            if advice := channel.advice():
                keys = ", ".join(f"{key}: {value}" for key, value in advice.items())
                message = f"The link had to adapt to its server. To save this time at each start, set {keys}"
                alarms.append(Alarm("link-adapted", link.name, message))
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


def _meter_period_s(settings: FieldSections, meter: DeviceState | None, cycle_s: float) -> float | None:
    if not (meter and settings.meter and settings.meter.poll_s):
        return None
    has_frequency = any(point.signal == "frequency_hz" for point in meter.device.points)
    return settings.meter.poll_s if has_frequency and settings.meter.poll_s < cycle_s else None


async def _keep(channel: Channel) -> None:
    """Even a fault that nobody foresaw must not leave a link down for good."""
    while True:
        try:
            await channel.keep_connected()
        except Exception:
            log.exception("link %s failed unexpectedly, and starts again", channel.endpoint.name)
            await asyncio.sleep(1)
