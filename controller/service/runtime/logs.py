"""Logs on standard error: readable lines, or one JSON object a line."""

import json
import logging
import time
from datetime import UTC, datetime

from controller.files.text import printable
from controller.service.storage.journal import CONTROLLER, Entry

_journal = logging.getLogger("controller.journal")
_LEVELS = {"info": logging.INFO, "warning": logging.WARNING, "critical": logging.ERROR}


def describe(entry: Entry) -> str:
    subject = f"{entry.subject}: " if entry.subject else ""
    actor = "" if entry.actor == CONTROLLER else f", by {entry.actor}"
    reason = f" ({entry.reason})" if entry.reason else ""
    return f"{subject}{entry.message}{actor}{reason}"


def log_entry(entry: Entry) -> None:
    fields = entry.model_dump(include={"kind", "subject", "actor", "reason"}, exclude_none=True)
    _journal.log(_LEVELS[entry.severity], "%s", describe(entry), extra={"fields": fields})


class RepeatFilter(logging.Filter):
    """At most one line in ten seconds, for what a misconfigured peer repeats without end."""

    _quiet_until_s = 0.0

    def filter(self, record: logging.LogRecord) -> bool:
        return self.is_due()

    def is_due(self) -> bool:
        if time.monotonic() < self._quiet_until_s:
            return False
        self._quiet_until_s = time.monotonic() + 10
        return True


class _Readable(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        when = self.formatTime(record, "%Y-%m-%d %H:%M:%S")
        return f"{when} {record.levelname:<7} {printable(record.message)}"


class _Json(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": record.getMessage(),
            **getattr(record, "fields", {}),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        return json.dumps(line)


def set_up_logs(*, as_json: bool = False, handler: logging.Handler | None = None) -> None:
    handler = handler or logging.StreamHandler()
    handler.setFormatter(_Json() if as_json else _Readable())
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.captureWarnings(True)
    logging.getLogger("controller").setLevel(logging.INFO)
    # These log a traceback for each lost packet, and may quote a request. Alarms say what matters.
    for library in "asyncua", "pymodbus":
        logging.getLogger(library).setLevel(logging.CRITICAL)
    logging.getLogger("uvicorn").setLevel(logging.ERROR)
