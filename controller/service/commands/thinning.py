"""A SCADA that regulates writes a new value every second. The journal gets only some of them."""

from collections import defaultdict, deque

from controller.service.storage.journal import Entry

BURST = 10
EVERY_S = 60.0

_Key = tuple[str, str | None, str]


class Thinning:
    """For each writer and command: the first `BURST` changes, then the latest one every `EVERY_S`."""

    def __init__(self) -> None:
        self._listed_s: defaultdict[_Key, deque[float]] = defaultdict(lambda: deque(maxlen=BURST))
        self._held: dict[_Key, tuple[Entry, int]] = {}

    def has_room(self, entry: Entry, now_s: float) -> bool:
        """If so, the entry counts as listed."""
        listed_s = self._listed_s[_key(entry)]
        if _key(entry) in self._held or (len(listed_s) == BURST and now_s - listed_s[0] < BURST * EVERY_S):
            return False
        listed_s.append(now_s)
        return True

    def hold_back(self, entry: Entry) -> None:
        _, count = self._held.get(_key(entry), (entry, 0))
        self._held[_key(entry)] = entry, count + 1

    def due(self, now_s: float, *, everything: bool = False) -> list[Entry]:
        entries = []
        for key in [key for key in self._held if everything or now_s - self._listed_s[key][-1] >= EVERY_S]:
            entry, count = self._held.pop(key)
            self._listed_s[key].append(now_s)
            others = f" (the last of {count} changes)" if count > 1 else ""
            entries.append(entry.model_copy(update={"message": entry.message + others}))
        return entries


def _key(entry: Entry) -> _Key:
    return entry.kind, entry.subject, entry.actor
