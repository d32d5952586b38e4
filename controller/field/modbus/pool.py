"""The connections to one Modbus server, paced to its habits."""

import asyncio
import math
import time

from controller.field.devices import Endpoint
from controller.field.modbus.connection import Connection, Garbled, Refused
from controller.field.modbus.habits import Habits
from controller.field.modbus.settings import ModbusLink

_TIMEOUTS_TO_GIVE_UP = 3
_ALIVE_S = 10.0
_TEST_TIMEOUT_S = 0.5


class PooledConnection(Connection):
    """Keeps the pauses, and tells the server's habits what became of each request."""

    def __init__(self, pool: "Pool") -> None:
        super().__init__(pool.endpoint.host, pool.endpoint.port, pool.link.timeout_s, pool.link.framing)
        self._pool, self._habits = pool, pool.habits
        self.replies = 0
        self.shared = False
        """Another connection was open at some time beside this one."""
        self.is_probing = False
        """Its unit is known to be silent, so a timeout says nothing about the server."""
        self._timeouts = 0

    async def wait_until_ready(self) -> None:
        habits = self._habits
        ready_s = max(
            self.opened_s + habits.pause_after_connect_s, habits.replied_s + habits.pause_between_requests_s
        )
        if (wait_s := ready_s - time.monotonic()) > 0:
            await asyncio.sleep(wait_s)

    @property
    def is_spent(self) -> bool:
        """It should carry no further job."""
        return not self.is_open or (self.replies > 0 and self._habits.closes_after_reply)

    async def _ask(self, unit_id: int, request: bytes) -> bytes:
        if self.replies and self._habits.closes_after_reply:
            await self._reopen()
        try:
            return await self._ask_once(unit_id, request)
        except ConnectionError:
            self._habits.note_closed_by_server(self.replies)
            if self.replies != 1:
                raise
        # Some servers close the connection after each reply, so the job goes on with a new one.
        await self._reopen()
        return await self._ask_once(unit_id, request)

    async def _reopen(self) -> None:
        self.close()
        self.replies = 0
        await self.open()

    async def _ask_once(self, unit_id: int, request: bytes) -> bytes:
        habits = self._habits
        is_test = not self.replies and self._pool.tests_the_pause(unit_id)
        if (habits.pause_after_connect_s or habits.pause_between_requests_s) and not is_test:
            await self.wait_until_ready()
        if is_test:
            self.timeout_s = min(self.timeout_s, _TEST_TIMEOUT_S)
        sent_s = time.monotonic()
        at_once = habits.follows_at_once(sent_s)
        try:
            reply = await super()._ask(unit_id, request)
        except Refused as refusal:
            if not refusal.is_from_a_gateway:
                self._note_reply(unit_id, sent_s, at_once)
            raise
        except TimeoutError:
            habits.note_timeout(unit_id, sent_s, self.timeout_s, at_once)
            self._note_timeout(unit_id, sent_s)
            raise
        except Garbled:
            self.close()
            raise
        self._note_reply(unit_id, sent_s, at_once)
        return reply

    def _note_reply(self, unit_id: int, sent_s: float, at_once: bool) -> None:
        self._habits.note_reply(unit_id, sent_s, at_once)
        self._pool.replied_s[unit_id] = sent_s
        if not self.replies:
            self._habits.note_first_reply(sent_s - self.opened_s, self._timeouts > 0)
        self.replies += 1
        self._timeouts = 0

    def _note_timeout(self, unit_id: int, sent_s: float) -> None:
        """A new connection is rid of late and half replies, so the old one stays only for a reason."""
        habits = self._habits
        self._timeouts += 1
        habits.backlog.note_timeout(sent_s, expected=self.is_probing)
        if self.replies:
            keep = bool(habits.pause_after_connect_s) and self._timeouts < _TIMEOUTS_TO_GIVE_UP
        else:
            keep = habits.note_no_first_reply(sent_s - self.opened_s)
            if self.shared and not (keep or self.is_probing):
                habits.suspect(unit_id, "too many connections")
        # An RTU reply does not say which request it is for.
        if not keep or self._pool.link.framing == "rtu":
            self.close()


class Pool:
    def __init__(self, endpoint: Endpoint, cycle_s: float) -> None:
        assert isinstance(endpoint.link, ModbusLink)
        self.endpoint, self.link = endpoint, endpoint.link
        self.habits = Habits(self.link, len(endpoint.devices), cycle_s)
        self.replied_s: dict[int, float] = {}
        """By unit id."""
        self._idle: list[PooledConnection] = []
        self._busy: set[PooledConnection] = set()

    @property
    def any_open(self) -> bool:
        return any(connection.is_open for connection in (*self._idle, *self._busy))

    def tests_the_pause(self, unit_id: int | None) -> bool:
        """A unit that is known to be alive shows whether a new connection really needs the guessed pause."""
        if not self.habits.doubts_its_pause or unit_id is None:
            return False
        return time.monotonic() - self.replied_s.get(unit_id, -math.inf) < _ALIVE_S

    async def take(self, unit_id: int | None = None) -> PooledConnection:
        """Raises OSError if there is none, and no new one can be opened."""
        if self._idle and self.tests_the_pause(unit_id):
            self._idle.pop().close()
        while self._idle and not self.tests_the_pause(unit_id):
            connection = self._idle.pop()
            if connection.is_open:
                self._busy.add(connection)
                return connection
            self.habits.note_closed_by_server(connection.replies)
            connection.close()
        connection = PooledConnection(self)
        for other in self._busy:
            other.shared = connection.shared = True
        self._busy.add(connection)
        try:
            await connection.open()
        except BaseException:
            self._busy.discard(connection)
            connection.close()
            raise
        return connection

    def give_back(self, connection: PooledConnection) -> None:
        self._busy.discard(connection)
        if connection.is_spent or len(self._idle) >= self.habits.connections:
            connection.close()
        else:
            connection.shared = bool(self._idle or self._busy)
            self._idle.append(connection)

    def close_idle(self) -> None:
        while self._idle:
            self._idle.pop().close()

    def close(self) -> None:
        self.close_idle()
        for connection in self._busy:
            connection.close()
