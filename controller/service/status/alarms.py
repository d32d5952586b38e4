"""The alarms that stand, each journalled when it comes and when it goes."""

from collections.abc import Callable, Iterable

from controller.model.faults import Alarm
from controller.service.status.views import AlarmStatus
from controller.service.storage.journal import Entry

_Key = tuple[str, str | None]


class AlarmList:
    def __init__(self, note: Callable[[Entry], None]) -> None:
        self._note = note
        self._standing: dict[_Key, AlarmStatus] = {}

    def update(self, alarms: Iterable[Alarm]) -> None:
        before = self._standing
        now = {(alarm.kind, alarm.subject): alarm for alarm in alarms}
        for kind, subject in before:
            if (kind, subject) not in now:
                self._note(Entry(kind="alarm-cleared", subject=subject, message=f"{kind} cleared"))
        self._standing = {key: self._continued(alarm, before.get(key)) for key, alarm in now.items()}

    def standing(self) -> list[AlarmStatus]:
        """Critical ones first, then the newest."""
        return sorted(
            self._standing.values(), key=lambda a: (a.severity == "critical", a.since), reverse=True
        )

    def _continued(self, alarm: Alarm, known: AlarmStatus | None) -> AlarmStatus:
        if known and known.severity == alarm.severity:
            return (
                known
                if known.message == alarm.message
                else known.model_copy(update={"message": alarm.message})
            )
        message = f"{alarm.kind}: {alarm.message}"
        entry = Entry(kind="alarm", severity=alarm.severity, subject=alarm.subject, message=message)
        self._note(entry)
        return AlarmStatus(**vars(alarm), since=entry.time)
