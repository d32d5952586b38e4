"""Energy and time, summed over any period."""

import sqlite3
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime, tzinfo
from typing import Any, NamedTuple

from controller.control.losses import causes
from controller.service.history import schema
from controller.service.history.schema import DAY_S, DELIVERED, FARM, QUARTER_S, TOTAL_STEPS_S, Item
from controller.service.history.span import Span
from controller.service.history.trends import thinned_step_s, with_gaps, within_record
from controller.service.history.views import CauseView, Energy, EnergySeries, TurbineBalance

_LONGEST_FROM_QUARTERS_S = 32 * DAY_S
_SERIES_STEPS = 400


class Total(NamedTuple):
    kwh: float = 0.0
    seconds: float = 0.0


Totals = dict[Item, Total]


def totals(sql: sqlite3.Connection, span: Span, only: str | None = None) -> dict[str | None, Totals]:
    """By turbine; the farm's are under None."""
    own = "" if only is None else f" AND turbine = {schema.turbine_id(sql, only):d}"
    parts = " UNION ALL ".join(
        f"SELECT * FROM totals_{step_s} WHERE time_s >= {part.start_s:d} AND time_s < {part.end_s:d}{own}"
        for step_s, part in _parts(span.widened(QUARTER_S), TOTAL_STEPS_S)
    )
    names, found = schema.names(sql), defaultdict[str | None, Totals](dict)
    query = f"SELECT turbine, item, total(wh) / 1e3, total(ms) / 1e3 FROM ({parts}) GROUP BY turbine, item"
    for turbine, item, kwh, seconds in sql.execute(query):
        found[None if turbine == FARM else names[turbine][1]][names[item]] = Total(kwh, seconds)
    return found


def in_time(
    sql: sqlite3.Connection, span: Span, turbine: str | None, stored_steps_s: tuple[int, ...], step_s: int
) -> dict[int, dict[Item, float]]:
    """The kWh in each step that has a record."""
    names, found = schema.names(sql), defaultdict[int, dict[Item, float]](lambda: defaultdict(float))
    id_ = FARM if turbine is None else schema.turbine_id(sql, turbine)
    for stored_s, part in _parts(span.widened(QUARTER_S), stored_steps_s):
        # The recorded times lead to this turbine's rows, without a scan of the others'.
        finest = "farm_600" if stored_s == QUARTER_S else f"farm_{schema.TREND_STEPS_S[-1]}"
        times = " UNION ".join(
            f"SELECT (time_s + {later_s}) / {stored_s} * {stored_s} FROM {finest} "
            "WHERE time_s BETWEEN ?1 - 300 AND ?2"
            for later_s in (0, 300)
        )
        query = (
            f"SELECT time_s / {step_s} * {step_s} AS at_s, item, total(wh) / 1e3 FROM totals_{stored_s} "
            f"WHERE time_s IN ({times}) AND turbine = ?3 AND +time_s >= ?1 AND +time_s < ?2 "
            "GROUP BY at_s, item"
        )
        for at_s, item, kwh in sql.execute(query, [*part, id_]):
            found[at_s][names[item]] += kwh
    return dict(sorted(found.items()))


def losses(found: Totals) -> dict[str, float]:
    """The largest first."""
    lost = [(name, round(total.kwh, 3)) for (kind, name), total in found.items() if kind == "lost"]
    return {cause: kwh for cause, kwh in sorted(lost, key=lambda one: -one[1]) if kwh}


def by_category(found: Totals) -> dict[str, float]:
    lost_kwh = defaultdict[str, float](float)
    for cause, kwh in losses(found).items():
        standing_kwh = found.get(("lost-standing", cause), Total()).kwh
        lost_kwh[causes.category(cause, standing=True)] += standing_kwh
        lost_kwh[causes.category(cause, standing=False)] += kwh - standing_kwh
    return {name: round(kwh, 3) for name, kwh in lost_kwh.items() if round(kwh, 3)}


def balance(found: Totals, whole_s: float) -> dict[str, Any]:
    """The fields of a `Balance`."""
    delivered, lost = found.get(DELIVERED, Total()), losses(found)
    possible_kwh = delivered.kwh + sum(lost.values())
    failed_kwh = sum(kwh for cause, kwh in lost.items() if cause in causes.UNAVAILABLE)
    failed_s = found.get(schema.UNAVAILABLE, Total()).seconds
    return {
        "delivered_kwh": round(delivered.kwh, 3),
        "possible_kwh": round(possible_kwh, 3),
        "lost_kwh": lost,
        "lost_by_category_kwh": by_category(found),
        "coverage": _share(delivered.seconds, whole_s) or 0.0,
        "time_availability": _share(delivered.seconds - failed_s, delivered.seconds),
        "energy_availability": _share(possible_kwh - failed_kwh, possible_kwh),
    }


def turbines_of(found: dict[str | None, Totals], names: Sequence[str]) -> list[str]:
    """The farm's turbines, then those that it had in this period and has no more."""
    return [*names, *sorted(name for name in found if name is not None and name not in names)]


def energy(
    sql: sqlite3.Connection, span: Span, turbine: str | None, names: Sequence[str], zone: tzinfo, now_s: float
) -> Energy:
    wide, found = span.widened(QUARTER_S), totals(sql, span, turbine)
    passed_s = min(wide.end_s, now_s) - wide.start_s
    shown = turbines_of(found, names) if turbine is None else [turbine]
    whole = balance(found[turbine], passed_s * len(shown))
    return Energy(
        **whole,
        start=datetime.fromtimestamp(wide.start_s, zone),
        end=datetime.fromtimestamp(wide.end_s, zone),
        causes={cause: CauseView(**causes.meaning(cause)._asdict()) for cause in whole["lost_kwh"]},
        turbines=[TurbineBalance(name=name, **balance(found[name], passed_s)) for name in shown],
        series=_series(sql, wide, turbine, list(whole["lost_kwh"])),
    )


def _series(sql: sqlite3.Connection, span: Span, turbine: str | None, lost: list[str]) -> EnergySeries:
    recorded = within_record(sql, span)
    stored_steps_s = TOTAL_STEPS_S[: 1 + (recorded.seconds > _LONGEST_FROM_QUARTERS_S)]
    step_s = thinned_step_s(recorded, stored_steps_s[-1], _SERIES_STEPS)
    items: list[Item] = [DELIVERED, *(("lost", cause) for cause in lost)]
    known = [
        (at_s, *(round(kwh[item], 3) for item in items))
        for at_s, kwh in in_time(sql, span, turbine, stored_steps_s, step_s).items()
        if DELIVERED in kwh
    ]
    rows = with_gaps(known, step_s, step_s, [None] * len(items))
    time_s, delivered, *by_cause = ([row[k] for row in rows] for k in range(1 + len(items)))
    return EnergySeries(
        step_s=step_s, time_s=time_s, delivered_kwh=delivered, lost_kwh=dict(zip(lost, by_cause, strict=True))
    )


def _parts(span: Span, steps_s: tuple[int, ...]) -> Iterator[tuple[int, Span]]:
    """The span in the longest intervals that fit into it."""
    *shorter, step_s = steps_s
    inner = Span(-(-span.start_s // step_s) * step_s, span.end_s // step_s * step_s)
    if not shorter:
        yield step_s, span
    elif inner.seconds <= 0:
        yield from _parts(span, tuple(shorter))
    else:
        yield from _parts(Span(span.start_s, inner.start_s), tuple(shorter))
        yield step_s, inner
        yield from _parts(Span(inner.end_s, span.end_s), tuple(shorter))


def _share(part: float, whole: float) -> float | None:
    return round(min(max(part / whole, 0.0), 1.0), 5) if whole > 0 else None
