"""The report as one CSV table. `section` says what a row is."""

from collections.abc import Iterator
from typing import Any

from controller.cli.report.figures import Report
from controller.control.losses.causes import meaning
from controller.service.history import schema
from controller.service.history.export import csv_line

COLUMNS = (
    *("section", "turbine", "name", "start", "end", "energy_kwh", "hours", "percent", "low_percent"),
    *(
        "high_percent",
        "limit_kw",
        "highest_kw",
        "above_limit_s",
        "no_data_s",
        "wind_speed_ms",
        "ambient_c",
        "note",
    ),
)
Row = dict[str, Any]


def table(report: Report) -> str:
    month = {
        "start": report.local(report.span.start_s).isoformat(),
        "end": report.local(report.span.end_s).isoformat(),
    }
    rows = [
        month | row | {"turbine": name} for name in (None, *report.turbines) for row in _totals(report, name)
    ]
    rows += [*_days(report), *_periods(report), *_wake_gains(report)]
    cells = ([_rounded(row.get(column)) for column in COLUMNS] for row in rows)
    return "".join(map(csv_line, (COLUMNS, *cells)))


def _totals(report: Report, turbine: str | None) -> Iterator[Row]:
    balance = report.balance(turbine)
    yield {"section": "energy", "name": "delivered", "energy_kwh": balance.delivered_kwh}
    yield {"section": "energy", "name": "possible", "energy_kwh": balance.possible_kwh}
    if (metered := report.total(turbine, schema.METERED)).seconds:
        yield {
            "section": "energy",
            "name": "meter",
            "energy_kwh": metered.kwh,
            "hours": metered.seconds / 3600,
        }
    for cause, kwh in balance.lost_kwh.items():
        yield {"section": "loss", "name": cause, "energy_kwh": kwh, "note": meaning(cause).category}
    for name, kwh in balance.lost_by_category_kwh.items():
        yield {"section": "category", "name": name, "energy_kwh": kwh}
    shares = {
        "time": balance.time_availability,
        "energy": balance.energy_availability,
        "data": balance.coverage,
    }
    for name, share in shares.items():
        yield {"section": "availability", "name": name, "percent": _percent(share)}
    for name, item in ("all", schema.ABOVE), ("after-settling", schema.ABOVE_LATE):
        above = report.total(turbine, item)
        yield {
            "section": "above-limit",
            "name": name,
            "energy_kwh": above.kwh,
            "above_limit_s": above.seconds,
        }


def _days(report: Report) -> Iterator[Row]:
    for day, energies in report.days.items():
        for (kind, name), kwh in energies.items():
            if kind == "lost" or (kind, name) == schema.DELIVERED:
                section = "day-loss" if kind == "lost" else "day-energy"
                yield {"section": section, "name": name or kind, "start": day.isoformat(), "energy_kwh": kwh}


def _periods(report: Report) -> Iterator[Row]:
    for period in report.periods:
        kind, name = period.item
        yield vars(period) | {
            "section": "rule" if kind == "rule" else "fault",
            "name": name,
            "start": report.local(period.start_s).isoformat(),
            "end": report.local(period.end_s).isoformat(),
            "hours": (period.end_s - period.start_s) / 3600,
            "above_limit_s": period.above_s,
            "no_data_s": period.unknown_s,
        }


def _wake_gains(report: Report) -> Iterator[Row]:
    for one in report.wake_gains or ():
        yield {
            "section": "wake-gain",
            "name": f"{one.from_deg:g}..{one.to_deg:g}",
            "percent": _percent(one.gain),
            "low_percent": _percent(one.low),
            "high_percent": _percent(one.high),
            "note": f"{one.verdict}, after {one.trials} trials",
        }


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _rounded(cell: object) -> object:
    return round(cell, 3) if isinstance(cell, float) else cell
