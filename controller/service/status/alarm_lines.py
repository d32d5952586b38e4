"""Which alarms come first, and which make one line together."""

from collections import defaultdict
from collections.abc import Sequence

from controller.model.faults import Alarm
from controller.model.selection import listed
from controller.service.status.views import AlarmLine, AlarmStatus

CRITICAL, FL2, WARNING, FL1 = 1, 2, 3, 4
FLOOD = 3
"""So many alike make one line."""


def priority_of(alarm: Alarm) -> int:
    if alarm.severity == "critical":
        return CRITICAL
    # The health monitor begins each message with its fault level.
    return {"FL2": FL2, "FL1": FL1}.get(alarm.message.partition(":")[0], WARNING)


def alarm_lines(alarms: Sequence[AlarmStatus]) -> list[AlarmLine]:
    """In the order of `alarms`, with the shelved ones last."""
    alike: defaultdict[object, list[AlarmStatus]] = defaultdict(list)
    for alarm in alarms:
        # Each FL2 and FL3 needs its own decision, unless the same code came to several turbines.
        cause = alarm.message.partition(";")[0] if alarm.message.startswith(("FL2", "FL3")) else None
        alike[alarm.kind, alarm.priority, cause, alarm.shelved is None, alarm.acknowledged is None].append(
            alarm
        )
    groups = [
        part
        for group in alike.values()
        for part in ([group] if len(group) >= FLOOD else [[one] for one in group])
    ]
    place = {alarm.id: number for number, alarm in enumerate(alarms)}
    groups.sort(key=lambda group: (group[0].shelved is not None, place[group[0].id]))
    return [_line(group) for group in groups]


def _line(alarms: list[AlarmStatus]) -> AlarmLine:
    first = min(alarms, key=lambda alarm: alarm.since)
    subjects = sorted(
        (alarm.subject for alarm in alarms if alarm.subject), key=lambda name: (len(name), name)
    )
    message = first.message
    if any(alarm.message != message for alarm in alarms):
        others = [name for name in subjects if name != first.subject]
        message = f"{first.subject}: {message}. Alike: {listed(others, 3)}"
    return AlarmLine(
        kind=first.kind,
        priority=first.priority,
        severity=first.severity,
        message=message,
        since=first.since,
        subjects=subjects,
        alarms=[alarm.id for alarm in alarms],
        acknowledged=first.acknowledged is not None,
        shelved=first.shelved is not None,
    )
