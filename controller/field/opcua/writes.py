"""Decides which writes share a request, so that a slow or refusing device holds up no other."""

import asyncio
import math
import time
from collections import Counter
from collections.abc import Awaitable, Callable, Container, Sequence

from asyncua import ua

from controller.field.channel import Urgency, Write
from controller.field.devices import Device, Endpoint
from controller.field.opcua.session import Session
from controller.field.opcua.targets import Refusals, Targets
from controller.field.writing.permit import PermitExpired

_ENDS_THE_SESSION = "BadSession", "BadSecureChannel", "BadConnection", "BadShutdown", "BadServerHalted"
_REPEAT_REFUSED_S = 2.0
# Where a slow write holds up the reads, and the server has no second session for it.
_REPEAT_SLOW_S = 30.0

_Send = Callable[[Session, Targets, list[Write]], Awaitable[None]]


class WriteQueue:
    def __init__(self, endpoint: Endpoint, report: Callable[[Write, Refusals], None]) -> None:
        self._endpoint, self._report, self._timeout_s = endpoint, report, endpoint.link.timeout_s
        self._through: tuple[Session, Targets] | None = None
        self._waiting: dict[Device, Write] = {}
        self._under_way: Counter[Device] = Counter()
        self._last_setpoint: dict[Device, Write] = {}
        self._tasks: set[asyncio.Task[None]] = set()
        self._unread: Container[Device] = ()
        self._apart: dict[Device, float] = {}
        """The devices that get a request of their own, and from when."""
        self._holds_up_reads = False
        self._second: Session | None = None
        self._on_second: asyncio.Task[None] | None = None

    def attach(self, session: Session, targets: Targets) -> None:
        self._through = session, targets

    async def detach(self) -> None:
        self._through = None
        self.drop()
        self._last_setpoint.clear()
        self._under_way, self._on_second = Counter(), None
        for task in self._tasks:
            task.cancel()
        await self._close_second()

    def drop(self) -> None:
        self._waiting.clear()

    async def write(self, writes: Sequence[Write], unread: Container[Device]) -> None:
        """Waits only for the devices that are in good order. The server has no values of those `unread`."""
        if self._through:
            self._unread = unread
            self._waiting.update({write.device: write for write in writes})
            if shared := self._start():
                await asyncio.wait([shared], timeout=self._timeout_s)

    def _start(self) -> asyncio.Task[None] | None:
        ready = sorted(filter(self._may_go, self._waiting.values()), key=lambda write: write.urgency)
        doubtful = [write for write in ready if write.device in self._apart or write.device in self._unread]
        shared = self._launch([write for write in ready if write not in doubtful], self._send)
        if not self._holds_up_reads:
            self._launch([write for write in doubtful if write.device not in self._apart], self._send)
            for write in doubtful:
                if write.device in self._apart:
                    self._launch([write], self._send)
        elif doubtful and not self._on_second:
            # One at a time, as the server would take them anyway, and those that were late last.
            first = min(doubtful, key=lambda write: self._apart.get(write.device, 0))
            self._on_second = self._launch([first], self._send_on_second)
        return shared

    def _may_go(self, write: Write) -> bool:
        device = write.device
        is_lower = _setpoint_kw(write) < _setpoint_kw(self._last_setpoint.get(device))
        if is_lower and (write.urgency == Urgency.STOP or self._under_way[device] < 2):
            return True
        return not self._under_way[device] and time.monotonic() >= self._apart.get(device, 0)

    def _launch(self, writes: list[Write], send: _Send) -> asyncio.Task[None] | None:
        if not (writes and self._through):
            return None
        for write in writes:
            del self._waiting[write.device]
            self._under_way[write.device] += 1
            if write.device.setpoint in write.values:
                self._last_setpoint[write.device] = write
        task = asyncio.create_task(self._run(send, *self._through, writes))
        self._tasks.add(task)
        task.add_done_callback(self._tasks.discard)
        return task

    async def _run(self, send: _Send, session: Session, targets: Targets, writes: list[Write]) -> None:
        try:
            await send(session, targets, writes)
        except Exception as error:  # asyncua raises many kinds, and the cure for each is a new session.
            session.fail(error)
        else:
            self._start()

    async def _send_on_second(self, first: Session, targets: Targets, writes: list[Write]) -> None:
        second = await self._open_second()
        try:
            await self._send(second or first, targets, writes)
        except (OSError, ua.UaError):
            if not second:
                raise
            await self._close_second()
        if not second and writes[0].device in self._apart:
            self._apart[writes[0].device] = time.monotonic() + _REPEAT_SLOW_S
        if not self._apart:
            self._holds_up_reads = False
            await self._close_second()
        self._on_second = None

    async def _open_second(self) -> Session | None:
        if not self._second or self._second.failure.done():
            await self._close_second()
            self._second = Session(self._endpoint)
            try:
                await self._second.open()
            except Exception:  # Most likely the server has no room for it.
                await self._close_second()
        return self._second

    async def _close_second(self) -> None:
        second, self._second = self._second, None
        if second:
            await second.close()

    async def _send(self, session: Session, targets: Targets, writes: list[Write]) -> None:
        devices, sent_s = [write.device for write in writes], time.monotonic()
        alone, under_way, held = len(writes) == 1, self._under_way, list(devices)
        no_answer = f"no answer within {self._timeout_s:g} s"

        def release() -> None:
            under_way.subtract(held)
            held.clear()

        def on_late() -> None:
            self._holds_up_reads |= session.last_read_s < sent_s + self._timeout_s / 2
            self._apart |= dict.fromkeys(devices, time.monotonic() if alone else 0.0)
            if alone:
                self._report(writes[0], dict.fromkeys(writes[0].values, no_answer))
            else:
                release()
                self._start()

        timer = asyncio.get_running_loop().call_later(self._timeout_s, on_late)
        try:
            refusals, as_a_whole = await _attempt(session, targets, writes)
        except (TimeoutError, PermitExpired):
            # Whether the session is lost is for the reads to tell.
            return
        finally:
            timer.cancel()
            release()
        now_s = time.monotonic()
        if as_a_whole:
            self._apart |= dict.fromkeys(devices, now_s + _REPEAT_REFUSED_S if alone else 0.0)
        elif alone and now_s - sent_s < self._timeout_s:
            self._apart.pop(devices[0], None)
        elif refusals and not alone:
            # The answer names the devices that were at fault.
            for write in writes:
                if refusals.keys().isdisjoint(write.values):
                    self._apart.pop(write.device, None)
        for write in writes:
            last = self._last_setpoint.get(write.device, write)
            if as_a_whole and not alone:
                self._waiting.setdefault(write.device, write)
            elif last is write or write.device.setpoint not in write.values:
                self._report(write, {point: refusals[point] for point in write.values if point in refusals})
            elif not under_way[write.device]:
                # Answered after a newer setpoint, it may have replaced that one, which is then due again.
                last.on_done(last, dict.fromkeys(last.values, "overtaken"))


async def _attempt(session: Session, targets: Targets, writes: list[Write]) -> tuple[Refusals, bool]:
    """What was refused, and whether the server refused a request as a whole."""
    items = [(write, point) for write in writes for point in write.values]
    try:
        return await targets.send(session, items), False
    except ua.UaStatusCodeError as error:
        why = _refusal(error)
    if len(writes) > 1 or len(items) == 1:
        return {point: why for _, point in items}, True
    # A refused heartbeat must not take the setpoint with it.
    refusals: Refusals = {}
    for write, point in items:
        try:
            refusals |= await targets.send(session, [(write, point)])
        except ua.UaStatusCodeError as error:
            refusals[point] = _refusal(error)
    return refusals, True


def _refusal(error: ua.UaStatusCodeError) -> str:
    name: str = ua.StatusCode(error.code).name
    if name.startswith(_ENDS_THE_SESSION):
        raise error
    return f"{name} (this user may not write)" if name == "BadUserAccessDenied" else name


def _setpoint_kw(write: Write | None) -> float:
    return write.values.get(write.device.setpoint, math.inf) if write and write.device.setpoint else math.inf
