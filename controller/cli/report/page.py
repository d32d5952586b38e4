"""The report as one HTML page, which needs no other file."""

from collections import defaultdict
from collections.abc import Iterator

from controller.cli.report import plots
from controller.cli.report.figures import Report
from controller.cli.report.markup import document, folded, grid, heading, paragraph, picture
from controller.control.losses.causes import meaning
from controller.service.history import schema
from controller.service.history.batch import Period
from controller.service.history.periods import SETTLING_S

_MOST_PERIODS = 1000
_OPEN_ROWS = 25
_WELL_COVERED = 0.99


def page(report: Report) -> str:
    title = f"{report.site.farm.name}: {report.local(report.span.start_s):%B %Y}"
    sections = _energy, _losses, _turbines, _limits, _faults, _rules, _wake_gains
    return document(title, (part for section in sections for part in section(report)))


def _energy(report: Report) -> Iterator[str]:
    farm, zone = report.balance(None), report.site.settings.site.time_zone or "UTC"
    start, end = (_time(report, time_s) for time_s in report.span)
    yield paragraph(f"From {start} to {end}. All times are in {zone}.")
    if report.shadow:
        yield paragraph("Shadow mode: no setpoint was written, so no limit or rule acted.", warning=True)
    if farm.coverage < _WELL_COVERED:
        text = (
            f"There are readings for only {_percent(farm.coverage)} of this time. The figures lack the rest."
        )
        yield paragraph(text, warning=True)
    yield heading("Energy")
    rows = [
        ("Delivered, at the turbines", f"{_mwh(farm.delivered_kwh)} MWh"),
        ("Lost", f"{_mwh(sum(farm.lost_kwh.values()))} MWh"),
        ("Possible, with all turbines free", f"{_mwh(farm.possible_kwh)} MWh"),
        ("Time availability", _percent(farm.time_availability)),
        ("Energy availability", _percent(farm.energy_availability)),
        ("Time with readings", _percent(farm.coverage)),
    ]
    if (metered := report.total(None, schema.METERED)).seconds:
        share = _percent(min(metered.seconds / report.span.seconds, 1.0))
        rows.insert(0, (f"At the meter, which was read {share} of the time", f"{_mwh(metered.kwh)} MWh"))
    yield grid(("The farm", ""), rows)
    yield picture(plots.image(report, plots.days), "Delivered and lost energy for each day")


def _losses(report: Report) -> Iterator[str]:
    farm = report.balance(None)
    yield heading("Losses by cause")
    if not farm.lost_kwh:
        yield paragraph("No energy was lost.")
        return
    yield paragraph(
        "Losses are estimated from each turbine's wind and power curve. A turbine that is held back leaves "
        "more wind to those behind it. Their gain is taken off its loss. A negative loss is a gain."
    )
    rows = [
        (
            meaning(cause).label,
            _mwh(kwh),
            _percent(kwh / max(farm.possible_kwh, 1e-9)),
            meaning(cause).category,
        )
        for cause, kwh in farm.lost_kwh.items()
    ]
    yield grid(("Cause", "MWh", "Of possible", "IEC 61400-26-style category"), rows, (0, 3))
    categories = [(name, _mwh(kwh)) for name, kwh in farm.lost_by_category_kwh.items()]
    yield grid(("The same by IEC 61400-26-style category", "MWh"), categories)
    yield picture(plots.image(report, plots.turbines), "Lost energy for each turbine")


def _turbines(report: Report) -> Iterator[str]:
    yield heading("Availability")
    yield paragraph(
        "Time availability is the share of the time without an FL3 stop or a turbine's own stop. Energy "
        "availability is the share of the possible energy that was not lost to those, to FL2 or to "
        "unknown causes."
    )
    rows = []
    for name in report.turbines:
        one = report.balance(name)
        shares = map(_percent, (one.time_availability, one.energy_availability, one.coverage))
        rows.append((name, _mwh(one.delivered_kwh), _mwh(sum(one.lost_kwh.values())), *shares))
    titles = (
        "Turbine",
        "Delivered MWh",
        "Lost MWh",
        "Time availability",
        "Energy availability",
        "Time with readings",
    )
    yield _fold_if_long(len(rows), "turbines", grid(titles, rows))


def _limits(report: Report) -> Iterator[str]:
    yield heading("Time above a limit")
    yield paragraph(
        "Measured power against the farm's limit, and against each turbine's limit from a fault, rule or "
        f"override. Power needs time to reach a new limit, so the time after the first {SETTLING_S:g} s "
        "is shown too."
    )
    rows = []
    for name in None, *report.turbines:
        above, late = report.total(name, schema.ABOVE), report.total(name, schema.ABOVE_LATE)
        if above.seconds or name is None:
            rows.append(
                (name or "The farm", _duration(above.seconds), _duration(late.seconds), f"{above.kwh:,.0f}")
            )
    if late_names := [
        name or "the farm"
        for name in (None, *report.turbines)
        if report.total(name, schema.ABOVE_LATE).seconds
    ]:
        yield paragraph(
            f"Above a limit for more than {SETTLING_S:g} s: {', '.join(late_names)}.", warning=True
        )
    titles = "", "Above its limit", f"After the first {SETTLING_S:g} s", "kWh above"
    yield grid(titles, rows[:1] if len(rows) > _OPEN_ROWS else rows)
    if len(rows) > _OPEN_ROWS:
        yield folded(f"{len(rows) - 1} turbines", grid(titles, rows[1:]))


def _faults(report: Report) -> Iterator[str]:
    yield heading("Faults")
    yield paragraph(
        "FL1 is a warning. FL2 limits the turbine's power. FL3 stops it until an operator resets it."
    )
    faults = report.periods_of("level")
    shown = sorted(faults, key=lambda one: one.item, reverse=True)[:_MOST_PERIODS]
    rows = [(one.turbine, one.item[1], *_when(report, one), one.note) for one in shown]
    titles = "Turbine", "Level", "From", "To", "Duration", "Evidence"
    if faults:
        yield _fold_if_long(len(faults), "faults", grid(titles, rows, (0, 1, 5)) + _left_out(faults))
    else:
        yield paragraph("There were no faults.")


def _rules(report: Report) -> Iterator[str]:
    yield heading("Proof of the rules")
    by_rule: dict[str, list[Period]] = {rule.name: [] for rule in report.site.settings.rules}
    for period in report.periods_of("rule"):
        by_rule.setdefault(period.item[1], []).append(period)
    if not by_rule:
        yield paragraph("The farm has no rules.")
        return
    yield paragraph(
        f"The proof is measured power, from {SETTLING_S:g} s after each period began. Nothing is proved "
        "for a time without readings, or while the controller did not run. Wind and temperature are the "
        "turbine's means."
    )
    for name, periods in by_rule.items():
        yield heading(name, 3)
        yield from (
            _rule(report, periods) if periods else [paragraph("It did not apply in the recorded time.")]
        )


def _rule(report: Report, periods: list[Period]) -> Iterator[str]:
    by_turbine = defaultdict(list)
    for period in periods:
        by_turbine[period.turbine].append(period)
    broken, unproved = (sum(bool(getattr(one, key)) for one in periods) for key in ("above_s", "unknown_s"))
    yield paragraph(
        f"{len(periods):,} periods on {len(by_turbine)} turbines. Power was above the limit in "
        f"{broken or 'none'} of them. Readings were missing in {unproved or 'none'}.",
        warning=bool(broken),
    )
    proof = "Limit kW", "Highest kW", "Above the limit", "No readings"
    rows = [
        (name, str(len(own)), _duration(sum(one.end_s - one.start_s for one in own)), *_proof(own))
        for name in report.turbines
        if (own := by_turbine.get(name))
    ]
    yield _fold_if_long(len(rows), "turbines", grid(("Turbine", "Periods", "In force", *proof), rows))
    # Where some must be left out, those that went wrong stay.
    shown = sorted(periods, key=lambda one: (not one.above_s, not one.unknown_s))[:_MOST_PERIODS]
    rows = [
        (
            one.turbine,
            *_when(report, one),
            *_proof([one]),
            _number(one.wind_speed_ms, 1),
            _number(one.ambient_c, 1),
        )
        for one in sorted(shown, key=lambda one: one.start_s)
    ]
    titles = "Turbine", "From", "To", "Duration", *proof, "Wind m/s", "°C"
    yield folded("Each period", grid(titles, rows) + _left_out(periods))


def _proof(periods: list[Period]) -> tuple[str, ...]:
    return (
        _number(max(one.limit_kw for one in periods)),
        _number(max((one.highest_kw for one in periods if one.highest_kw is not None), default=None)),
        _duration(sum(one.above_s for one in periods)),
        _duration(sum(one.unknown_s for one in periods)),
    )


def _wake_gains(report: Report) -> Iterator[str]:
    yield heading("Wake gain by sector")
    if not report.wake_gains:
        missing = report.wake_gains is None
        yield paragraph(
            "The controller's state cannot be read." if missing else "No gain has been measured yet."
        )
        return
    yield paragraph(
        "The farm's measured power with wake control, over its power without. The bars are 95 % intervals, "
        "once there are enough trials. These are the controller's latest results, and not only this month's."
    )
    yield picture(plots.image(report, plots.wake_gains), "The measured wake gain for each wind sector")
    rows = [
        (
            f"{one.from_deg:g}° to {one.to_deg:g}°",
            *map(_percent, (one.gain, one.low, one.high)),
            str(one.trials),
            one.verdict,
        )
        for one in report.wake_gains
    ]
    yield grid(("Wind from", "Gain", "At least", "At most", "Trials", "Verdict"), rows, (0, 5))


def _fold_if_long(count: int, what: str, markup: str) -> str:
    return folded(f"{count:,} {what}", markup) if count > _OPEN_ROWS else markup


def _left_out(periods: list[Period]) -> str:
    more = len(periods) - _MOST_PERIODS
    return paragraph(f"{more:,} more are in the CSV file.") if more > 0 else ""


def _when(report: Report, period: Period) -> tuple[str, str, str]:
    return (
        _time(report, period.start_s),
        _time(report, period.end_s),
        _duration(period.end_s - period.start_s),
    )


def _time(report: Report, time_s: float) -> str:
    return f"{report.local(time_s):%d %b %H:%M %Z}"


def _duration(seconds: float) -> str:
    if seconds < 120:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 7200 else f"{seconds / 3600:,.1f} h"


def _mwh(kwh: float) -> str:
    return f"{kwh / 1000:z,.3f}"


def _number(value: float | None, decimals: int = 0) -> str:
    return "–" if value is None else f"{value:z,.{decimals}f}"


def _percent(share: float | None) -> str:
    return "–" if share is None else f"{100 * share:z.1f} %"
