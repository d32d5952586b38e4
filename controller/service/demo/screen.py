"""The demo in the terminal: a live table, or plain lines when the output is not a terminal."""

import logging
import math
import sys
import time
from collections import deque

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.table import Column, Table
from rich.text import Text

from controller.files.text import printable
from controller.service.runtime.logs import set_up_logs
from controller.service.status.cache import StatusCache
from controller.service.status.views import FarmStatus, TurbineStatus

_LINES_EVERY_S = 5.0
_MOST_PLAIN_ROWS = 10
_LOG_LINES = 4
_STYLES = {"FL1": "yellow", "FL2": "bold yellow", "FL3": "bold red"}


def open_screen() -> "LiveTable | PlainLines":
    console = Console()
    screen = LiveTable(console) if sys.stdout.isatty() and not console.is_dumb_terminal else PlainLines()
    set_up_logs(handler=screen if isinstance(screen, LiveTable) else None)
    return screen


class PlainLines:
    async def show(self, status_cache: StatusCache, notes: list[str], started_s: float) -> None:
        print(*notes, sep="\n", flush=True)
        shown_s = -math.inf
        while True:
            await status_cache.next_record()
            if time.monotonic() - shown_s > _LINES_EVERY_S - 0.1:
                shown_s = time.monotonic()
                print(*plain_lines(status_cache.page().status, shown_s - started_s), sep="\n", flush=True)


class LiveTable(logging.Handler):
    """It takes the log too, which would otherwise tear the table."""

    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console = console
        self._log: deque[str] = deque(maxlen=_LOG_LINES)
        self._live = Live(console=console, auto_refresh=False)

    def emit(self, record: logging.LogRecord) -> None:
        if self._live.is_started and not record.exc_info:
            self._log.append(self.format(record).partition(" ")[2])
        else:
            self._console.print(Text(self.format(record)))

    async def show(self, status_cache: StatusCache, notes: list[str], started_s: float) -> None:
        with self._live:
            while True:
                farm, width = status_cache.page().status, self._console.width
                top = [Text(line) for line in (*notes, "", *_summary(farm, time.monotonic() - started_s))]
                log = [Text(line, "dim", no_wrap=True, overflow="ellipsis") for line in self._log]
                taken = sum(len(line) // width + 1 for line in top) + _LOG_LINES + 6
                self._live.update(Group(*top, table(farm, self._console.height - taken), *log), refresh=True)
                await status_cache.next_record()


def plain_lines(farm: FarmStatus, elapsed_s: float) -> list[str]:
    lines = ["  ".join(_summary(farm, elapsed_s))]
    for turbine in _most_telling(farm.turbines, _MOST_PLAIN_ROWS):
        name, level, power, setpoint, limit, winding, reason = _cells(turbine)
        lines.append(
            f"  {name} {level:<3}  power {power:>5}  setpoint {setpoint:>5}  limit {limit:>5} kW  "
            f"{winding:>3} °C  {reason}"
        )
    return lines


def table(farm: FarmStatus, most_rows: int) -> Table:
    shown = _most_telling(farm.turbines, max(most_rows, 5))
    numbers = "Power\nkW", "Setpoint\nkW", "Limit\nkW", "Winding\n°C"
    grid = Table(
        Column("Turbine", max_width=16),
        "Level",
        *(Column(header, justify="right") for header in numbers),
        Column("Reason", ratio=1, no_wrap=len(farm.turbines) * 2 > most_rows),
        box=box.SIMPLE_HEAD,
        expand=True,
        pad_edge=False,
        collapse_padding=True,
    )
    if hidden := len(farm.turbines) - len(shown):
        grid.caption = f"and {hidden} more in the console"
    for turbine in shown:
        grid.add_row(*map(Text, _cells(turbine)), style=_STYLES.get(turbine.fault_level))
    return grid


def _summary(farm: FarmStatus, elapsed_s: float) -> tuple[str, str]:
    wind = f"{farm.wind.speed_ms:.1f} m/s from {farm.wind.direction_deg:.0f}°" if farm.wind else "unknown"
    demand = "none" if farm.demand_kw is None else f"{farm.demand_kw:,.0f} kW"
    return (
        f"{printable(farm.name)} at {elapsed_s:.0f} s  wind {wind}  {farm.active_strategy}  "
        f"cycle {farm.cycle_ms:.0f} ms",
        f"demand {demand}  power {_whole(farm.power_kw)} kW  available {_whole(farm.available_kw)} kW  "
        f"alarms {len(farm.alarms)}",
    )


def _cells(turbine: TurbineStatus) -> list[str]:
    numbers = turbine.power_kw, turbine.setpoint_kw, turbine.limit_kw, turbine.winding_c
    return [printable(turbine.name), turbine.fault_level, *map(_whole, numbers), printable(turbine.reason)]


def _most_telling(turbines: list[TurbineStatus], count: int) -> list[TurbineStatus]:
    """When not all fit, the abnormal ones come first."""
    if len(turbines) <= count:
        return turbines
    return sorted(turbines, key=lambda one: one.online and one.fault_level == "OK" and not one.override)[
        :count
    ]


def _whole(value: float | None) -> str:
    return "–" if value is None else f"{value:,.0f}"
