"""What a Modbus server tolerates: as the link's keys say, and as its lost requests show.

A lost request counts as evidence only if its unit answers just before or soon after. Otherwise it is dead.
"""

import math
import time
from collections import deque
from typing import Literal

from controller.field.modbus.backlog import Backlog
from controller.field.modbus.settings import ModbusLink

Suspicion = Literal["too many connections", "too soon after a reply"]

_EVIDENCE_S = 5.0
_STRIKES = 3
_STRIKES_WITHIN_S = 60.0
_STRIKES_APART_S = 0.1
_PAUSES_S = 0.06, 0.12, 0.25, 0.5
_AT_ONCE_S = 0.015
_NEW_CONNECTION_S = 0.2
_LONGEST_WARM_UP_S = 6.0


class Habits:
    def __init__(self, link: ModbusLink, units: int, cycle_s: float) -> None:
        self._link, self._cycle_s = link, cycle_s
        serial = link.framing == "rtu" or link.pause_between_requests_s
        self.max_connections = 1 if serial else link.connections
        self._useful_connections = units
        self.pause_between_requests_s = link.pause_between_requests_s
        self.pause_after_connect_s = link.pause_after_connect_s
        self.serves_in_parallel = False
        """It was seen to answer others while a request waited for a silent unit."""
        self.backlog = Backlog(link.timeout_s)
        self.closes_after_reply = False
        self.replied_s = -math.inf
        self._replied_unit_id: int | None = None
        self._is_out = False
        """Nothing has been answered for a whole timeout, so what is lost says nothing about connections."""
        self.advice: dict[str, object] = {}
        self._one_connection_until_s = -math.inf
        self._suspicions: dict[int, dict[Suspicion, float]] = {}
        self._strikes_s: deque[float] = deque(maxlen=_STRIKES)
        self._replies_s: deque[float] = deque(maxlen=512)
        self._answered_at_once = self._lost_at_once = self._closed_after_one = 0
        self._answers_when_new = False
        self.doubts_its_pause = False
        """The pause after connecting is a guess, which the next new connection tests."""

    @property
    def connections(self) -> int:
        """How many to use now."""
        if time.monotonic() < self._one_connection_until_s or self.backlog.is_likely:
            return 1
        return min(self.max_connections, self._useful_connections)

    def note_reply(self, unit_id: int, sent_s: float, at_once: bool) -> None:
        self.replied_s, self._replied_unit_id, self._is_out = time.monotonic(), unit_id, False
        self._replies_s.append(self.replied_s)
        self.backlog.note_reply(unit_id, sent_s)
        if self.replied_s - sent_s > self._link.timeout_s / 3:
            self.serves_in_parallel = False
        if at_once and self._answered_at_once < 20:
            self._answered_at_once += 1
        if self._suspicions:
            for suspicion, lost_s in self._suspicions.pop(unit_id, {}).items():
                if sent_s - lost_s > _EVIDENCE_S:
                    continue
                if suspicion == "too many connections":
                    self.note_connection_too_many(lost_s)
                else:
                    self._note_lost_at_once()

    def follows_at_once(self, sent_s: float) -> bool:
        return sent_s - self.replied_s < self.pause_between_requests_s + _AT_ONCE_S

    def note_timeout(self, unit_id: int, sent_s: float, timeout_s: float, at_once: bool) -> None:
        self._is_out |= self.replied_s < sent_s - _NEW_CONNECTION_S
        if at_once and unit_id == self._replied_unit_id:
            self._note_lost_at_once()
        elif at_once:
            self.suspect(unit_id, "too soon after a reply")
        # A serial line can answer only the requests that were ahead of this one.
        meanwhile = sum(sent_s < replied_s < sent_s + timeout_s / 3 for replied_s in self._replies_s)
        self.serves_in_parallel |= meanwhile >= self.max_connections > 1

    def note_all_silent(self) -> None:
        """The server is away, or a few dead units keep it so busy that no reply comes in time."""
        if self.backlog.unanswered > 1:
            self.serves_in_parallel = False
            self.backlog.suspect()

    def suspect(self, unit_id: int, suspicion: Suspicion) -> None:
        if not (self._is_out and suspicion == "too many connections"):
            self._suspicions.setdefault(unit_id, {})[suspicion] = time.monotonic()

    def use_one_connection_for_now(self) -> None:
        self._one_connection_until_s = time.monotonic() + 2 * self._cycle_s

    def note_connection_too_many(self, lost_s: float) -> None:
        strikes_s = self._strikes_s
        if not self._is_out and all(abs(lost_s - strike_s) > _STRIKES_APART_S for strike_s in strikes_s):
            strikes_s.append(lost_s)
        if len(strikes_s) == _STRIKES and max(strikes_s) - min(strikes_s) < _STRIKES_WITHIN_S:
            self.max_connections = self.advice["connections"] = 1

    def _note_lost_at_once(self) -> None:
        self._lost_at_once += 1
        if self._lost_at_once < _STRIKES:
            return
        # On a line that only loses a request now and then, most that follow at once are answered.
        longer_s = [pause_s for pause_s in _PAUSES_S if pause_s > self.pause_between_requests_s]
        if self._answered_at_once <= 1 and longer_s:
            self.pause_between_requests_s = self.advice["pause_between_requests_s"] = longer_s[0]
            self.max_connections = 1
            self._suspicions.clear()
        self._answered_at_once = self._lost_at_once = 0

    def note_closed_by_server(self, replies: int) -> None:
        if replies:
            self._closed_after_one = self._closed_after_one + 1 if replies == 1 else 0
            self.closes_after_reply = self._closed_after_one >= _STRIKES

    @property
    def may_need_warm_up(self) -> bool:
        """No request on a new connection has been answered yet, and no pause is set."""
        return not (self._answers_when_new or self.pause_after_connect_s)

    def note_first_reply(self, age_s: float, after_timeouts: bool) -> None:
        """On a connection that was this old at the request."""
        if age_s < _NEW_CONNECTION_S and not after_timeouts:
            self._answers_when_new = True
            if self.doubts_its_pause:
                self.doubts_its_pause, self.pause_after_connect_s = False, 0.0
        elif after_timeouts and self.may_need_warm_up:
            # Or the server was only starting up. A new connection will tell.
            self.pause_after_connect_s = min(math.ceil(2 * age_s) / 2, _LONGEST_WARM_UP_S)
            self.doubts_its_pause = True

    def note_no_first_reply(self, age_s: float) -> bool:
        """Returns whether to keep the connection, since some servers ignore a new one for a while."""
        if self.doubts_its_pause and age_s < _NEW_CONNECTION_S:
            self.doubts_its_pause = False
            self.advice["pause_after_connect_s"] = self.pause_after_connect_s
            return True
        if age_s < _NEW_CONNECTION_S and "pause_after_connect_s" in self.advice:
            return True
        return self.may_need_warm_up and age_s < _LONGEST_WARM_UP_S
