"""A history file, written from the control step in virtual time."""

from dataclasses import replace
from datetime import datetime

from controller.service.history import schema
from controller.service.history.recorder import Recorder
from controller.service.history.span import Span
from controller.service.history.writer import Writer
from tests.control.loop import Loop
from tests.support import grid_farm

STEP_S = 10


def unix(text):
    return int(datetime.fromisoformat(text).timestamp())


MIDNIGHT = unix("2026-03-10T00:00Z")
ALWAYS = Span(0, 2**33)


class Record(Loop):
    """Three turbines side by side at rated power. A cycle takes ten seconds."""

    def __init__(self, folder, *, farm=None, now_s=MIDNIGHT, **sections):
        wind = {"wind": {"speed_ms": 14, "direction_deg": 0}}
        farm = farm or grid_farm(3)
        super().__init__("proportional", farm=farm, scenario=wind, control={"cycle_s": STEP_S}, **sections)
        self.path, self.now_s = folder / "history.db", now_s
        self.recorder, self.writer = Recorder(self.site), Writer(self.path, self.site.settings.history)
        self.tamper = lambda snapshot: replace(snapshot, unix_time_s=self.now_s)

    def record(self, seconds):
        for _ in range(seconds // STEP_S):
            cycle = self.cycle()
            self.recorder.add(self.now_s, cycle.snapshot, cycle.decision)
            self.now_s += STEP_S
        self.writer.write(self.recorder.take())

    def ask(self, query, *arguments):
        with schema.reading(self.path) as sql:
            return query(sql, *arguments)

    def csv(self, export):
        text, rows = export.header, ("", export.span.start_s)
        while rows := self.ask(export.rows_from, rows[1]):
            text += rows[0]
        return text
